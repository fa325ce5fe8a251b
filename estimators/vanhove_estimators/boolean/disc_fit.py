"""The fit of a Boolean model to a union of discs, from its exposed arcs alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from vanhove_estimators.bins import bin_points
from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.boolean import arcs
from vanhove_estimators.boolean.polygon_fit import PolygonBooleanFit
from vanhove_estimators.estimates import Estimate
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region
from vanhove_tiling.rings import segments_of
from vanhove_tiling.source import Sums

_UNDEFINED = "the window holds no grain, or no background"


@dataclass(frozen=True)
class DiscBooleanFit:
    """The estimators of polygons; and, if it is set, those for radii `beta_radius`·Beta(1, α)."""

    #: No disc is larger.
    largest: float
    beta_radius: float | None = None
    workspace = 400.0

    def halo(self, window: Region) -> float:
        return self.largest

    def measure(self, tile: PointTile) -> Sums:
        bins = bin_points(tile.points.xyz, self.largest)
        radii = np.asarray(tile.points.marks["radius"][bins.order], np.float64)
        found = arcs.measure_cells(bins, radii, self.largest, *_edges(tile.window, tile.cuts))
        sums = found.T.reshape(-1, *tile.block_shape)
        return {
            "volume": tile.volume,
            "covered": sums[arcs.AREA],
            "boundary": sums[arcs.LENGTH],
            "convex": sums[arcs.ANGLE] / (2 * np.pi),
            "euler": (sums[arcs.ANGLE] - sums[arcs.CORNERS]) / (2 * np.pi),
            "tangents": sums[arcs.LOWEST].astype(np.int64),
        }

    def finish(self, blocks: BlockSums) -> Findings:
        unit = blocks.window.length_unit(-1)
        return {
            **PolygonBooleanFit().finish(blocks),
            "boundary_density": blocks.estimate(lambda s: s["boundary"] / s["volume"], unit),
            **({} if self.beta_radius is None else _by_beta_law(blocks, self.beta_radius)),
        }


def _by_beta_law(blocks: BlockSums, high: float) -> dict[str, Estimate]:
    """Solve the area and boundary for α and the intensity (Lavancier and Rochet, section 3.4)."""

    def free(sums: Sums) -> Floats:
        area = sums["volume"] - sums["covered"]
        return np.where(area > 1e-12 * sums["volume"], area, np.nan)

    def alpha(sums: Sums) -> Floats:
        total_area: Floats = np.log1p(sums["covered"] / free(sums))
        return high * sums["boundary"] / (free(sums) * total_area) - 2

    def perimeter(sums: Sums) -> Floats:
        return 2 * np.pi * high / (1 + alpha(sums))

    formulae = {
        "intensity.beta": (lambda sums: sums["boundary"] / free(sums) / perimeter(sums), -2),
        "grain_volume.beta": (lambda sums: high * perimeter(sums) / (2 + alpha(sums)), 2),
        "grain_boundary.beta": (perimeter, 1),
        "alpha": (alpha, 0),
        "alpha.beta": (alpha, 0),
    }
    return {
        name: blocks.estimate(formula, blocks.window.length_unit(power), _UNDEFINED)
        for name, (formula, power) in formulae.items()
    }


def _edges(window: Region, cuts: Sequence[Floats]) -> tuple[Floats, Integers]:
    """The edges of the window's part in each cell, anticlockwise, and where each cell's begin."""
    y, x = cuts
    x0, y0, x1, y1 = (
        v.ravel() for v in np.broadcast_arrays(x[:-1], y[:-1, None], x[1:], y[1:, None])
    )
    if window.polygon is None:
        corners = [x0, y0, x1, y0, x1, y0, x1, y1, x1, y1, x0, y1, x0, y1, x0, y0]
        return np.stack(corners, 1).reshape(-1, 4), 4 * np.arange(len(x0) + 1)
    seen = shapely.intersection(window.polygon, shapely.box(x[0], y[0], x[-1], y[-1]))
    cells = shapely.intersection(shapely.box(x0, y0, x1, y1), seen)
    parts, cell_of_part = shapely.get_parts(cells, return_index=True)
    rings, part_of_ring = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    edges, ring = segments_of(rings)
    cell = cell_of_part[part_of_ring[ring]]
    return edges.reshape(-1, 4), cell.searchsorted(np.arange(len(x0) + 1))
