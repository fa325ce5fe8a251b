"""A map of intensities, from any raster that vanhove reads."""

from __future__ import annotations

import math

import numpy as np

from vanhove.readers.locations import located
from vanhove.readers.rasters.formats import file_raster
from vanhove.readers.rasters.raster import Raster
from vanhove_estimators.points.fields import PixelMap
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box
from vanhove_tiling.region import Region

MAX_PIXELS = 2**25


def read_intensity_map(location: str, window: Region) -> PixelMap:
    """The map in its own place; without a georeference it fills the window, first row lowest."""
    raster, values = _read(location)
    place = raster.georeference
    if place.transform is None or values.ndim != window.ndim:
        return PixelMap.over(values, window)
    a, b, c, d, e, f = place.transform
    if b or d or _differ(place.crs, window.crs):
        raise InputError(
            f"{raster.name} is rotated, or not in the points' coordinate system. "
            "Resample it first, for example with gdalwarp."
        )
    depth = (window.hi[-1] - window.lo[-1]) / len(values)
    return PixelMap(values, (c, f, window.lo[-1])[: values.ndim], (a, e, depth)[: values.ndim])


def read_intensity_values(location: str) -> Floats:
    """The map as a model takes it: x and y grow with the index, and nodata is 0."""
    raster, values = _read(location)
    a, _, _, _, e, _ = raster.georeference.transform or (1, 0, 0, 0, 1, 0)
    return np.where(np.isnan(values), 0, values)[..., :: int(np.sign(e)), :: int(np.sign(a))]


def _read(location: str) -> tuple[Raster, Floats]:
    raster = file_raster(*located(location), {})
    if math.prod(raster.shape) > MAX_PIXELS:
        raise InputError(
            f"The intensity map {raster.name} has over {MAX_PIXELS:,} pixels. Make it coarser."
        )
    (read,) = raster.read([Box.of_shape(raster.shape)])
    values = read.data.astype(np.float64)
    values[read.data == raster.nodata] = np.nan
    if read.absent is not None:
        values[read.absent] = np.nan
    return raster, values


def _differ(first: str | None, second: str | None) -> bool:
    if first is None or second is None:
        return False
    from pyproj import CRS  # slow to import

    return not CRS(first).equals(second, ignore_axis_order=True)
