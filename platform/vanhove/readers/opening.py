"""`vanhove.open`: from whatever the user has to a lazy source."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np
from fsspec.core import url_to_fs

from vanhove.options import ReadOptions, given
from vanhove.readers.arrays import ArrayRaster, is_from, zarr_raster
from vanhove.readers.flat import npy_raster
from vanhove.readers.labelled import xarray_raster
from vanhove.readers.model_file import read_model_file
from vanhove.readers.raster import Raster
from vanhove.readers.raster_mask import RasterMask
from vanhove_tiling.errors import InputError
from vanhove_tiling.mask_store import StoredMask
from vanhove_tiling.source import Source
from vanhove_tiling.store import Store

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def open(data: Any, /, **options: Unpack[ReadOptions]) -> Source:
    """Open a file, a tile store, a model file or an array. Only its header is read.

    Args:
        data: A path or URL; a NumPy, Dask, Zarr or xarray array, in (y, x) or (z, y, x) order; or
            a source, which is returned as it is.
        phase: The value, or values, of the pixels that are the set. An image with two values needs
            none: the larger is the set.
        threshold: In place of `phase`: the set is the pixels with at least this value.
        band: The band of an image with several, from 1.
        nodata: The value of pixels outside the window, or "none". The default is the file's own.
            NaN and masked pixels are always outside.
        pixel_size: The sides of a pixel: one number, or one an axis in x, y, z order.
        unit: The name of the unit of length. It labels results and converts nothing.
        window: The bounds (x0, x1, y0, y1[, z0, z1]) to keep, in the data's coordinates.
        seed: For a model file, in place of its own seed. Observed data ignore it.

    >>> open(np.eye(3), pixel_size=30, unit="m")
    <vanhove mask: the array>
    """
    chosen = cast("ReadOptions", given(options, ReadOptions))
    seed = chosen.pop("seed", None)
    if isinstance(data, Source):
        _refuse(chosen, "a source that is already open", "Give it to vanhove.open.")
        return data
    if isinstance(data, str | os.PathLike):
        return _open_location(os.fspath(data), chosen, seed)
    return RasterMask(_array_raster(data, chosen.get("band")), chosen)


def absolute(location: str) -> str:
    """A location that means the same to every worker, whatever its working folder."""
    return location if "://" in location else str(Path(location).expanduser().absolute())


def _open_location(name: str, options: ReadOptions, seed: int | None) -> Source:
    url = absolute(name)
    filesystem, path = url_to_fs(url)
    if not filesystem.exists(path):
        raise InputError(f"{name} does not exist. Check the path.")
    if filesystem.isdir(path):
        if (store := Store(url)).header() is not None:
            _refuse(options, "a tile store", "Give it to `vanhove tile`, which fixes it for good.")
            return StoredMask(store, name)
        raster = zarr_raster(url, name)
    elif name.lower().endswith(".toml"):
        sampling = {key: value for key, value in options.items() if key in ("pixel_size", "unit")}
        _refuse(options.keys() - sampling.keys(), "a model file", "Leave it out.")
        return read_model_file(url, name).sample(
            **sampling, **({} if seed is None else {"seed": seed})
        )
    else:
        raster = _file_raster(url, name, options.get("band"))
    _check_band(raster, options.get("band"))
    return RasterMask(raster, options)


def _file_raster(url: str, name: str, band: int | None) -> Raster:
    # Imported here, since GDAL and tifffile are slow to load and arrays do without them.
    from vanhove.readers.gdal import GdalRaster
    from vanhove.readers.tiff_stack import tiff_stack

    if "://" not in url:
        with Path(url).open("rb") as file:
            head = file.read(8)
        if head.startswith(np.lib.format.MAGIC_PREFIX):
            return npy_raster(url, name)
        if head[:4] in _TIFF_MARKS and (stack := tiff_stack(url, name)):
            return stack
    return GdalRaster(url, name, band)


def _array_raster(data: Any, band: int | None) -> Raster:
    if is_from("xarray", data):
        return xarray_raster(data, band)
    if is_from("zarr", data):
        raster = zarr_raster(data, "the array")
    elif hasattr(data, "shape") and hasattr(data, "dtype"):
        raster = ArrayRaster(data, "the array")
    elif isinstance(data, list | tuple):
        raster = ArrayRaster(np.asarray(data), "the array")
    else:
        cure = "Call its sample() first." if hasattr(data, "sample") else "Give a path or an array."
        raise InputError(f"A {type(data).__name__} is not data that vanhove reads. {cure}")
    _check_band(raster, band)
    return raster


def _check_band(raster: Raster, band: int | None) -> None:
    if band is not None and not raster.has_bands:
        raise InputError(f"{raster.name} has no bands. Leave out --band.")


def _refuse(options: Mapping[str, Any] | set[str], what: str, cure: str) -> None:
    for name in options:
        raise InputError(f"The option {name} does not apply to {what}. {cure}")
