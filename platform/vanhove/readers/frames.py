"""From whatever holds a series or a set of replicates to lazy frames."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from fsspec.core import url_to_fs

from vanhove.options import ReadOptions, refuse
from vanhove.readers import opening
from vanhove.readers.arrays import is_from
from vanhove.readers.frame_masks import FrameMask, StackedFrames, share_phase
from vanhove.readers.frame_stacks import stack_in_file, stack_in_memory
from vanhove.readers.locations import existing, matches, shown, suffix_of
from vanhove.readers.raster_formats import array_raster, file_raster, images_in, natural_order
from vanhove.readers.suffixes import LAYER_SUFFIXES, TABLE_SUFFIXES
from vanhove.readers.times import stated_times, times_in_names
from vanhove_tiling.errors import InputError
from vanhove_tiling.frames import Frames, ListedFrames, Times
from vanhove_tiling.source import Source
from vanhove_tiling.store import Store


def open_frames(
    data: Any, options: ReadOptions, time: str | None = None, times: object = None
) -> Frames:
    """Open bands, a time axis, a list of files or arrays, polygons with times, or a series model.

    `time` names the column or axis that holds the times; `times` states them outright.
    """
    if isinstance(data, list | tuple) and len(data) == 1 and _is_path(data[0]):
        data = data[0]
    if isinstance(data, Source) or (
        _is_path(data) and suffix_of(os.fspath(data)).endswith(".toml")
    ):
        refuse({"time": time, "times": times}, ("time", "times"), "a model or an open source")
        source = opening.open(data, **options)
        if not isinstance(source, Frames):
            raise InputError(f'{source.name} is one frame. Give several, or a model = "series".')
        return source
    options = cast(
        "ReadOptions", {k: v for k, v in options.items() if k != "seed" and v is not None}
    )
    if _is_path(data):
        return _at_location(os.fspath(data), options, time, times)
    if is_from("geopandas", data):
        from vanhove.readers.frame_layers import layer_frames
        from vanhove.readers.layers import layer_in_memory

        if layer := layer_in_memory(data):
            return layer_frames(layer, options, time, times)
    if isinstance(data, list | tuple):
        return _listed(data, options, time, times)
    return StackedFrames(stack_in_memory(data, options, time, times), options)


def _is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def _at_location(location: str, options: ReadOptions, time: str | None, times: object) -> Frames:
    if files := matches(location) or images_in(existing(location)):
        return _listed(files, options, time, times)
    url, name = existing(location), shown(location)
    if suffix_of(url).endswith((*LAYER_SUFFIXES, ".parquet", ".pq")):
        from vanhove.readers.frame_layers import layer_frames
        from vanhove.readers.layers import layer_in_file

        if layer := layer_in_file(url, name, options.get("layer")):
            return layer_frames(layer, options, time, times)
    if _is_store(url):
        raise InputError(f"The tile store {name} is one frame. Give one store for each time.")
    return StackedFrames(stack_in_file(url, name, options, time, times), options)


def _is_store(url: str) -> bool:
    filesystem, path = url_to_fs(url)
    return bool(
        (suffix_of(url).endswith(".zarr") or filesystem.isdir(path)) and Store(url).header()
    )


def _stem(location: str) -> str:
    return shown(location).rstrip("/").rpartition("/")[2]


def _listed(items: Sequence[Any], options: ReadOptions, time: str | None, times: object) -> Frames:
    refuse({"time": time}, ("time",), "a list of frames", "Give their times with --times.")
    if not len(items):
        raise InputError("The list of frames is empty. Give a file or an array for each time.")
    found, names, warnings = None, [f"frame {i + 1}" for i in range(len(items))], []
    if all(map(_is_path, items)):
        items = sorted(map(os.fspath, items), key=natural_order)
        names = [shown(item) for item in items]
        found = times_in_names([_stem(item) for item in items]) or times_in_names(names)
        if found is None and times is None:
            warnings = _skipped(names)
    sources = [_one(item, name, options) for item, name in zip(items, names, strict=True)]
    share_phase([source for source in sources if isinstance(source, FrameMask)])
    found = found if times is None else stated_times(times, len(items))
    name = f"{names[0]} and {len(items) - 1} more"
    frames = ListedFrames(sources, found or Times.numbered(len(items)), name)
    frames.warnings += tuple(warnings)
    return frames


def _one(item: Any, name: str, options: ReadOptions) -> Source:
    if _is_path(item):
        url = existing(os.fspath(item))
        if not (
            suffix_of(url).endswith((*LAYER_SUFFIXES, *TABLE_SUFFIXES, ".toml")) or _is_store(url)
        ):
            return FrameMask(file_raster(url, name, options), options)
    elif getattr(item, "ndim", 0) > 1 and not hasattr(item, "columns"):
        raster = array_raster(item, options)
        raster.name = name
        return FrameMask(raster, options)
    return opening.open(item, **options)


def _skipped(names: Sequence[str]) -> list[str]:
    """A lost file would silently move every later frame."""
    found = [re.search(r"(\d+)\D*$", _stem(name)) for name in names]
    steps = np.diff([int(match[1]) for match in found if match])
    if not (all(found) and len(steps) and 0 < steps.min() < steps.max()):
        return []
    gap = int(np.argmax(steps > steps.min()))
    return [
        f"The files skip from {names[gap]} to {names[gap + 1]}, and are numbered from 1 as if none "
        "were missing. Give --times otherwise."
    ]
