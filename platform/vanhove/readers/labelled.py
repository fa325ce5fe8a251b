"""xarray's labelled arrays, whose coordinates give the pixel size."""

from __future__ import annotations

from typing import Any

import numpy as np

from vanhove.readers.arrays import ArrayRaster
from vanhove.readers.placement import DEGREES
from vanhove.readers.raster import Georeference, Raster
from vanhove_tiling.errors import InputError, whole

_AXES = {"z": 0, "y": 1, "lat": 1, "latitude": 1, "x": 2, "lon": 2, "longitude": 2}


def xarray_raster(array: Any, band: int | None) -> Raster:
    """A DataArray, or a Dataset with one variable. Axes named x, y and z may come in any order."""
    if hasattr(array, "data_vars"):
        images = [variable for variable in array.data_vars.values() if variable.ndim > 1]
        if len(images) != 1:
            raise InputError(
                f"The dataset has {len(images)} images or volumes. Select one by name."
            )
        (array,) = images
    array = _one_band(array, band)
    if all(str(dim).lower() in _AXES for dim in array.dims):
        array = array.transpose(*sorted(array.dims, key=lambda dim: _AXES[str(dim).lower()]))
    raster = ArrayRaster(array.variable, str(array.name or "the array"))
    if raster.chunks is None and (stored := array.encoding.get("preferred_chunks")):
        raster.chunks = tuple(stored.get(dim, 1) for dim in array.dims)
    nodata = array.attrs.get("_FillValue", array.attrs.get("nodata"))
    raster.nodata = None if nodata is None else float(nodata)
    if array.ndim in (2, 3) and all(dim in array.coords for dim in array.dims[-2:]):
        raster.georeference = _georeference(array)
    return raster


def _one_band(array: Any, band: int | None) -> Any:
    count = array.sizes.get("band", 1)
    if (band is None and count > 1) or whole("band", band or 1) > count:
        raise InputError(f"The array has {count} bands. Choose one with band=N, from 1.")
    array = array.isel(band=(band or 1) - 1, missing_dims="ignore")
    return array.squeeze([dim for dim in array.dims[:-2] if array.sizes[dim] == 1])


def _georeference(array: Any) -> Georeference:
    (y0, dy), (x0, dx) = (_start_and_step(array[dim]) for dim in array.dims[-2:])
    x, crs = array[array.dims[-1]], None
    unit = x.attrs.get("units")
    if "spatial_ref" in array.coords:  # as rioxarray and CF files keep it
        from rasterio.crs import CRS

        from vanhove.readers.gdal import crs_unit

        crs = array["spatial_ref"].attrs.get("crs_wkt")
        unit = crs_unit(crs and CRS.from_wkt(crs)) or unit
    if str(x.name).lower().startswith("lon") or str(unit).startswith(DEGREES):
        unit = DEGREES
    depth = None
    if array.ndim == 3 and array.dims[0] in array.coords:
        depth = abs(_start_and_step(array[array.dims[0]])[1])
    return Georeference((dx, 0.0, x0 - dx / 2, 0.0, dy, y0 - dy / 2), crs, unit, depth)


def _start_and_step(coordinate: Any) -> tuple[float, float]:
    values = np.asarray(coordinate)
    if values.dtype.kind in "iuf" and len(values) > 1:
        step = (float(values[-1]) - float(values[0])) / (len(values) - 1)
        if step and np.allclose(np.diff(values.astype(float)), step, rtol=0.02, atol=0):
            return float(values[0]), step
    raise InputError(
        f"The coordinate {coordinate.name!r} is not a row of evenly spaced lengths. Select one "
        "value of it, resample it, or drop it and give pixel_size."
    )
