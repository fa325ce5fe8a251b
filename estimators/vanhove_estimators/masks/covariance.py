"""The covariance: the probability that two points a given distance apart are both in the set."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.masks.arguments import Stencil, in_steps
from vanhove_estimators.masks.lattice import (
    PACKED_WORKSPACE,
    Steps,
    axis_steps,
    lengths,
    weighted_directions,
)
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.window import PixelWindow


@dataclass(frozen=True)
class Covariance:
    """C(r) = P(x and x + r·u are in the set), along one axis or averaged over directions u.

    The average is over 8 lattice directions in the plane and 13 in space. Between lattice points,
    each direction is interpolated through its three nearest lags.
    """

    name: str
    distances: tuple[float, ...]
    axis: int | None = None
    workspace = PACKED_WORKSPACE

    def halo(self, window: PixelWindow) -> list[int]:
        reach: list[int] = np.abs(_lags(self, window.spacing)[0]).max(0).tolist()
        return reach

    def measure(self, tile: MaskTile) -> Sums:
        offsets = _lags(self, tile.window.spacing)[0]
        return {
            "both": tile.count_pairs(tile.foreground, tile.foreground, offsets),
            "pairs": tile.count_placed(offsets),
        }

    def finish(self, blocks: BlockSums) -> Findings:
        _, stencils, weights = _lags(self, blocks.window.spacing)
        ends = np.cumsum([len(stencil.nodes) for stencil in stencils])[:-1]

        def covariance(sums: Sums) -> Floats:
            lines = np.split(sums["both"] / sums["pairs"], ends, axis=-1)
            along = [stencil(line) for stencil, line in zip(stencils, lines, strict=True)]
            return np.stack(along, -1) @ weights

        undefined = "no pair of pixels in the window is that far apart"
        return {self.name: blocks.curve(self.distances, covariance, undefined=undefined)}


@lru_cache(maxsize=32)
def _lags(curve: Covariance, spacing: tuple[float, ...]) -> tuple[Steps, list[Stencil], Floats]:
    """All offsets to count, then the interpolation and the weight of each direction."""
    if curve.axis is None:
        steps, weights = weighted_directions(spacing, 2 if len(spacing) == 2 else 1)
    else:
        steps, weights = axis_steps(len(spacing))[[curve.axis]], np.ones(1)
    stencils = [Stencil(in_steps(curve.distances, h), 3) for h in lengths(steps, spacing)]
    lines = [np.outer(stencil.nodes, h) for stencil, h in zip(stencils, steps, strict=True)]
    return np.vstack(lines), stencils, weights
