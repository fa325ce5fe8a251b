"""Cells at the border of the window: which are certain, what is left of them, and erosion."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from vanhove_estimators.laguerre.cells import WALLED, Cells
from vanhove_estimators.laguerre.proof import balls_within
from vanhove_estimators.laguerre.survey import padded
from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.region import Region

Geometries = NDArray[np.object_]

# GEOS draws arcs as chords and smooths what it buffers, so it can erode this much too little.
POLYGON_ALLOWANCE = 1.02


def eroded(window: Region, margin: float) -> Region | None:
    """The points at least `margin` inside the window, if there are any."""
    if margin == 0:
        return window
    if window.polygon is not None:
        inner = shapely.buffer(window.polygon, -margin, quad_segs=16)
        return Region.of_polygon(inner, unit=window.unit, crs=window.crs) if inner.area else None
    lo, hi = tuple(a + margin for a in window.lo), tuple(b - margin for b in window.hi)
    return replace(window, lo=lo, hi=hi) if all(np.less(lo, hi)) else None


def rounded_up(length: float) -> float:
    """The next number of three digits above a positive length."""
    step = 10.0 ** (math.floor(math.log10(length)) - 2)
    return float(f"{(math.floor(length / step + 1e-6) + 1) * step:.3g}")


class Border:
    """The border of a window, beyond which lie unseen generators of weight at least `least`."""

    def __init__(self, window: Region, least: float) -> None:
        self._window, self._least, self._polygon = window, least, None
        # Polygons are cut near the origin, where coordinates have more digits to spare.
        self._origin = np.array(window.lo[:2])
        if window.polygon is not None:
            self._polygon = shapely.transform(window.polygon, lambda xy: xy - self._origin)
            self._rim = self._polygon.boundary
            shapely.prepare([self._polygon, self._rim])

    def certain(self, cells: Cells) -> Flags:
        """Which cells no generator outside the window could change."""
        lo, hi = padded(self._window.lo), padded(self._window.hi)
        if self._window.ndim == 2:
            lo, hi = (*lo[:2], -np.inf), (*hi[:2], np.inf)
        certain = balls_within(cells, lo, hi, self._least) & ~cells.has(WALLED)
        if self._polygon is not None and (solid := certain & (cells.counts > 0)).any():
            certain[solid] = self._within_polygon(cells[solid])
        return certain

    def depth(self, xyz: Floats) -> Floats:
        """How far points are from the border."""
        window = self._window
        depths: Floats = (
            np.minimum(xyz - window.lo, window.hi - xyz).min(1)
            if self._polygon is None
            else shapely.length(
                shapely.shortest_line(self._rim, shapely.points(xyz - self._origin))
            )
        )
        return depths

    def volumes(self, cells: Cells, certain: Flags) -> Floats:
        """How much of each cell lies in the window."""
        if self._polygon is None or certain.all():
            return cells.volume
        volumes = cells.volume.copy()
        volumes[~certain] = shapely.area(self._clipped(cells[~certain]))
        return volumes

    def polygons(self, cells: Cells) -> Geometries:
        """The part of each planar cell that lies in the window."""
        moved: Geometries = shapely.transform(self._clipped(cells), lambda xy: xy + self._origin)
        return moved

    def _within_polygon(self, cells: Cells) -> Flags:
        centres, starts = cells.sites[:, :2] - self._origin, cells.counts.cumsum() - cells.counts
        vertices = cells.vertices()[:, :2]
        squares = np.square(vertices).sum(1)
        radii = np.sqrt(squares + (cells.sites[:, 3] - self._least).repeat(cells.counts))
        reach = np.maximum.reduceat(np.sqrt(squares) + radii, starts)
        near = shapely.dwithin(self._rim, shapely.points(centres), reach).repeat(cells.counts)
        corners = shapely.points((centres.repeat(cells.counts, 0) + vertices)[near])
        exposed = shapely.dwithin(self._rim, corners, radii[near])
        near[near] = exposed | ~shapely.intersects(self._polygon, corners)
        within: Flags = ~np.logical_or.reduceat(near, starts)
        return within

    def _clipped(self, cells: Cells) -> Geometries:
        shapes: Geometries = np.full(len(cells), shapely.Polygon(), object)
        if not cells.counts.any():
            return shapes
        centres = (cells.sites[:, :2] - self._origin).repeat(cells.counts, 0)
        owner = np.arange(len(cells)).repeat(cells.counts)
        shapely.linestrings(centres + cells.vertices()[:, :2], indices=owner, out=shapes)
        # The hull is valid even where rounding has swapped two vertices of a degenerate corner.
        shapely.convex_hull(shapes, out=shapes)
        if self._polygon is not None and (cut := ~shapely.covers(self._polygon, shapes)).any():
            shapes[cut] = shapely.intersection(shapes[cut], self._polygon)
        odd = ~np.isin(shapely.get_type_id(shapes), _AREAS)
        shapes[odd] = [_areas_of(shape) for shape in shapes[odd]]
        return shapes


_AREAS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


def _areas_of(shape: Any) -> Any:
    """A shape without the points and lines at which a cell only touches the window."""
    parts = [part for part in shapely.get_parts(shape) if part.area > 0]
    return shapely.union_all(parts) if parts else shapely.Polygon()
