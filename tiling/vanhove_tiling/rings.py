"""Polygons by their edges, each directed so that the inside is on its left."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.jit import kernel
from vanhove_tiling.simplices import Indices, cell_sums, cut_along


def segments_of(lines: Any, ndim: int = 2) -> tuple[Floats, Indices]:
    """The segments of positive length in lines or rings, and the line that each is from."""
    points, line = shapely.get_coordinates(lines, include_z=ndim == 3, return_index=True)
    starts = np.flatnonzero((line[1:] == line[:-1]) & (points[1:] != points[:-1]).any(1))
    return np.stack([points[starts], points[starts + 1]], 1), line[starts]


def edges_of(polygons: Any) -> tuple[Floats, Indices]:
    """The edges of polygons, in order around each ring, and the ring that each is from."""
    parts = shapely.get_parts(polygons)
    parts = parts[shapely.get_dimensions(parts) == 2]
    return segments_of(shapely.get_rings(shapely.orient_polygons(parts)))


def cell_areas(edges: Floats, cuts: Sequence[Floats]) -> Floats:
    """The area that closed rings enclose in each cell of a grid, by Green's theorem."""
    y, x = cuts
    pieces, _, column = cut_along(edges, 0, x)
    pieces, source, row = cut_along(pieces, 1, np.append(y, np.inf))
    cell, shape = row * (len(x) - 1) + column[source], (len(y), len(x) - 1)
    width = pieces[:, 0, 0] - pieces[:, 1, 0]
    height = (pieces[:, 0, 1] - y[row] + (pieces[:, 1, 1] - y[row])) / 2
    above = np.cumsum(cell_sums(cell, width, shape)[:0:-1], axis=0)[::-1]
    areas = cell_sums(cell, width * height, shape)[:-1] + above * np.diff(y)[:, None]
    # Widths that should cancel leave rounding errors, which must not look like content.
    return np.where(areas > 1e-12 * np.outer(np.diff(y), np.diff(x)), areas, 0.0)


@kernel
def covered(edges: Floats, y: Floats, x: Floats) -> Flags:
    """Which nodes of a grid with rising axes lie in any polygon. Lower and left sides count."""
    steps = np.zeros((len(y), len(x) + 1), np.int32)
    for i in range(len(edges)):
        low = int(edges[i, 0, 1] > edges[i, 1, 1])
        x0, y0 = edges[i, low, 0], edges[i, low, 1]
        x1, y1 = edges[i, 1 - low, 0], edges[i, 1 - low, 1]
        for row in range(np.searchsorted(y, y0), np.searchsorted(y, y1)):
            crossing = x0 + (y[row] - y0) / (y1 - y0) * (x1 - x0)
            steps[row, np.searchsorted(x, crossing)] += 2 * low - 1
    inside = np.empty((len(y), len(x)), np.bool_)
    for row in range(len(y)):
        winding = 0
        for column in range(len(x)):
            winding += steps[row, column]
            inside[row, column] = winding > 0
    return inside
