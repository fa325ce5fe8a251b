"""What a first pass learns of the marks: a histogram and a random sample, each of bounded size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vanhove_estimators.entropy.histogram import Histogram
from vanhove_estimators.entropy.marks import Marks
from vanhove_tiling.arrays import Floats
from vanhove_tiling.points import PointTile


@dataclass(frozen=True, eq=False)
class Survey:
    """The sample is the `size` marks of least lot, in the order of their lots."""

    histogram: Histogram
    size: int
    lots: Floats
    xyz: Floats
    marks: Floats

    @staticmethod
    def of(marks: Marks, size: int, total: float, tile: PointTile) -> Survey:
        points = tile.own
        values = marks.of(points)
        histogram = Histogram.of(marks.manifold, values, total)
        return Survey(histogram, size, marks.lots(points, values), points.xyz, values)._trimmed()

    @property
    def count(self) -> int:
        return int(self.histogram.counts.sum())

    def __add__(self, other: Survey) -> Survey:
        return Survey(
            self.histogram + other.histogram,
            self.size,
            np.concatenate([self.lots, other.lots]),
            np.concatenate([self.xyz, other.xyz]),
            np.concatenate([self.marks, other.marks]),
        )._trimmed()

    def _trimmed(self) -> Survey:
        # Lots are uniform up to the largest, so a cut-off nearly always spares most of the sort.
        share = 1.1 * self.size / max(len(self.lots), 1)
        kept = np.flatnonzero(self.lots <= share * self.lots.max(initial=0))
        if len(kept) < self.size:
            kept = np.arange(len(self.lots))
        kept = kept[np.argsort(self.lots[kept], kind="stable")[: self.size]]
        rows = (values.take(kept, 0) for values in (self.lots, self.xyz, self.marks))
        return Survey(self.histogram, self.size, *rows)
