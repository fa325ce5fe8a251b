"""Rows that were computed tile by tile, put back in input order, through files where need be.

Simulated points have no `row`, and are ordered by `x`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.region import Region

Columns = dict[str, NDArray[Any]]

ROWS_AT_ONCE = 2**20
_POLYGONS_AT_ONCE = 2**17


def in_order(batches: Sequence[Columns]) -> Columns:
    if "row" in batches[0]:
        rows = np.concatenate([batch["row"] for batch in batches])
        places = np.full(np.ptp(rows) + 1, -1)
        places[rows - rows.min()] = np.arange(len(rows))
        order = places if len(places) == len(rows) else places[places >= 0]
    else:
        order = np.argsort(np.concatenate([batch["x"] for batch in batches]))
    return {name: np.concatenate([b[name] for b in batches]).take(order) for name in batches[0]}


def ordered(
    batches: Iterable[Columns], folder: Path, window: Region, count: float
) -> Iterator[Columns]:
    """The rows in order, a bounded number at a time. `folder` has room for about `count`."""
    held: list[Columns] = []
    numbers: set[int] = set()
    for batch in batches:
        size = min(ROWS_AT_ONCE, _POLYGONS_AT_ONCE if "geometry" in batch else math.inf)
        held.append(batch)
        if sum(len(each["x"]) for each in held) > size:
            numbers |= _spill(in_order(held), folder, size, window, count)
            held = []
    if not numbers:
        yield in_order(held)
        return
    if held:
        numbers |= _spill(in_order(held), folder, size, window, count)
    del held, batch
    for number in sorted(numbers):
        yield in_order(list(_read(folder / str(number))))
        (folder / str(number)).unlink()


def _spill(rows: Columns, folder: Path, size: float, window: Region, count: float) -> set[int]:
    """Append ordered rows to the file of the stretch that each is in, and return their numbers."""
    import pyarrow as pa

    (low, *_), (high, *_) = window.lo, window.hi
    place = rows["row"] if "row" in rows else (rows["x"] - low) / (high - low) * count
    numbers, starts = np.unique((place // size).astype(np.int64), return_index=True)
    table = pa.table(rows)
    for number, start, stop in zip(numbers, starts, [*starts[1:], len(place)], strict=True):
        with (folder / str(number)).open("ab") as file, pa.ipc.new_stream(file, table.schema) as to:
            to.write_table(table[start:stop])
    return set(numbers.tolist())


def _read(path: Path) -> Iterator[Columns]:
    import pyarrow as pa

    with pa.OSFile(str(path)) as file:
        while file.tell() < file.size():
            table = pa.ipc.open_stream(file).read_all()
            yield {name: table[name].to_numpy() for name in table.column_names}
