"""Which reader a raster gets."""

from __future__ import annotations

from typing import Any

import numpy as np
from fsspec.core import url_to_fs

from vanhove.options import ReadOptions
from vanhove.readers.arrays import ArrayRaster, is_from, zarr_raster
from vanhove.readers.flat import npy_raster
from vanhove.readers.labelled import xarray_raster
from vanhove.readers.locations import suffix_of
from vanhove.readers.raster import Raster
from vanhove_tiling.errors import InputError

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def file_raster(url: str, name: str, options: ReadOptions) -> Raster:
    raster = _without_gdal(url, name)
    if raster is None:
        from vanhove.readers.gdal import GdalRaster  # slow to import

        raster = GdalRaster(url, name, options.get("band"))
    else:
        _check_no_band(raster, options)
    raster.locations = (url,)
    return raster


def array_raster(data: Any, options: ReadOptions) -> Raster:
    if is_from("xarray", data):
        return xarray_raster(data, options.get("band"))
    if is_from("zarr", data):
        raster = zarr_raster(data, "the array")
    elif hasattr(data, "shape") and hasattr(data, "dtype"):
        raster = ArrayRaster(data, "the array")
    elif isinstance(data, list | tuple):
        raster = ArrayRaster(np.asarray(data), "the array")
    else:
        cure = "Call its sample() first." if hasattr(data, "sample") else "Give a path or an array."
        raise InputError(f"A {type(data).__name__} is not data that vanhove reads. {cure}")
    _check_no_band(raster, options)
    return raster


def _without_gdal(url: str, name: str) -> Raster | None:
    filesystem, path = url_to_fs(url)
    if suffix_of(url).endswith(".zarr") or (
        not suffix_of(url).endswith((".tif", ".tiff")) and filesystem.isdir(path)
    ):
        return zarr_raster(url, name)
    head = filesystem.cat_file(path, start=0, end=8)
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return npy_raster(url, name)
    if head[:4] in _TIFF_MARKS:
        from vanhove.readers.tiff_stack import tiff_stack  # slow to import

        return tiff_stack(url, name)
    return None


def _check_no_band(raster: Raster, options: ReadOptions) -> None:
    if "band" in options:
        raise InputError(f"{raster.name} has no bands. Leave out --band.")
