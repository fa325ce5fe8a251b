"""The densities of a union of polygons."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vanhove_estimators.block_sums import BlockSums, Formula
from vanhove_estimators.statistic import Findings
from vanhove_tiling.region import Region
from vanhove_tiling.shapes import ShapeTile
from vanhove_tiling.source import Sums

#: For each estimate, the sum that it divides by the window's area, and its power of length.
DENSITIES = {
    "volume_fraction": ("covered", 0),
    "boundary_density": ("boundary", -1),
    "euler_density": ("euler", -2),
    "tangent_density": ("tangents", -2),
    "tangent_density.isotropic": ("convex", -2),
}


def per_volume(name: str) -> Formula:
    return lambda sums: sums[name] / sums["volume"]


@dataclass(frozen=True)
class PolygonDensities:
    """Area, boundary length, Euler characteristic and exposed tangent points, a unit area.

    The Euler characteristic is the boundary's total turning (Gauss and Bonnet), so each vertex
    has its own share and the window's rim has none. `tangents` counts lowest points. `convex`, the
    turning at convex vertices alone, is that count averaged over all directions.
    """

    names: Sequence[str] = tuple(DENSITIES)

    def halo(self, window: Region) -> float:
        return 0.0

    def measure(self, tile: ShapeTile) -> Sums:
        sums = {"volume": tile.volume, "covered": tile.covered}
        wanted = {DENSITIES[name][0] for name in self.names}
        if "boundary" in wanted:
            sums["boundary"] = tile.size
        if wanted - sums.keys():
            corners = tile.outline.corners
            sums["euler"] = tile.sum_at(corners.xy, corners.turn)
            sums["convex"] = tile.sum_at(corners.xy, np.maximum(corners.turn, 0))
            sums["tangents"] = tile.sum_at(corners.xy, corners.lowest).astype(np.int64)
        return sums

    def finish(self, blocks: BlockSums) -> Findings:
        return {
            name: blocks.estimate(per_volume(key), blocks.window.length_unit(power))
            for name, (key, power) in DENSITIES.items()
            if name in self.names
        }
