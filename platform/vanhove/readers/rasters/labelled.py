"""xarray's labelled arrays, whose coordinates give the pixel size."""

from __future__ import annotations

from typing import Any

import numpy as np

from vanhove.options import ReadOptions
from vanhove.readers.locations import unreadable
from vanhove.readers.rasters.arrays import ArrayRaster, only_image
from vanhove.readers.rasters.raster import Georeference, Raster
from vanhove.readers.units import DEGREES, crs_unit, short_unit
from vanhove_tiling.errors import InputError, whole

_STACKS = ("band", "time", "t", "year", "channel", "c")
_AXES = {"z": 0, "y": 1, "lat": 1, "latitude": 1, "x": 2, "lon": 2, "longitude": 2}


def open_dataset(location: Any, name: str, **how: Any) -> Any:
    """A NetCDF file or Zarr group as a lazy xarray Dataset, its values as they are stored."""
    import xarray as xr

    try:
        settings = {"decode_times": False, "decode_coords": "all", "cache": False, **how}
        dataset = xr.open_dataset(location, mask_and_scale=False, **settings)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise unreadable(name, error) from error
    packed = any(
        {"scale_factor", "add_offset"} & v.attrs.keys() for v in dataset.variables.values()
    )
    return xr.decode_cf(dataset, decode_times=False) if packed else dataset


def dataset_raster(location: Any, name: str, options: ReadOptions, **how: Any) -> Raster:
    dataset = open_dataset(location, name, **how)
    raster = xarray_raster(dataset, options.get("band"), options.get("layer"), name)
    raster.format = "Zarr" if how["engine"] == "zarr" else "NetCDF"
    return raster


def xarray_raster(
    array: Any, band: int | None, layer: str | None = None, name: str | None = None
) -> Raster:
    """A DataArray, or a variable of a Dataset. Axes named x, y and z may come in any order."""
    if hasattr(array, "data_vars"):
        dimensions = {key: variable.ndim for key, variable in array.data_vars.items()}
        array = array[only_image(dimensions, name or "the dataset", layer)]
    array = _one_band(array, band)
    if all(str(dim).lower() in _AXES for dim in array.dims):
        array = array.transpose(*sorted(array.dims, key=lambda dim: _AXES[str(dim).lower()]))
    raster = ArrayRaster(array.variable, name or str(array.name or "the array"))
    raster.has_bands = True
    if raster.chunks is None and (stored := array.encoding.get("preferred_chunks")):
        raster.chunks = tuple(stored.get(dim, 1) for dim in array.dims)
    nodata = array.attrs.get("_FillValue", array.attrs.get("nodata"))
    raster.nodata = None if nodata is None else float(nodata)
    if array.ndim in (2, 3) and all(dim in array.coords for dim in array.dims[-2:]):
        raster.georeference = _georeference(array)
    return raster


def _one_band(array: Any, band: int | None) -> Any:
    """The image at one step of a band or time axis, which is no third dimension of space."""
    stacked = [dim for dim in array.dims if str(dim).lower() in _STACKS and array.sizes[dim] > 1]
    count = array.sizes[stacked[0]] if stacked else 1
    if (band is None and count > 1) or whole("band", band or 1) > count:
        raise InputError(f"The array has {count} bands or times. Choose one with --band N, from 1.")
    array = array.isel(dict.fromkeys(stacked[:1], (band or 1) - 1))
    return array.squeeze([dim for dim in array.dims[:-2] if array.sizes[dim] == 1])


def _georeference(array: Any) -> Georeference:
    (y0, dy), (x0, dx) = (_start_and_step(array[dim]) for dim in array.dims[-2:])
    x, crs = array[array.dims[-1]], None
    unit = short_unit(x.attrs.get("units"))
    for coordinate in array.coords.values():  # as CF files and rioxarray keep it
        if wkt := coordinate.attrs.get("crs_wkt"):
            crs, unit = str(wkt), crs_unit(wkt) or unit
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
