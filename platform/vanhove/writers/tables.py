"""Tables as Parquet or CSV, written a batch at a time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from vanhove.writers.outputs import Output

ROW_SUFFIXES = (".parquet", ".csv")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(
    output: Output, batches: Iterable[Any], metadata: Mapping[str, str] | None = None
) -> None:
    """Write one or more data frames, or mappings of columns, that have the same columns."""
    import pandas as pd

    frames = map(pd.DataFrame, batches)
    with output.staged() as path:
        if output.suffix == ".csv":
            _write_csv(path, frames)
        else:
            _write_parquet(path, frames, metadata or {})


def _as_text(cell: object) -> object:
    """Keeps a spreadsheet from running a user's text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _write_csv(path: Path, frames: Iterable[Any]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, frame in enumerate(frames):
            for column in frame.select_dtypes(exclude=["number", "bool"]):
                frame[column] = frame[column].map(_as_text)
            frame.rename(columns=_as_text).to_csv(file, header=number == 0, index=False)


def _write_parquet(path: Path, frames: Iterable[Any], metadata: Mapping[str, str]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (pa.Table.from_pandas(frame, preserve_index=False) for frame in frames)
    first = next(tables)
    with pq.ParquetWriter(path, first.schema.with_metadata(dict(metadata))) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
