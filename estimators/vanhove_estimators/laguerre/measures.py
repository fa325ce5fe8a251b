"""What is kept of the cells of a tile: a few numbers for each generator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from vanhove_estimators.laguerre.border import Border, Geometries
from vanhove_estimators.laguerre.cells import OWN
from vanhove_estimators.laguerre.proof import tile_cells
from vanhove_estimators.laguerre.survey import Survey, weights
from vanhove_estimators.poisson import mix
from vanhove_tiling.arrays import Flags, Floats, Integers
from vanhove_tiling.errors import show_rows
from vanhove_tiling.jit import kernel
from vanhove_tiling.points import PointTile


@dataclass(frozen=True, eq=False)
class Measures:
    """A value for each generator that a tile owns. One that is not wanted has an empty cell."""

    volume: Floats
    own_cell: Flags
    certain: Flags
    duplicate: Flags
    #: How far away a generator could still change a certain cell: the largest such distance.
    reach: float
    polygons: Geometries | None


def measure_cells(
    tile: PointTile, survey: Survey, ndim: int, wanted: Flags | None = None, polygons: bool = False
) -> Measures:
    border = Border(tile.window, survey.least)
    volume, status = np.zeros(tile.owned), np.zeros(tile.owned, np.uint8)
    certain = np.ones(tile.owned, np.bool_)
    shapes = np.full(tile.owned, shapely.Polygon(), object) if polygons else None
    duplicate, reach = duplicates(tile, survey.mark), 0.0
    for cells in tile_cells(
        tile, survey, ndim, ~duplicate if wanted is None else wanted & ~duplicate
    ):
        certain[cells.index] = sure = border.certain(cells)
        status[cells.index] = cells.status
        reaches = np.sqrt(cells.radius) + np.sqrt(cells.radius + (cells.sites[:, 3] - survey.least))
        reach = max(reach, (reaches * (sure & (cells.counts > 0))).max(initial=0))
        if ndim:
            volume[cells.index] = border.volumes(cells, sure)
        if shapes is not None:
            shapes[cells.index] = border.polygons(cells)
    return Measures(volume, status & OWN > 0, certain, duplicate, reach, shapes)


def duplicates(tile: PointTile, mark: str | None) -> Flags:
    """Which generators yield to another at their place: one of less weight, or an earlier row."""
    points = tile.own
    if points.rows is None:  # simulated
        return np.zeros(tile.owned, np.bool_)
    places = np.ascontiguousarray(points.xyz + 0.0).view(np.uint64)  # adding turns -0.0 into 0.0
    return _duplicates(places, weights(points, mark), np.array(points.rows))


@kernel
def _duplicates(places: NDArray[np.uint64], h: Floats, rows: Integers) -> Flags:
    size = 2
    while size < 2 * len(h):
        size *= 2
    table, found = np.full(size, -1, np.int32), np.zeros(len(h), np.bool_)
    for i in range(len(h)):
        key = np.uint64(0)
        for axis in range(places.shape[1]):
            key = mix(key ^ places[i, axis])
        slot = np.int64(key >> np.uint64(1)) & (size - 1)
        while table[slot] >= 0:
            other, same = table[slot], True
            for axis in range(places.shape[1]):
                same &= places[i, axis] == places[other, axis]
            if same:
                found[other if (h[i], rows[i]) < (h[other], rows[other]) else i] = True
                break
            slot = (slot + 1) & (size - 1)
        if not found[i]:
            table[slot] = i
    return found


def duplicates_warning(count: int, rows: list[int]) -> str:
    return (
        f"Generators at the same place as another get an empty cell ({count:,} of them: "
        f"{show_rows(rows)}). The least weight keeps the cell, and of equal weights the first row."
    )
