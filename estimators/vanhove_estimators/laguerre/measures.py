"""What is kept of the cells of a tile: a few numbers for each generator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from vanhove_estimators.estimates import Floats
from vanhove_estimators.laguerre.border import Border, Geometries
from vanhove_estimators.laguerre.power import OWN, Flags
from vanhove_estimators.laguerre.proof import tile_cells
from vanhove_estimators.laguerre.survey import Survey, weights
from vanhove_tiling.errors import show_rows
from vanhove_tiling.points import PointTile


@dataclass(frozen=True, eq=False)
class Measures:
    """A value for each generator that a tile owns. One that is not wanted has an empty cell."""

    volume: Floats
    own_cell: Flags
    certain: Flags
    duplicate: Flags
    polygons: Geometries | None


def measure_cells(
    tile: PointTile, survey: Survey, ndim: int, wanted: Flags | None = None, polygons: bool = False
) -> Measures:
    border = Border(tile.window, survey.least)
    volume, status = np.zeros(tile.owned), np.zeros(tile.owned, np.uint8)
    certain = np.ones(tile.owned, np.bool_)
    shapes = np.full(tile.owned, shapely.Polygon(), object) if polygons else None
    duplicate = duplicates(tile, survey.mark)
    for cells in tile_cells(
        tile, survey, ndim, ~duplicate if wanted is None else wanted & ~duplicate
    ):
        certain[cells.index] = sure = border.certain(cells)
        status[cells.index] = cells.status
        if ndim:
            volume[cells.index] = border.volumes(cells, sure)
        if shapes is not None:
            shapes[cells.index] = border.polygons(cells)
    return Measures(volume, status & OWN > 0, certain, duplicate, shapes)


def duplicates(tile: PointTile, mark: str | None) -> Flags:
    """Which generators yield to another at their place: one of less weight, or an earlier row."""
    points, found = tile.points[: tile.owned], np.zeros(tile.owned, np.bool_)
    # Sorting one number a point rules out nearly all, and lattices too.
    keys = np.asarray(sum(axis * np.pi**i for i, axis in enumerate(points.xyz.T)))
    rising = np.sort(keys)
    suspects = np.flatnonzero(np.isin(keys, rising[1:][rising[1:] == rising[:-1]]))
    if points.rows is not None and len(suspects):
        ties = (points.rows[suspects], weights(points[suspects], mark))
        suspects = suspects[np.lexsort((*ties, *points.xyz[suspects].T))]
        found[suspects[1:]] = (points.xyz[suspects[1:]] == points.xyz[suspects[:-1]]).all(1)
    return found


def duplicates_warning(count: int, rows: list[int]) -> str:
    return (
        f"Generators at the same place as another get an empty cell ({count:,} of them: "
        f"{show_rows(rows)}). The least weight keeps the cell, and of equal weights the first row."
    )
