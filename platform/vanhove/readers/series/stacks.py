"""Files and arrays that hold several frames: as bands, along a time axis, or as coded values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from fsspec.core import url_to_fs

from vanhove.options import ReadOptions, refuse
from vanhove.readers.kinds import is_from
from vanhove.readers.locations import local_copy
from vanhove.readers.rasters.conventions import STACKED, axis_kind
from vanhove.readers.rasters.formats import array_raster, file_raster
from vanhove.readers.rasters.labelled import (
    LabelledRaster,
    open_dataset,
    variable_of,
    xarray_raster,
)
from vanhove.readers.rasters.raster import Raster
from vanhove.readers.rasters.views import SomePlanes, north_up
from vanhove.readers.series.masks import Stack
from vanhove.readers.series.times import coordinate_times, stated_times, times_in_names
from vanhove_tiling.errors import InputError, unknown
from vanhove_tiling.frames import Times

#: The value of the option `time` for an image whose pixels hold their time.
CODED = "values"


def stack_in_memory(data: Any, options: ReadOptions, time: str | None, times: object) -> Stack:
    if is_from("xarray", data) and time != CODED:
        return _labelled(data, None, options, time, times)
    return _of_raster(array_raster(data, options), options, time, times)


def stack_in_file(
    url: str, name: str, options: ReadOptions, time: str | None, times: object
) -> Stack:
    if time != CODED:
        if (dataset := _dataset(url, name, options)) is not None:
            return _labelled(dataset, name, options, time, times, url)
        plane, bands = _bands(url, name, options)
        if len(bands) > 1:
            refuse({"time": time, **options}, ("time", "band"), "a raster whose bands are frames")
            found = times_in_names(bands) if times is None else stated_times(times, len(bands))
            return Stack(name, plane, found or Times.numbered(len(bands)))
    return _of_raster(file_raster(url, name, options), options, time, times)


def _band(url: str, name: str, options: ReadOptions, index: int) -> Raster:
    return file_raster(url, name, {**options, "band": index + 1})


def _bands(url: str, name: str, options: ReadOptions) -> tuple[Callable[[int], Raster], list[str]]:
    """The bands of a GDAL image or the times of a microscope's, each with a name or a blank."""
    plane = partial(_band, url, name, options)
    try:
        first = plane(0)
    except InputError:  # it has no bands; any other fault is met again when it is opened whole
        return plane, []
    if first.format in ("OME-Zarr", "TIFF stack"):
        return plane, [""] * first.bands
    from vanhove.readers.rasters.bands import Bands

    image = Bands(url, name)
    if image.georeference.transform is None:  # a TIFF may have its pixel size in other tags
        image.georeference, image.scale_doubt = first.georeference, first.scale_doubt
    return image.plane, image.names


def _dataset(url: str, name: str, options: ReadOptions) -> Any:
    """The file as xarray reads it, if it is NetCDF or a Zarr group with named axes."""
    filesystem, path = url_to_fs(url)
    how: dict[str, Any] = {"engine": "zarr", "consolidated": False}
    if filesystem.isfile(path):
        head = filesystem.cat_file(path, start=0, end=4)
        if not head.startswith((b"CDF", b"\x89HDF")):
            return None
        url, how = local_copy(url), {"engine": "scipy"}
        if head == b"\x89HDF":
            how = {"engine": "h5netcdf", "phony_dims": "sort"}
    try:
        dataset = open_dataset(url, name, **how)
    except InputError:  # it has no named axes, which the plain readers do not need
        return None
    layer = options.get("layer")
    is_there = layer in dataset if layer else any(v.ndim > 1 for v in dataset.data_vars.values())
    return dataset if is_there and not {"ome", "multiscales"} & dataset.attrs.keys() else None


def _labelled(
    array: Any,
    name: str | None,
    options: ReadOptions,
    time: str | None,
    times: object,
    url: str = "",
) -> Stack:
    refuse(options, ("band", "shape", "dtype"), "an array with a time axis")
    if hasattr(array, "data_vars"):
        array = variable_of(array, name, options.get("layer"))
    name = name or str(array.name or "the array")
    array = array.squeeze([dim for dim in array.dims[:-2] if array.sizes[dim] == 1])
    if time is not None and time not in array.dims:
        raise unknown(f"axis of {name}:", time, map(str, array.dims))
    if array.ndim != 3:
        raise _not_a_stack(name, array.shape)
    usual = (dim for dim in array.dims if axis_kind(array, dim) == STACKED)
    axis = time or next(usual, array.dims[0])
    first, second = (dim for dim in array.dims if dim != axis)
    across_first = axis_kind(array, first) == "x"
    array = array.transpose(axis, *((second, first) if across_first else (first, second)))
    found = Times.numbered(len(array))
    if times is not None:
        found = stated_times(times, len(array))
    elif axis in array.coords:
        found = coordinate_times(array[axis], name)
    template = xarray_raster(array.isel({axis: 0}), None, name=name)
    template.locations = (url,) if url else ()
    return Stack(name, partial(_step, array.variable, template), found)


def _step(variable: Any, template: Raster, index: int) -> Raster:
    raster = LabelledRaster(variable, template.name, (index,))
    raster.take_after(template)
    return north_up(raster)


def _of_raster(raster: Raster, options: ReadOptions, time: str | None, times: object) -> Stack:
    if time == CODED and len(raster.shape) == 2:
        refuse(options, ("phase", "threshold"), "pixels that hold their time")
        if times is None:
            raise InputError("--time values needs the values that are times, as in --times 1:23.")
        return Stack(raster.name, partial(_same, raster), stated_times(times), coded=True)
    if len(raster.shape) != 3:
        raise _not_a_stack(raster.name, raster.shape)
    refuse({"time": time}, ("time",), "an array without named axes", "Its first axis is time.")
    count = raster.shape[0]
    found = Times.numbered(count) if times is None else stated_times(times, count)
    return Stack(raster.name, partial(SomePlanes, raster), found)


def _same(raster: Raster, index: int) -> Raster:
    return raster


def _not_a_stack(name: str, shape: Sequence[int]) -> InputError:
    if len(shape) > 2:
        return InputError(f"{name} has shape {tuple(shape)}. Give three axes: time, y and x.")
    return InputError(
        f"{name} is one frame, which is too short a series. Give a file for each time or a raster "
        "with a band for each; or --time values, if its pixels hold their time."
    )
