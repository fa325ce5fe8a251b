"""Passes over the copies of a random set, which evaluate something at nodes tile by tile."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.engine.plan import run_length, runs_of
from vanhove.subjects.density.maps import PIXELS_AT_ONCE
from vanhove_estimators.density.estimators import Copies
from vanhove_estimators.density.mask_boundary import MaskBoundary
from vanhove_estimators.density.nodes import Nodes
from vanhove_estimators.density.sets import InRegion, Observed
from vanhove_tiling.arrays import Floats
from vanhove_tiling.grid import Box
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.points import PointSource
from vanhove_tiling.shapes import ShapeSource
from vanhove_tiling.source import Source

#: Gives an array whose last axes are those of the nodes.
Job = Callable[[Copies, Nodes], Floats]

_NODES_A_SIDE = {2: 512, 3: 64}
_TILES_A_TASK = 8
_WORKSPACE = {"mask": 1.0, "points": 128.0, "shapes": 0.0}


@dataclass(frozen=True)
class _Tiles:
    """`job` on the tiles of `nodes`, which are numbered in row-major order."""

    job: Job
    copies: Copies
    nodes: Nodes
    #: For each axis, the range of nodes in each tile.
    spans: Sequence[Sequence[tuple[int, int]]]

    def box(self, number: int) -> Box[int]:
        index = map(int, np.unravel_index(number, [len(spans) for spans in self.spans]))
        return Box(
            *zip(*(spans[i] for spans, i in zip(self.spans, index, strict=True)), strict=True)
        )

    def __call__(self, number: int) -> Floats:
        return self.job(self.copies, self.nodes[self.box(number)])


def _at_place(job: Job, copies: Copies, places: Sequence[Nodes], number: int) -> Floats:
    return job(copies, places[number])


def _observed(source: Source) -> Observed:
    if isinstance(source, MaskSource):
        return MaskBoundary(source)
    assert isinstance(source, PointSource | ShapeSource)
    return InRegion(source)


class Passes:
    """A tile is a box of nodes. It streams whatever lies in reach, so no halo is held in memory."""

    def __init__(self, engine: Engine, sources: Sequence[Source]) -> None:
        window, workspace = sources[0].window, _WORKSPACE[sources[0].kind]
        plans = [engine.plan(source, (0,) * window.ndim, workspace) for source in sources]
        self.engine, self.copies = engine, [_observed(plan.source) for plan in plans]
        self.region = self.copies[0].region
        scale = np.divide(self.region.extent.shape, window.extent.shape)
        self._side = np.min([plan.tiles.side for plan in plans], 0) * scale
        #: The most tiles that a pass had, and the tasks of all passes.
        self.tiles = self.tasks = 0

    def waves(
        self, job: Job, nodes: Nodes, reach: float, label: str, longest: float = np.inf
    ) -> Iterator[tuple[Box[int], Floats]]:
        """Each tile's indices and result, a bounded number at a time. `longest` bounds its side."""
        side = self._side if self.engine.tile is not None else np.maximum(self._side, 2 * reach)
        spans = [
            _spans(axis, start, min(length, longest), _NODES_A_SIDE[self.region.ndim])
            for axis, start, length in zip(nodes.axes, self.region.extent.lo, side, strict=True)
        ]
        tiles, count = _Tiles(job, self.copies, nodes, spans), math.prod(map(len, spans))
        largest = math.prod(max(b - a for a, b in span) for span in spans)
        self.tiles = max(self.tiles, count)
        values = self._each(tiles, count, label, PIXELS_AT_ONCE // (2 * largest))
        return zip(map(tiles.box, range(count)), values, strict=True)

    def whole(
        self, job: Job, nodes: Nodes, reach: float, label: str, longest: float = np.inf
    ) -> Floats:
        """The result at nodes that are few enough to hold."""
        result: Any = np.zeros(0)
        for box, values in self.waves(job, nodes, reach, label, longest):
            if not result.size:
                result = np.empty(values.shape[: -box.ndim] + nodes.shape)
            result[(..., *box.slices())] = values
        return np.asarray(result)

    def at(self, job: Job, places: Sequence[Nodes]) -> Iterator[Floats]:
        return self._each(
            partial(_at_place, job, self.copies, places), len(places), "Probing", len(places)
        )

    def _each(
        self, job: Callable[[int], Floats], count: int, label: str, held: int
    ) -> Iterator[Floats]:
        """`held` bounds the values that are in memory at once."""
        length = min(run_length(count, _TILES_A_TASK), max(held, 1))
        runs = runs_of(count, length)
        self.tiles, self.tasks = max(self.tiles, 1), self.tasks + len(runs)
        return self.engine.each(job, runs, label, held // length)


def _spans(axis: Floats, start: float, side: float, most: int) -> list[tuple[int, int]]:
    """The ranges of the nodes along an axis that share a tile, each at most `most` long."""
    firsts = np.flatnonzero(np.diff((axis - start) // side, prepend=-np.inf)).tolist()
    return [
        (a, min(a + most, stop))
        for first, stop in zip(firsts, [*firsts[1:], len(axis)], strict=True)
        for a in range(first, stop, most)
    ]
