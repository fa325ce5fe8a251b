"""Observed shapes, sorted into compact leaves. Each shape is kept once, and whole."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from vanhove_tiling.arrays import Floats
from vanhove_tiling.leaf_index import LeafIndex, index_row
from vanhove_tiling.region import Region, in_box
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


def leaf_row(leaf: Shapes) -> list[float]:
    return index_row(leaf.vertex_counts().sum(), *leaf.bounds)


class LeafShapes(ShapeSource):
    """Shapes in leaves. `index` has an `index_row` for each."""

    def __init__(self, name: str, window: Region, form: Form, index: Any) -> None:
        self.name, self.window, self.form = name, window, form
        self._index = LeafIndex(index, window.ndim)

    @abstractmethod
    def leaf(self, number: int) -> Shapes: ...

    def groups(self, lo: Sequence[float], hi: Sequence[float]) -> Iterator[Shapes]:
        for number, _ in self._index.meeting(lo, hi):
            yield self.leaf(number).meeting(lo, hi)

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        return self._index.count(lo, hi)

    def _crowd(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        def inside(number: int) -> float:
            # A long shape weighs on every tile that it crosses, and no cut would make it lighter.
            near = self.leaf(number).meeting(lo, hi)
            return int(near.vertex_counts()[in_box(near.bounds[0], lo, hi)].sum())

        return self._index.crowd(lo, hi, self._most_items, inside)


class ShapesInMemory(LeafShapes):
    def __init__(self, name: str, window: Region, form: Form, groups: Iterable[Shapes]) -> None:
        self._leaves = list(leaves_of(groups))
        super().__init__(name, window, form, [leaf_row(leaf) for leaf in self._leaves])

    def leaf(self, number: int) -> Shapes:
        return self._leaves[number]
