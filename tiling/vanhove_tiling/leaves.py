"""Observed points, sorted into the leaves of a k-d tree so that any box is cheap to read.

Leaves hold equal numbers of points rather than equal volumes, so a dense cluster only makes more.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.region import Floats, Region

LEAF_POINTS = 2**14


def split(points: Points) -> Iterator[Points]:
    """Compact groups of at most `LEAF_POINTS`."""
    columns = np.ascontiguousarray(points.xyz.T)

    def halves(members: NDArray[np.intp], sides: Floats) -> Iterator[Points]:
        if len(members) <= LEAF_POINTS:
            yield points[members]
            return
        axis = int(sides.argmax())
        values = columns[axis].take(members)
        half = -(-len(members) // LEAF_POINTS) // 2 * LEAF_POINTS  # so that leaves come out full
        order = np.argpartition(values, half)
        cut = values[order[half]]
        for part, length in (
            (order[:half], cut - values.min()),
            (order[half:], values.max() - cut),
        ):
            yield from halves(
                members.take(part), np.where(np.arange(len(sides)) == axis, length, sides)
            )

    if len(points):
        yield from halves(np.arange(len(points)), np.ptp(columns, axis=1))


def index_row(leaf: Points) -> list[float]:
    """The count of a leaf, then its lowest and its highest coordinates."""
    return [len(leaf), *map(np.min, leaf.xyz.T), *map(np.max, leaf.xyz.T)]


class LeafPoints(PointSource):
    """Points in leaves. `index` has an `index_row` for each."""

    def __init__(
        self,
        name: str,
        window: Region,
        index: Floats,
        gaps: Mapping[str, Sequence[int]],
    ) -> None:
        self.name, self.window, self.marks, self._gaps = name, window, tuple(gaps), gaps
        self._counts, self._lo, self._hi = np.hsplit(
            np.reshape(index, (-1, 1 + 2 * window.ndim)), [1, 1 + window.ndim]
        )

    @property
    def leaf_count(self) -> int:
        return len(self._counts)

    @abstractmethod
    def leaf(self, number: int) -> Points: ...

    def read(self, lo: Sequence[float], hi: Sequence[float]) -> Points:
        meets, whole = self._meeting(lo, hi)
        parts = []
        for number in np.flatnonzero(meets).tolist():
            leaf = self.leaf(number)
            parts.append(leaf if whole[number] else leaf[np.flatnonzero(leaf.in_box(lo, hi))])
        if parts:
            return Points.joined(parts)
        marks = {name: np.zeros(0) for name in self.marks}
        return Points(np.zeros((0, self.window.ndim)), marks, np.zeros(0, np.int64))

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        meets, _ = self._meeting(lo, hi)
        low, high = self._lo[meets], self._hi[meets]
        shared, sides = np.minimum(high, hi) - np.maximum(low, lo), high - low
        shares = np.divide(shared, sides, out=np.ones_like(sides), where=sides > 0).prod(1)
        return float(shares @ self._counts[meets, 0])

    def _crowd(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        # `count` spreads a leaf's points evenly, and so misses a cluster in the corner of one.
        meets, whole = self._meeting(lo, hi)
        if (most := float(self._counts[meets].sum())) <= self._most_points:
            return most
        cut = np.flatnonzero(meets & ~whole).tolist()
        inside = sum(np.count_nonzero(self.leaf(number).in_box(lo, hi)) for number in cut)
        return float(self._counts[whole].sum() + inside)

    def gaps(self, mark: str) -> Sequence[int]:
        return self._gaps[mark]

    def _meeting(self, lo: Sequence[float], hi: Sequence[float]) -> tuple[Any, Any]:
        """Which leaves meet the box, and which lie wholly in it."""
        meets = ((self._hi >= lo) & (self._lo <= hi)).all(1)
        return meets, ((self._lo >= lo) & (self._hi <= hi)).all(1)


class PointsInMemory(LeafPoints):
    def __init__(
        self, name: str, window: Region, points: Points, gaps: Mapping[str, Sequence[int]]
    ) -> None:
        self._leaves = list(split(points))
        super().__init__(name, window, np.array([index_row(leaf) for leaf in self._leaves]), gaps)

    def leaf(self, number: int) -> Points:
        return self._leaves[number]
