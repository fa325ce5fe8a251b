"""Diggle's correction: each piece of the set is weighed up by the kernel mass that the rim cuts."""

from __future__ import annotations

import numpy as np
import shapely

from vanhove_estimators.density import scatter
from vanhove_estimators.density.kernels import Kernel
from vanhove_estimators.density.nodes import Elements
from vanhove_tiling.arrays import Floats
from vanhove_tiling.region import Region
from vanhove_tiling.rim import rim_edges
from vanhove_tiling.simplices import Indices

# The weight is constant on pieces that are this many times shorter than the bandwidth.
_PIECES_A_RADIUS = {2: 8, 3: 3}


def reweighted(found: Elements, region: Region, radius: float, kernel: Kernel) -> Elements:
    vertices, parent = _refined(found.vertices, region, radius)
    centres, whole = vertices.mean(1), kernel.mass(region.ndim, radius)
    masses, curved = np.full(len(centres), whole), kernel.power == 1
    near = np.flatnonzero(_gaps(centres, region) < radius)
    if region.ndim == 3:
        gaps = centres[near] - region.lo, region.hi - centres[near]
        masses[near] = scatter.box_masses(*gaps, np.full(len(near), radius), curved)
    else:
        rim = rim_edges(region)
        masses[near] = [scatter.polygon_mass(rim, x, y, radius, curved) for x, y in centres[near]]
    return Elements(vertices, found.weights[parent] * whole / masses, found.grain[parent])


def _gaps(places: Floats, region: Region) -> Floats:
    if region.polygon is None:
        return np.asarray(np.minimum(places - region.lo, region.hi - places).min(1))
    return np.asarray(shapely.distance(shapely.points(places), region.polygon.boundary))


def _refined(vertices: Floats, region: Region, radius: float) -> tuple[Floats, Indices]:
    """Halve the longest side of each simplex near the rim until it is short. Order is kept."""
    parent, count = np.arange(len(vertices)), vertices.shape[1]
    while True:
        sides = np.linalg.norm(np.roll(vertices, -1, 1) - vertices, axis=2)
        longest = sides.max(1)
        coarse = longest > radius / _PIECES_A_RADIUS[region.ndim]
        coarse[coarse] = _gaps(vertices[coarse, 0], region) < radius + longest[coarse]
        if not coarse.any():
            return vertices, parent
        start = sides[coarse].argmax(1)
        end, first = (start + 1) % count, np.flatnonzero(coarse) + np.arange(len(start))
        vertices, parent = np.repeat(vertices, 1 + coarse, 0), np.repeat(parent, 1 + coarse)
        middle = (vertices[first, start] + vertices[first, end]) / 2
        vertices[first, end] = vertices[first + 1, start] = middle
