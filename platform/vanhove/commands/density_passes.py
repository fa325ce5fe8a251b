"""Passes over the copies of a random set, which evaluate something at nodes tile by tile."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vanhove.commands.point_passes import joined
from vanhove.engine.core import Engine
from vanhove.engine.executors import Reduction, check_not_abandoned
from vanhove.engine.plan import MAX_TASKS
from vanhove_estimators.density.estimators import Copies
from vanhove_estimators.density.mask_boundary import MaskBoundary
from vanhove_estimators.density.nodes import Nodes
from vanhove_estimators.density.sets import InRegion, Observed
from vanhove_estimators.estimates import Floats
from vanhove_tiling.grid import Box
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.points import PointSource
from vanhove_tiling.shapes import ShapeSource
from vanhove_tiling.source import Source

#: Gives an array whose last axes are those of the nodes.
Job = Callable[[Copies, Nodes], Floats]

_NODES_A_SIDE = {2: 512, 3: 64}
_NODES_A_WAVE = 2**22
_WORKSPACE = {"mask": 1.0, "points": 128.0, "shapes": 0.0}
_FEWEST_TASKS = 16


@dataclass(frozen=True)
class _OverNodes:
    job: Job
    copies: Copies

    def __call__(self, run: Sequence[Nodes]) -> list[Floats]:
        found = []
        for nodes in run:
            check_not_abandoned()
            found.append(self.job(self.copies, nodes))
        return found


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
        boxes = (Box(*zip(*ends, strict=True)) for ends in itertools.product(*spans))
        largest = math.prod(max(b - a for a, b in span) for span in spans)
        self.tiles = max(self.tiles, math.prod(map(len, spans)))
        while wave := list(itertools.islice(boxes, min(_NODES_A_WAVE // largest, 2**16))):
            yield from zip(wave, self.each(job, [nodes[box] for box in wave], label), strict=True)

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

    def each(self, job: Job, tiles: Sequence[Nodes], label: str) -> list[Floats]:
        length = max(-(-len(tiles) // MAX_TASKS), min(8, len(tiles) // _FEWEST_TASKS), 1)
        runs = [tiles[start : start + length] for start in range(0, len(tiles), length)]
        self.tiles, self.tasks = max(self.tiles, 1), self.tasks + len(runs)
        return self.engine.reduce(Reduction(_OverNodes(job, self.copies), runs, joined), label)


def _spans(axis: Floats, start: float, side: float, most: int) -> list[tuple[int, int]]:
    """The ranges of the nodes along an axis that share a tile, each at most `most` long."""
    firsts = np.flatnonzero(np.diff((axis - start) // side, prepend=-np.inf)).tolist()
    return [
        (a, min(a + most, stop))
        for first, stop in zip(firsts, [*firsts[1:], len(axis)], strict=True)
        for a in range(first, stop, most)
    ]
