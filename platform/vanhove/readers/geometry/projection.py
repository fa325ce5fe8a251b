"""Coordinate systems of points and shapes, and their windows. Degrees are projected to metres."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyproj
import shapely

from vanhove.options import ReadOptions, is_polygonal
from vanhove.readers.geometry.outlines import outline_of
from vanhove.readers.polygons import Polygons, near_longitude
from vanhove.readers.units import distortion_warnings, parse_crs, short_unit
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.region import Region
from vanhove_tiling.rings import segments_of

_LONGEST_EDGE = 0.1  # degrees


@dataclass(frozen=True)
class Projection:
    """The plane that data are measured in: their own, or for degrees an equal-area one."""

    own: Any
    measured: Any
    unit: str
    outline: Polygons | None = None
    #: For degrees: the longitude on which the plane is centred, and the window as it was given.
    meridian: float = 0.0
    in_degrees: Any = None

    @staticmethod
    def of(crs: Any, sample: Floats, options: ReadOptions, name: str) -> Projection:
        """`sample` holds some of the data's coordinates, on which a projection is centred."""
        outline = None
        if is_polygonal(options.get("window")):
            outline = outline_of(options["window"], options.get("window_layer"))
            if crs is None and not outline.crs_is_implied:
                crs = outline.crs  # the data must be in it, if they are to lie in the window
        crs = parse_crs(options.get("crs"), crs)
        if crs is None or not crs.is_geographic:
            unit = short_unit(crs.axis_info[0].unit_name) if crs else None
            outline = outline and replace(
                outline, crs_is_implied=outline.crs_is_implied and "crs" not in options
            )
            return Projection(crs, crs, options.get("unit") or unit or "unit", outline)
        known = sample[np.isfinite(sample).all(1)]
        if len(known) and (np.abs(known[:, :2]) > (360, 90)).any():
            raise InputError(
                f"{name} is marked as longitude and latitude, but its coordinates are not. "
                "Give --crs none, or its true CRS."
            )
        if options.get("unit", "m") != "m":
            raise InputError(f"{name} is in degrees, and is measured in metres. Leave out --unit.")
        window = _in_degrees(outline, options.get("window"), crs)
        meridian, conversion = _equal_area(known[:, :2] if len(known) else np.zeros((1, 2)), window)
        plane = pyproj.crs.ProjectedCRS(conversion, "Local equal-area", geodetic_crs=crs.to_2d())
        return Projection(crs, pyproj.CRS(plane.to_wkt()), "m", outline, meridian, window)

    def project(self, coordinates: Floats) -> Floats:
        """Rows of x, y[, z] from the data's own system to the one that they are measured in."""
        if self.measured is self.own:
            return coordinates
        # Left to wrap longitudes itself, PROJ would put both ends of a whole circle on one side.
        move = pyproj.Transformer.from_crs(self.own, self.measured, always_xy=True, force_over=True)
        turned = near_longitude(coordinates[:, :2], self.meridian)
        return np.column_stack([*move.transform(*turned.T), coordinates[:, 2:]])

    def densified(self, parts: Any) -> Any:
        """Lines or polygons whose edges in degrees are short enough to stay straight in metres."""
        if self.measured is self.own:
            return parts
        west, _, east, _ = shapely.bounds(parts).T
        parts, across = parts.copy(), east - west > 180  # the short way is over the date line
        turn = partial(near_longitude, centre=self.meridian)
        parts[across] = shapely.transform(parts[across], turn, include_z=None)
        longest = np.full(len(parts), _LONGEST_EDGE)
        if self.in_degrees:  # an edge that runs along the window's must bend with it
            rim = shapely.STRtree(parts).query(self.in_degrees.boundary, "intersects")
            longest[rim] = self._step / 2
        # GEOS repairs a polygon that it divides, and that must be left to the caller to note.
        long = (shapely.length(parts) > longest) & shapely.is_valid(parts)
        parts[long] = shapely.segmentize(parts[long], longest[long])
        return parts

    def given_window(self, options: ReadOptions, closed: bool) -> Region | None:
        """The window that the option `window` states in the data's own coordinates.

        `closed` says on which side of its edge to err: points on it are inside, and a shape that
        was cut along it has no boundary there.
        """
        window = options.get("window")
        if window is None:
            return None
        if self.measured is self.own and not self.outline:
            return Region.of_bounds(window, **self._labels)
        if self.outline and (self.measured is self.own or self.outline.is_projected):
            polygon = self.outline.union(self.measured)
        else:
            polygon = self._in_metres(closed)
        return Region.of_polygon(polygon, **self._labels)

    def bounding_window(self, lo: Floats, hi: Floats, name: str) -> Region:
        """The box about data that came without a window, in the measured system."""
        if not (lo < hi).all():
            raise InputError(
                f"{name} is empty or lies on a line, so its window is not clear. "
                "Give it with --window X0,X1,Y0,Y1."
            )
        return Region(tuple(lo.tolist()), tuple(hi.tolist()), **self._labels)

    def warnings(self, window: Region, given: bool) -> list[str]:
        warnings = []
        if not given:
            warnings.append(
                f"No window was given, so the data's bounding box {window} is used. It is a "
                "little smaller than the true window; give that with --window."
            )
        might_be_degrees = (np.abs([window.lo[:2], window.hi[:2]]) <= (180, 90)).all()
        if self.own is None and self.outline and self.outline.crs_is_implied and might_be_degrees:
            warnings.append(
                "The window is GeoJSON, which is meant for longitude and latitude, but the data "
                "name no CRS, so both are taken as plain numbers. Give --crs EPSG:4326 if they "
                "are degrees, or --crs none if not."
            )
        if self.measured:
            warnings += distortion_warnings(self.measured, window.lo, window.hi)
        return warnings

    @property
    def _step(self) -> float:
        return min(float(self.in_degrees.length) / 1024, _LONGEST_EDGE)

    def _in_metres(self, closed: bool) -> Any:
        """The window's curved edges become chords, so it is grown or shrunk by their sag."""
        dense = self.in_degrees.segmentize(self._step)
        polygon = shapely.transform(dense, self.project)
        finer = self.project(shapely.get_coordinates(dense.segmentize(self._step / 2)))
        edges = shapely.linestrings(segments_of(shapely.get_parts(polygon.boundary), 2)[0])
        _, sags = shapely.STRtree(edges).query_nearest(shapely.points(finer), return_distance=True)
        return polygon.buffer((1 if closed else -1) * (1.5 * sags.max() + 1e-6), join_style="mitre")

    @property
    def _labels(self) -> dict[str, Any]:
        return {"unit": self.unit, "crs": self.measured and self.measured.to_wkt()}


def _in_degrees(outline: Polygons | None, window: object, crs: Any) -> Any:
    if window is None or outline:
        return outline and outline.union(crs)
    box = Region.of_bounds(window)
    if box.ndim == 3:
        raise InputError("A window in degrees is planar. Project the data first.")
    return shapely.box(*box.lo, *box.hi)


def _equal_area(places: Floats, window: Any) -> tuple[float, Any]:
    """The central meridian of a projection for these places, and the projection."""
    lon, lat = np.radians(places).T
    centre = np.degrees([np.arctan2(np.sin(lon).mean(), np.cos(lon).mean()), lat.mean()])
    meridian, parallel = np.round(centre, 1).tolist()
    kinds = pyproj.crs.coordinate_operation
    west, south, east, north = window.bounds if window else (0, 0, 0, 0)
    if east - west > 180 and south < 0 < north:  # an azimuthal plane tears at the antipode
        meridian = (west + east) / 2
        parallel = math.hypot(south, north) / 3  # true to scale amid the window's latitudes
        return meridian, kinds.LambertCylindricalEqualAreaConversion(parallel, meridian)
    return meridian, kinds.LambertAzimuthalEqualAreaConversion(parallel, meridian)
