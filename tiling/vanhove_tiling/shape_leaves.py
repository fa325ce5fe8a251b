"""Observed shapes, sorted into compact leaves. Each shape is kept once, and whole."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from vanhove_tiling.region import Floats, Region
from vanhove_tiling.shapes import Form, Shapes, ShapeSource
from vanhove_tiling.simplices import Indices

LEAF_VERTICES = 2**14
#: Longer inputs are sorted in runs of this many vertices, whose leaves may overlap.
SORTED_AT_ONCE = 2**22


def leaves_of(groups: Iterable[Shapes]) -> Iterator[Shapes]:
    held: list[Shapes] = []
    vertices = 0
    for group in groups:
        held.append(group)
        vertices += int(group.vertex_counts().sum())
        if vertices >= SORTED_AT_ONCE:
            run, held, vertices = Shapes.joined(held), [], 0
            yield from _sorted(run)
    if vertices:
        yield from _sorted(Shapes.joined(held))


def _sorted(shapes: Shapes) -> Iterator[Shapes]:
    starts = np.flatnonzero(np.diff(shapes.grain, prepend=-1))
    lengths = np.diff(starts, append=len(shapes))
    weights = np.add.reduceat(shapes.vertex_counts(), starts)
    places = np.ascontiguousarray(shapes[starts].bounds[0].T)
    for grains in _split(np.arange(len(starts)), places, weights):
        counts = lengths[grains]
        offsets = np.repeat(starts[grains] - (counts.cumsum() - counts), counts)
        yield shapes[offsets + np.arange(len(offsets))]


def _split(grains: Indices, places: Floats, weights: Any) -> Iterator[Indices]:
    if len(grains) == 1 or weights[grains].sum() <= LEAF_VERTICES:
        yield grains
        return
    half = len(grains) // 2
    order = np.argpartition(max(places, key=np.ptp), half)
    for side in (order[:half], order[half:]):
        yield from _split(grains[side], places.take(side, 1), weights)


def index_row(leaf: Shapes) -> list[float]:
    """The number of vertices of a leaf, then its lowest and its highest coordinates."""
    low, high = leaf.bounds
    return [leaf.vertex_counts().sum(), *map(np.min, low.T), *map(np.max, high.T)]


class LeafShapes(ShapeSource):
    """Shapes in leaves. `index` has an `index_row` for each."""

    def __init__(self, name: str, window: Region, form: Form, index: Any) -> None:
        self.name, self.window, self.form = name, window, form
        table = np.reshape(index, (-1, 1 + 2 * window.ndim))
        self._counts, (self._lo, self._hi) = table[:, 0], np.hsplit(table[:, 1:], 2)

    @abstractmethod
    def leaf(self, number: int) -> Shapes: ...

    def groups(self, lo: Sequence[float], hi: Sequence[float]) -> Iterator[Shapes]:
        for number in self._meeting(lo, hi).tolist():
            yield self.leaf(number).meeting(lo, hi)

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        meets = self._meeting(lo, hi)
        low, high = self._lo[meets], self._hi[meets]
        shared, sides = np.minimum(high, hi) - np.maximum(low, lo), high - low
        shares = np.divide(shared, sides, out=np.ones_like(sides), where=sides > 0).prod(1)
        return float(shares @ self._counts[meets])

    def _meeting(self, lo: Sequence[float], hi: Sequence[float]) -> Indices:
        return np.flatnonzero(((self._hi >= lo) & (self._lo <= hi)).all(1))


class ShapesInMemory(LeafShapes):
    def __init__(self, name: str, window: Region, form: Form, groups: Iterable[Shapes]) -> None:
        self._leaves = list(leaves_of(groups))
        super().__init__(name, window, form, [index_row(leaf) for leaf in self._leaves])

    def leaf(self, number: int) -> Shapes:
        return self._leaves[number]
