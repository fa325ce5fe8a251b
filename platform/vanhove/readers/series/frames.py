"""From whatever holds a series or a set of replicates to lazy frames."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, cast

from vanhove.options import ReadOptions, refuse
from vanhove.readers import opening
from vanhove.readers.kinds import (
    LAYER_SUFFIXES,
    TABLE_SUFFIXES,
    ends_in,
    is_from,
    is_model_file,
    is_path,
    may_be_layer,
    store_header,
)
from vanhove.readers.locations import (
    existing,
    located,
    matches,
    natural_order,
    numbering_gap,
)
from vanhove.readers.rasters.formats import array_raster, file_raster, images_in
from vanhove.readers.series.masks import FrameMask, StackedFrames
from vanhove.readers.series.stacks import stack_in_file, stack_in_memory
from vanhove.readers.series.times import stated_times, times_in_names
from vanhove_tiling.errors import InputError, shown
from vanhove_tiling.frames import Frames, ListedFrames, Times
from vanhove_tiling.source import Source


def open_frames(
    data: Any, options: ReadOptions, time: str | None = None, times: object = None
) -> Frames:
    """Open bands, a time axis, a list of files or arrays, polygons with times, or a series model.

    `time` names the column or axis that holds the times; `times` states them outright.
    """
    if isinstance(data, list | tuple) and len(data) == 1 and is_path(data[0]):
        data = data[0]
    if isinstance(data, Source) or is_model_file(data):
        refuse({"time": time, "times": times}, ("time", "times"), "a model or an open source")
        source = opening.open(data, **options)
        if not isinstance(source, Frames):
            raise InputError(f'{source.name} is one frame. Give several, or a model = "series".')
        return source
    options = cast(
        "ReadOptions", {k: v for k, v in options.items() if k != "seed" and v is not None}
    )
    if is_path(data):
        return _at_location(os.fspath(data), options, time, times)
    if is_from("geopandas", data):
        from vanhove.readers.layers import layer_in_memory
        from vanhove.readers.series.layers import layer_frames

        if layer := layer_in_memory(data):
            return layer_frames(layer, options, time, times)
    if isinstance(data, list | tuple):
        return _listed(data, options, time, times)
    return StackedFrames(stack_in_memory(data, options, time, times), options)


def _at_location(location: str, options: ReadOptions, time: str | None, times: object) -> Frames:
    if files := matches(location) or images_in(existing(location)):
        return _listed(files, options, time, times)
    url, name = located(location)
    if may_be_layer(url):
        from vanhove.readers.layers import layer_in_file
        from vanhove.readers.series.layers import layer_frames

        if layer := layer_in_file(url, name, options.get("layer")):
            return layer_frames(layer, options, time, times)
    if store_header(url):
        raise InputError(f"The tile store {name} is one frame. Give one store for each time.")
    return StackedFrames(stack_in_file(url, name, options, time, times), options)


def _stem(location: str) -> str:
    return shown(location).rstrip("/").rpartition("/")[2]


def _listed(items: Sequence[Any], options: ReadOptions, time: str | None, times: object) -> Frames:
    refuse({"time": time}, ("time",), "a list of frames", "Give their times with --times.")
    if not len(items):
        raise InputError("The list of frames is empty. Give a file or an array for each time.")
    found, names, warnings = None, [f"frame {i + 1}" for i in range(len(items))], []
    if all(map(is_path, items)):
        items = sorted(map(os.fspath, items), key=natural_order)
        names = [shown(item) for item in items]
        found = times_in_names([_stem(item) for item in items]) or times_in_names(names)
        if found is None and times is None and (gap := numbering_gap(names)):
            warnings.append(
                f"The files {gap}, and are numbered from 1 as if none were missing. "
                "Give --times otherwise."
            )
    sources = [_one(item, name, options) for item, name in zip(items, names, strict=True)]
    FrameMask.share_phase([source for source in sources if isinstance(source, FrameMask)])
    found = found if times is None else stated_times(times, len(items))
    name = f"{names[0]} and {len(items) - 1} more"
    frames = ListedFrames(sources, found or Times.numbered(len(items)), name)
    frames.warnings += tuple(warnings)
    return frames


def _one(item: Any, name: str, options: ReadOptions) -> Source:
    if is_path(item):
        url = existing(os.fspath(item))
        if not (ends_in(url, *LAYER_SUFFIXES, *TABLE_SUFFIXES, ".toml") or store_header(url)):
            return FrameMask(file_raster(url, name, options), options)
    elif getattr(item, "ndim", 0) > 1 and not hasattr(item, "columns"):
        raster = array_raster(item, options)
        raster.name = name
        return FrameMask(raster, options)
    return opening.open(item, **options)
