"""Observed points, sorted into the leaves of a k-d tree so that any box is cheap to read.

Leaves hold equal numbers of points rather than equal volumes, so a dense cluster only makes more.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.arrays import Floats
from vanhove_tiling.leaf_index import LeafIndex, index_row
from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.region import Region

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


def leaf_row(leaf: Points) -> list[float]:
    return index_row(len(leaf), leaf.xyz, leaf.xyz)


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
        self._index = LeafIndex(index, window.ndim)

    @property
    def leaf_count(self) -> int:
        return len(self._index.sizes)

    @abstractmethod
    def leaf(self, number: int) -> Points: ...

    def read(self, lo: Sequence[float], hi: Sequence[float]) -> Points:
        parts = []
        for number, whole in self._index.meeting(lo, hi):
            leaf = self.leaf(number)
            parts.append(leaf if whole else leaf[leaf.in_box(lo, hi)])
        return Points.joined(parts) if parts else Points.none(self.window.ndim, self.marks)

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        return self._index.count(lo, hi)

    def gaps(self, mark: str) -> Sequence[int]:
        return self._gaps[mark]

    def _crowd(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        def inside(number: int) -> float:
            return int(np.count_nonzero(self.leaf(number).in_box(lo, hi)))

        return self._index.crowd(lo, hi, self._most_items, inside)


class PointsInMemory(LeafPoints):
    def __init__(
        self, name: str, window: Region, points: Points, gaps: Mapping[str, Sequence[int]]
    ) -> None:
        self._leaves = list(split(points))
        super().__init__(name, window, np.array([leaf_row(leaf) for leaf in self._leaves]), gaps)

    def leaf(self, number: int) -> Points:
        return self._leaves[number]
