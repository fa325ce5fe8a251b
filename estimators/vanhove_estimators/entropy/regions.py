"""The entropy and the cross-entropy of each region of a grid. The regions are the blocks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.entropy.histogram import UNIT_OF_ENTROPY, Histogram
from vanhove_estimators.entropy.marks import Marks
from vanhove_estimators.entropy.smoothing import Kernel
from vanhove_estimators.entropy.windows import WORKSPACE, Neighbours, corrected_scores, mean_of
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.grid import Grid
from vanhove_tiling.points import PointTile
from vanhove_tiling.source import Sums

#: The entropy of a fuller region comes from this many of its marks, drawn at random.
MOST_MARKS = 1024

_THINNING = 2


def region_indices(grid: Grid[float], xyz: Floats) -> Integers:
    """The index of each point's region, a row for each axis in array order."""
    axes = zip(grid.edges, xyz.T[::-1], strict=True)
    return np.array([edges[1:-1].searchsorted(values, "right") for edges, values in axes])


@dataclass(frozen=True, eq=False)
class RegionEntropies:
    """`scores` is minus the log density of all marks, in each cell of `pooled`."""

    marks: Marks
    kernel: Kernel
    width: float
    pooled: Histogram
    scores: Floats
    workspace = WORKSPACE

    def halo(self, window: Any) -> float:
        return self.width * (1 + 1e-9)

    def surprise(self, marks: Floats) -> Floats:
        return self.scores[self.pooled.cells(marks)]

    def measure(self, tile: PointTile) -> Sums:
        marks, owned = self.marks.of(tile.points), tile.owned
        indices = region_indices(tile.blocks, tile.points.xyz)
        regions = np.ravel_multi_index(tuple(indices), tile.blocks.shape)
        used = _least(regions, self.marks.lots(tile.points, marks, _THINNING))
        mine = used[:owned]
        # With its region's number for a place, a mark has the rest of that region for neighbours.
        places = np.column_stack([regions, np.zeros(len(regions))])
        near = Neighbours(self.kernel, places[used], marks[used], -0.25, 0.25)
        scores = np.zeros(owned)
        found = near.own_sums(int(mine.sum()))
        scores[mine] = corrected_scores(self.kernel, *found)
        return {
            "score": tile.sum(scores),
            "used": tile.sum(mine),
            "surprise": tile.sum(self.surprise(marks[:owned])),
            "count": tile.sum(np.ones(owned, np.int64)),
        }

    def finish(self, blocks: BlockSums) -> Findings:
        return {
            "local_entropy": blocks.estimate(partial(mean_of, "score", "used"), UNIT_OF_ENTROPY),
            "cross_entropy": blocks.estimate(
                partial(mean_of, "surprise", "count"), UNIT_OF_ENTROPY
            ),
        }


def _least(regions: Integers, lots: Floats) -> np.ndarray:
    """Which points are among the `MOST_MARKS` of least lot in their regions."""
    used = np.ones(len(lots), np.bool_)
    crowded = np.flatnonzero(np.bincount(regions)[regions] > MOST_MARKS)
    order = crowded[np.lexsort((lots[crowded], regions[crowded]))]
    ranks = np.arange(len(order)) - regions[order].searchsorted(regions[order])
    used[order] = ranks < MOST_MARKS
    return used
