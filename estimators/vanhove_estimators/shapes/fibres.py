"""The size of lines and surfaces a unit volume, and the directions of lines."""

from dataclasses import dataclass, replace

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.shapes.polygons import per_volume
from vanhove_estimators.statistic import Findings
from vanhove_tiling.region import Region
from vanhove_tiling.shapes import ShapeTile
from vanhove_tiling.simplices import cell_sums
from vanhove_tiling.source import Sums


@dataclass(frozen=True)
class SizeDensity:
    """Length (`dimension` 1) or area (2) a unit volume. Shapes that coincide each count."""

    name: str
    dimension: int

    def halo(self, window: Region) -> float:
        return 0.0

    def measure(self, tile: ShapeTile) -> Sums:
        return {"size": tile.size, "volume": tile.volume}

    def finish(self, blocks: BlockSums) -> Findings:
        unit = blocks.window.length_unit(self.dimension - blocks.window.ndim)
        return {self.name: blocks.estimate(per_volume("size"), unit)}


@dataclass(frozen=True)
class Rose:
    """The share of the length whose direction is nearest to each of `angles`, in degrees.

    A direction runs from x towards y, modulo 180; in space it is that of the shadow on the xy
    plane. With `elevation` it is the angle to that plane, from 0 to 90.
    """

    name: str
    angles: tuple[float, ...]
    elevation: bool = False

    def halo(self, window: Region) -> float:
        return 0.0

    def measure(self, tile: ShapeTile) -> Sums:
        span, centres = tile.simplices[:, 1] - tile.simplices[:, 0], np.array(self.angles)
        flat = np.hypot(span[:, 0], span[:, 1])
        borders = (centres + np.append(centres[1:], centres[0] + 180)) / 2
        if self.elevation:
            angle, borders = np.degrees(np.arctan2(np.abs(span[:, 2]), flat)), borders[:-1]
        else:
            start = borders[-1] - 180
            angle = (np.degrees(np.arctan2(span[:, 1], span[:, 0])) - start) % 180 + start
        sector = borders.searchsorted(angle, "right") % len(centres)
        size, parent, block = tile.pieces
        if not self.elevation:  # an upright segment has no azimuth
            size = size * (flat > 0)[parent]
        shape = (*tile.block_shape, len(centres))
        return {"length": cell_sums(block * len(centres) + sector[parent], size, shape)}

    def finish(self, blocks: BlockSums) -> Findings:
        rose = blocks.curve(
            self.angles,
            lambda sums: sums["length"] / sums["length"].sum(-1, keepdims=True),
            x_unit="degrees",
            undefined="the window holds no line with such a direction",
        )
        return {self.name: replace(rose, x_name="elevation" if self.elevation else "direction")}
