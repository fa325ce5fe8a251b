"""Sorting points into leaves out of core, through files of raw columns."""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from vanhove_tiling.point_leaves import split
from vanhove_tiling.point_store import as_columns, from_columns
from vanhove_tiling.points import Points

SORTED_AT_ONCE = 2**20
_FAN_OUT = 8


class Spill:
    """Points appended to a scratch file in `folder`."""

    def __init__(self, folder: Path, ndim: int, marks: Sequence[str]) -> None:
        self._path, self._ndim, self._marks = folder / uuid.uuid4().hex, ndim, marks
        self._width = 1 + ndim + len(marks)
        self._path.touch()
        self.count = 0

    def append(self, points: Points) -> None:
        with self._path.open("ab") as file:
            file.write(as_columns(points, self.count).T.tobytes())
        self.count += len(points)

    def batches(self) -> Iterator[Points]:
        with self._path.open("rb") as file:
            while len(flat := np.fromfile(file, count=SORTED_AT_ONCE * self._width)):
                yield from_columns(flat.reshape(-1, self._width).T, self._marks)

    def leaves(self) -> Iterator[Points]:
        """The points as leaves. This uses up the file."""
        if self.count <= SORTED_AT_ONCE:
            for batch in self.batches():
                yield from split(batch)
            self._path.unlink()
            return
        parts = self._slabs()
        self._path.unlink()
        for part in parts:
            yield from part.leaves()

    def _slabs(self) -> list[Spill]:
        """Slabs of about equal count across the longest axis, cut at quantiles of a sample."""
        stride = self.count // 2**14
        sample = np.concatenate([batch.xyz[::stride].copy() for batch in self.batches()])
        axis = int(np.ptp(sample, axis=0).argmax())
        count = min(_FAN_OUT, self.count // SORTED_AT_ONCE + 2)
        cuts = np.quantile(sample[:, axis], np.arange(1, count) / count)
        parts = [Spill(self._path.parent, self._ndim, self._marks) for _ in range(count)]
        for batch in self.batches():
            low, high = (cuts.searchsorted(batch.xyz[:, axis], side) for side in ("left", "right"))
            # Points on a cut are dealt out to both sides, so that coincident ones divide too.
            slab = low + np.arange(len(batch)) % (high - low + 1)
            for number, part in enumerate(parts):
                part.append(batch[np.flatnonzero(slab == number)])
        return parts
