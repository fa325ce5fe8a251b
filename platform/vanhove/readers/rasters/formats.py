"""Which reader a raster gets. Readers are imported as needed, since each is slow to load."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from fsspec.core import url_to_fs

from vanhove.options import ReadOptions, refuse
from vanhove.readers.kinds import is_from
from vanhove.readers.locations import (
    is_local,
    local_copy,
    located,
    natural_order,
    suffix_of,
)
from vanhove.readers.rasters.arrays import ArrayRaster
from vanhove.readers.rasters.collections import combine
from vanhove.readers.rasters.flat import npy_raster, raw_raster
from vanhove.readers.rasters.labelled import dataset_raster, xarray_raster
from vanhove.readers.rasters.phases import nodata_of
from vanhove.readers.rasters.raster import Raster
from vanhove.readers.rasters.views import north_up, squeezed
from vanhove_tiling.errors import InputError

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_IMAGE_SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".pgm", ".npy", ".img", ".jp2")
_RAW_SUFFIXES = (".raw", ".bin", ".vol")


def file_raster(url: str, name: str, options: ReadOptions) -> Raster:
    """The raster in a file or a folder."""
    if images := images_in(url):
        return files_raster(images, name, options)
    raster: Raster
    if not _is_folder(url):
        raster = _single(url, name, options)
    else:
        from vanhove.readers.rasters.zarr_arrays import zarr_raster

        raster = zarr_raster(url, name, options)
    raster.is_stored = is_local(url) and (raster.format != "VRT" or raster.is_stored)
    raster.locations = (url, *raster.locations)
    return _checked(raster, options)


def files_raster(locations: Sequence[str], name: str, options: ReadOptions) -> Raster:
    """Images as a mosaic, or as slices in the natural order of their names."""
    ordered = sorted(locations, key=natural_order)
    images = [file_raster(*located(location), options) for location in ordered]
    for image in images:  # in an overlap, the user's nodata gives way as the file's does
        image.nodata = nodata_of(options.get("nodata"), image.nodata)
    return images[0] if len(images) == 1 else combine(images, name)


def array_raster(data: Any, options: ReadOptions) -> Raster:
    refuse(options, ("shape", "dtype"), "an array")
    if is_from("xarray", data):
        raster = xarray_raster(data, options.get("band"), options.get("layer"))
    elif is_from("zarr", data):
        from vanhove.readers.rasters.zarr_arrays import zarr_raster

        raster = zarr_raster(data, "the array", options)
    elif hasattr(data, "shape") and hasattr(data, "dtype"):
        raster = ArrayRaster(data, "the array")
    elif isinstance(data, list | tuple):
        raster = ArrayRaster(np.asarray(data), "the array")
    else:
        cure = "Call its sample() first." if hasattr(data, "sample") else "Give a path or an array."
        raise InputError(f"A {type(data).__name__} is not data that vanhove reads. {cure}")
    return _checked(raster, options)


def _is_folder(url: str) -> bool:
    filesystem, path = url_to_fs(url)
    return not suffix_of(url).endswith(_IMAGE_SUFFIXES) and bool(filesystem.isdir(path))


def images_in(url: str) -> list[str]:
    """The images in a folder; none if it is no folder."""
    if not _is_folder(url):
        return []
    filesystem, path = url_to_fs(url)
    entries = filesystem.ls(path, detail=False)
    visible = (entry for entry in entries if not entry.rpartition("/")[2].startswith("."))
    images = [entry for entry in visible if entry.lower().endswith(_IMAGE_SUFFIXES)]
    return images if is_local(url) else [filesystem.unstrip_protocol(entry) for entry in images]


def _single(url: str, name: str, options: ReadOptions) -> Raster:
    if "shape" in options or "dtype" in options or suffix_of(url).endswith(_RAW_SUFFIXES):
        return raw_raster(url, name, options.get("shape"), options.get("dtype"))
    filesystem, path = url_to_fs(url)
    head = filesystem.cat_file(path, start=0, end=8)
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return npy_raster(url, name)
    if head.startswith(b"CDF"):
        return dataset_raster(
            local_copy(url), options.get("layer") or "", name, options, engine="scipy"
        )
    if head.startswith(b"\x89HDF"):
        from vanhove.readers.rasters.hdf5 import hdf5_raster

        return hdf5_raster(url, name, options)
    from vanhove.readers.rasters.gdal import GdalRaster
    from vanhove.readers.rasters.tiff_stack import take_pixel_size, tiff_stack

    refuse(options, ("layer",), "an image", "Choose a band with --band.")
    is_tiff, indexed = head[:4] in _TIFF_MARKS, "phase" in options or "nodata" in options
    if is_tiff and (stack := tiff_stack(url, name, options.get("band"), indexed)):
        return stack
    image = north_up(GdalRaster(url, name, options.get("band"), indexed), always=True)
    if is_tiff and image.georeference.transform is None:
        take_pixel_size(image, url)
    return image


def _checked(raster: Raster, options: ReadOptions) -> Raster:
    if "band" in options and not raster.bands:
        raise InputError(f"{raster.name} has no bands. Leave out --band.")
    return north_up(squeezed(raster))
