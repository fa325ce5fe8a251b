"""The polygons that bound a window, moved to the data's coordinate system."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely

from vanhove.readers.kinds import ends_in, is_path, may_be_layer
from vanhove.readers.layers import layer_in_file, layer_in_memory
from vanhove.readers.locations import located
from vanhove.readers.units import parse_crs
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, shown

_NO_POLYGON = "The window holds no polygon. Give X0,X1,Y0,Y1, or a layer of polygons."


@dataclass(frozen=True)
class Polygons:
    geometries: Any
    crs: Any
    #: GeoJSON is in degrees by definition, but is often used for plain coordinates.
    crs_is_implied: bool = False

    @staticmethod
    def read(window: Any, layer: str | None) -> Polygons:
        """Those of a file or an object."""
        if not is_path(window):
            found = layer_in_memory(window)
        elif may_be_layer(window):
            found = layer_in_file(*located(window), layer, "--window-layer")
        else:
            name = shown(os.fspath(window))
            raise InputError(f"window is {name!r}. Give X0,X1,Y0,Y1, or a file of polygons.")
        if found is None:
            raise InputError(_NO_POLYGON)
        geometries = np.concatenate([part for part, _ in found.batches()])
        crs = parse_crs(None, found.crs)
        is_json = ends_in(window, "json", "jsonl")
        return Polygons(geometries, crs, bool(is_json and crs and crs.is_geographic))

    @property
    def is_projected(self) -> bool:
        return bool(self.crs and self.crs.is_projected)

    def union(self, crs: Any) -> Any:
        """Their union, in `crs` if both have one. In degrees it does not break at the date line."""
        parts = shapely.force_2d(self.geometries[shapely.get_dimensions(self.geometries) == 2])
        valid = shapely.make_valid(parts, method="structure", keep_collapsed=False)
        polygon = shapely.union_all(valid)
        if polygon.is_empty:
            raise InputError(_NO_POLYGON)
        if not (crs and self.crs):
            return polygon
        own, crs = pyproj.CRS(self.crs), pyproj.CRS(crs)
        if own.is_geographic:
            polygon = _joined_at_date_line(polygon)
        return polygon if crs.equals(own, ignore_axis_order=True) else _moved(polygon, own, crs)


def near_longitude(coordinates: Floats, centre: float) -> Floats:
    """Rows that start with a longitude, each turned by whole circles to lie nearest `centre`."""
    turned = coordinates.copy()
    turned[:, 0] -= 360 * np.round((turned[:, 0] - centre) / 360)
    return turned


def _joined_at_date_line(polygon: Any) -> Any:
    """Parts west of the widest gap in longitude are moved a circle east, beside the others."""
    parts = shapely.get_parts(polygon)
    parts = parts[np.argsort(shapely.bounds(parts)[:, 0])]
    west, _, east, _ = shapely.bounds(parts).T
    gaps = np.append(west[1:], west[0] + 360) - np.maximum.accumulate(east)
    # Plain coordinates in a GeoJSON file can span more than a circle.
    if gaps[-1] < -1e-6 or gaps[-1] >= gaps.max():
        return polygon
    cut = gaps.argmax() + 1
    parts[:cut] = shapely.transform(parts[:cut], lambda xy: np.add(xy, (360, 0)))
    return shapely.union_all(parts)


def _moved(polygon: Any, own: Any, crs: Any) -> Any:
    try:
        move = pyproj.Transformer.from_crs(own, crs, always_xy=True).transform
        slit = _slit_to_pole(polygon, own, crs) if crs.is_geographic else None
        dense = (slit or polygon).segmentize(polygon.length / 1024)
        moved = shapely.transform(dense, move, interleaved=False)
        if np.isfinite(moved.bounds).all():
            if slit or not crs.is_geographic:
                return moved
            centre = move(*polygon.centroid.coords[0])[0]
            return shapely.transform(moved, lambda xy: near_longitude(xy, centre))
    except (pyproj.exceptions.ProjError, shapely.errors.GEOSException):
        pass
    raise InputError(
        f"The window is in the CRS {own.name!r}, and cannot be moved to the data's, {crs.name!r}. "
        "Save both in one CRS, or give --crs none."
    )


def _slit_to_pole(polygon: Any, own: Any, degrees: Any) -> Any:
    """A polygon about a pole, cut open along the date line; None for any other."""
    back = pyproj.Transformer.from_crs(degrees, own, always_xy=True).transform
    for pole in (90, -90):
        line = np.transpose(back(np.full(91, 180.0), np.linspace(pole, 0, 91)))
        if np.isfinite(line).all() and polygon.convex_hull.contains(shapely.Point(line[0])):
            return polygon.difference(shapely.LineString(line).buffer(polygon.length * 1e-9))
    return None
