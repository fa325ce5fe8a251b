"""The window of a raster: its pixel size and unit, and the part of it that the user asks for."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove.options import ReadOptions, is_polygonal
from vanhove.readers.rasters.collections import around
from vanhove.readers.rasters.raster import Raster
from vanhove.readers.units import DEGREES, distortion_warnings, is_earthly_degrees
from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.ellipsoid import metres_a_degree
from vanhove_tiling.errors import InputError, listed, number, per_axis
from vanhove_tiling.grid import Box
from vanhove_tiling.window import PixelWindow

_TOLERATED_SPREAD = 0.05
_FAR = 2**40
_COVERED = 0.99  # an outline that follows the edge of a raster strays a little past it


@dataclass(frozen=True)
class Placement:
    raster: Raster
    window: PixelWindow
    #: The pixels of the raster that the window covers.
    box: Box[int]
    #: A polygon that clips the window, in the raster's columns and rows.
    outline: Any
    warnings: tuple[str, ...]

    def inside(self, box: Box[int]) -> Flags:
        """Which pixels of a box of the raster have their centres in the outline."""
        from rasterio import Affine, features

        (top, left), shape = box.lo[-2:], box.shape[-2:]
        corner = Affine.translation(left, top)
        plane = features.geometry_mask([self.outline], shape, corner, invert=True)
        return np.broadcast_to(plane, box.shape)


def place(raster: Raster, options: ReadOptions) -> Placement:
    polygon, ends = None, None
    if is_polygonal(options.get("window")):
        from vanhove.readers.polygons import Polygons

        outlines = Polygons.read(options["window"], options.get("window_layer"))
        polygon = outlines.union(raster.georeference.crs)
        ends = np.reshape(polygon.bounds, (2, 2)).T
    elif "window" in options:
        ends = _ends(options["window"], len(raster.shape))
    if ends is not None and raster.georeference.unit == DEGREES:
        raster = around(raster, *ends[0])

    window = _own_window(raster)
    warnings = list(raster.warnings)
    if "pixel_size" in options:
        spacing = per_axis("pixel_size", options["pixel_size"], window.ndim)
        unit = {"px": "unit", DEGREES: "m"}.get(window.unit, window.unit)
        # Without a CRS, the transform held nothing but the pixel size that is now replaced.
        transform = window.transform if window.crs else None
        window = replace(window, spacing=spacing, unit=unit, transform=transform)
    else:
        warnings += filter(None, (raster.scale_doubt, raster.depth_doubt))

    box, outline = window.extent, None
    if ends is not None:
        box, outline, share = _within(window, ends) if polygon is None else _under(window, polygon)
        if share < _COVERED:
            warnings.append(
                f"Only {share:.1%} of the window lies on {raster.name}, and just that is measured."
            )
    window = window.cropped(box)

    if window.unit == DEGREES:
        if options.get("unit", "m") != "m":
            raise InputError(
                f"{raster.name} is in longitude and latitude, and is measured in metres. "
                "Leave out --unit, or give --pixel-size in that unit too."
            )
        window = _in_metres(window, warnings)
    elif window.crs and "pixel_size" not in options:
        a, b, c, d, e, f = window.placement
        height, width = window.shape[-2:]
        far = (c + a * width + b * height, f + d * width + e * height)
        warnings += distortion_warnings(window.crs, (c, f), far)
    window = replace(window, unit=options.get("unit") or window.unit)
    return Placement(raster, window, box, outline, tuple(warnings))


def _own_window(raster: Raster) -> PixelWindow:
    place, ndim = raster.georeference, len(raster.shape)
    if place.transform is None:
        return PixelWindow(raster.shape, (1.0,) * ndim, unit="px")
    a, b, _, d, e, _ = place.transform
    dx, dy = math.hypot(a, d), math.hypot(b, e)
    if not 0 < dx * dy < math.inf or abs(a * b + d * e) > 1e-6 * dx * dy:
        raise InputError(
            f"The pixels of {raster.name} are not rectangles: its georeference is sheared or "
            "degenerate. Resample it first, for example with gdalwarp."
        )
    if place.unit == DEGREES and ndim != 2:
        raise InputError(
            f"{raster.name} is in longitude and latitude, and has {ndim} axes. Select one plane."
        )
    spacing = (place.depth or dx, dy, dx)[3 - min(ndim, 3) :]
    unit = place.unit or "unit"
    return PixelWindow(raster.shape, spacing, place.transform, unit=unit, crs=place.crs)


def _under(window: PixelWindow, polygon: Any) -> tuple[Box[int], Any, float]:
    """The pixels about a polygon, the polygon in columns and rows, and its share on the raster."""
    import shapely.affinity
    from rasterio import Affine

    a, b, c, d, e, f = tuple(~Affine(*window.placement))[:6]
    outline = shapely.affinity.affine_transform(polygon, (a, b, d, e, c, f))
    left, top, right, bottom = np.round(outline.bounds, 6).tolist()
    lo = (0, math.floor(top), math.floor(left))[-window.ndim :]
    hi = (window.shape[0], math.ceil(bottom), math.ceil(right))[-window.ndim :]
    box = Box(lo, hi) & window.extent
    if box.size == 0:
        raise InputError(
            "The window is empty: its polygon does not meet the raster. "
            "Check that both are of the same place, and that each has its CRS."
        )
    covered = shapely.clip_by_rect(outline, 0, 0, *window.shape[:-3:-1])
    return box, outline, covered.area / outline.area


def _ends(bounds: object, ndim: int) -> Floats:
    """The option x0, x1, y0, y1[, z0, z1] as a row for each axis."""
    values = [number("window", value) for item in listed(bounds) for value in listed(item)]
    if len(values) != 2 * ndim:
        names = ",".join(f"{axis}0,{axis}1" for axis in "XYZ"[:ndim])
        raise InputError(f"window is {bounds!r}. Give the {2 * ndim} bounds {names}.")
    return np.reshape(values, (-1, 2))


def _within(window: PixelWindow, ends: Floats) -> tuple[Box[int], None, float]:
    """The pixels whose centres lie within bounds, and the share of them that the raster has."""
    a, b, c, d, e, f = window.placement
    if b or d:
        raise InputError("Bounds do not fit a rotated raster. Give the window as a polygon.")
    origin, step = np.array([[c, f, 0], [a, e, window.spacing[0]]])[:, : window.ndim, None]
    lo, hi = np.ceil(np.sort((ends - origin) / step) - 0.5 - 1e-9).clip(-_FAR, _FAR)[::-1].T
    asked = Box(tuple(map(int, lo)), tuple(map(int, hi)))
    box = asked & window.extent
    if box.size == 0 or (ends[:, 0] >= ends[:, 1]).any():
        own = np.sort(origin + step * [[0, n] for n in window.shape[::-1]])
        raise InputError(
            f"The window is empty: no pixel lies within {_show(ends)}. "
            f"Give rising bounds X0,X1,Y0,Y1 that meet the data's, which are {_show(own)}."
        )
    return box, None, box.size / asked.size


def _show(ends: NDArray[Any]) -> str:
    return ",".join(f"{value:.10g}" for value in ends.flat)


def _in_metres(window: PixelWindow, warnings: list[str]) -> PixelWindow:
    """A window in longitude and latitude, with the mean sides of its pixels on the ellipsoid."""
    a, b, _, d, e, f = window.placement
    latitude = f + e * window.shape[0] * (np.arange(1024) + 0.5) / 1024
    if b or d or np.abs(latitude).max() > 90 + abs(e):
        raise InputError(
            "The raster is in longitude and latitude, but is rotated or reaches past a pole. "
            "Correct its georeference, or give --pixel-size in metres."
        )
    if window.crs and not is_earthly_degrees(window.crs):
        raise InputError(
            "The raster's longitude and latitude are not degrees on the Earth. Reproject it, "
            "or give --pixel-size in metres."
        )
    east, north = metres_a_degree(latitude)
    dx, dy = abs(a) * east, abs(e) * north
    spacing = (float(dy.mean()), float((dx * dy).mean() / dy.mean()))
    if (spread := float(np.abs(dx / spacing[1] - 1).max())) > _TOLERATED_SPREAD:
        warnings.append(
            f"The pixels' width on the ground departs by up to {spread:.0%} from its mean of "
            f"{spacing[1]:.4g} m. The area and the volume fraction allow for that; other estimates "
            "use the mean. Reproject, or measure narrower bands of latitude with --window."
        )
    return replace(window, spacing=spacing, unit="m", geographic=True)
