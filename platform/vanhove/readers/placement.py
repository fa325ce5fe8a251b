"""The window of a raster: its pixel size and unit, and the part of it that the user asks for."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from vanhove.options import ReadOptions
from vanhove.readers.raster import Raster
from vanhove_tiling.errors import InputError, listed, number, per_axis
from vanhove_tiling.grid import Box
from vanhove_tiling.window import PixelWindow

DEGREES = "degree"
_EQUATORIAL_RADIUS = 6378137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_TOLERATED_DISTORTION = 0.01


def place(raster: Raster, options: ReadOptions) -> tuple[PixelWindow, Box[int], list[str]]:
    """The window, the box of the raster's pixels that it covers, and warnings."""
    window = _own_window(raster)
    if "pixel_size" in options:
        spacing = per_axis("pixel_size", options["pixel_size"], window.ndim)
        unit = {"px": "unit", DEGREES: "m"}.get(window.unit, window.unit)
        # Without a CRS, the transform held nothing but the pixel size that is now replaced.
        transform = window.transform if window.crs else None
        window = replace(window, spacing=spacing, unit=unit, transform=transform)
    box = window.extent
    warnings = [raster.scale_doubt] if raster.scale_doubt and "pixel_size" not in options else []
    if "window" in options:
        box = _box_within(window, options["window"])
        window = window.cropped(box)
    if window.unit == DEGREES:
        window, warnings = _in_metres(window)
        if options.get("unit", "m") != "m":
            raise InputError(
                f"{raster.name} is in longitude and latitude, and is measured in metres. "
                "Leave out --unit, or give --pixel-size in that unit too."
            )
    return replace(window, unit=options.get("unit") or window.unit), box, warnings


def _own_window(raster: Raster) -> PixelWindow:
    place, ndim = raster.georeference, len(raster.shape)
    if place.transform is None:
        return PixelWindow(raster.shape, (1.0,) * ndim, unit="px")
    a, b, _, d, e, _ = place.transform
    dx, dy = math.hypot(a, d), math.hypot(b, e)
    if not dx * dy > 0 or abs(a * b + d * e) > 1e-6 * dx * dy:
        raise InputError(
            f"The pixels of {raster.name} are not rectangles: its georeference is sheared or "
            "degenerate. Resample it first, for example with gdalwarp."
        )
    spacing = (place.depth or dx, dy, dx)[3 - min(ndim, 3) :]
    unit = place.unit or "unit"
    return PixelWindow(raster.shape, spacing, place.transform, unit=unit, crs=place.crs)


def _box_within(window: PixelWindow, bounds: object) -> Box[int]:
    """The pixels whose centres lie within x0, x1, y0, y1[, z0, z1]."""
    values = listed(bounds)
    if len(values) != 2 * window.ndim:
        names = ",".join(f"{axis}0,{axis}1" for axis in "XYZ"[: window.ndim])
        raise InputError(f"window is {bounds!r}. Give the {2 * window.ndim} bounds {names}.")
    ends = np.array([number("window", value) for value in values]).reshape(-1, 2)
    a, b, c, d, e, f = window.placement
    if b or d:
        raise InputError("A box does not fit a rotated raster. Resample it, or leave out --window.")
    origin, step = np.array([[c, f, 0], [a, e, window.spacing[0]]])[:, : window.ndim, None]
    lo, hi = np.ceil(np.sort((ends - origin) / step) - 0.5 - 1e-9).clip(0, 2**40)[::-1].T
    box = Box(tuple(map(int, lo)), tuple(map(int, hi))) & window.extent
    if box.size == 0 or (ends[:, 0] >= ends[:, 1]).any():
        own = np.sort(origin + step * [[0, n] for n in window.shape[::-1]])
        raise InputError(
            f"The window is empty: no pixel lies within {_show(ends)}. "
            f"Give rising bounds that meet the data's, which are {_show(own)}."
        )
    return box


def _show(ends: np.ndarray) -> str:
    return ",".join(f"{value:.10g}" for value in ends.flat)


def _in_metres(window: PixelWindow) -> tuple[PixelWindow, list[str]]:
    """A window in longitude and latitude, with the mean sides of its pixels on the ellipsoid."""
    a, b, _, d, e, f = window.placement
    rows = (np.arange(1024) + 0.5) / 1024 * window.shape[-2]
    latitude = np.radians(f + e * rows)
    if b or d or np.abs(latitude).max() > np.pi / 2:
        raise InputError(
            "The raster is in longitude and latitude, but is rotated or reaches past a pole. "
            "Correct its georeference, or give --pixel-size in metres."
        )
    stretch = 1 / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    dx = np.radians(abs(a)) * _EQUATORIAL_RADIUS * stretch * np.cos(latitude)
    dy = np.radians(abs(e)) * _EQUATORIAL_RADIUS * (1 - _ECCENTRICITY_SQUARED) * stretch**3
    spacing = (float(dy.mean()), float((dx * dy).mean() / dy.mean()))
    warnings = []
    if (distortion := float(np.abs(dx / spacing[1] - 1).max())) > _TOLERATED_DISTORTION:
        warnings.append(
            f"The pixels' width on the ground departs by up to {distortion:.0%} from its mean of "
            f"{spacing[1]:.4g} m, which is used throughout. Reproject to an equal-area CRS, or "
            "measure narrower bands of latitude with --window."
        )
    return replace(window, spacing=(*window.spacing[:-2], *spacing), unit="m"), warnings
