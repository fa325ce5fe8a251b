"""One or more independent copies of a random set, on one window."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from vanhove.options import ReadOptions, refuse
from vanhove.readers import opening
from vanhove.readers.kinds import is_from, is_model_file
from vanhove.readers.locations import located
from vanhove.readers.model_file import read_model_file
from vanhove_tiling.errors import InputError, whole
from vanhove_tiling.frames import Frames, ListedFrames, Times
from vanhove_tiling.region import Region
from vanhove_tiling.source import Source

MAX_COPIES = 10**5


def open_copies(
    data: Any, options: ReadOptions, copies: int | None, frames: bool, time: str | None
) -> list[Source]:
    """The items of a list, the frames of one input, or `copies` replicates of a model file."""
    items = list(data) if _is_list_of_inputs(data) else [data]
    if not items:
        raise InputError("There is no input. Give one, or a list of copies.")
    if copies is not None:
        refuse({"frames": frames or None, "time": time}, ("frames", "time"), "replicates")
        return _replicates(items, options, whole("copies", copies))
    if frames or time is not None:
        from vanhove.readers.series.frames import open_frames

        return _unpacked(open_frames(data, options, time))
    sources = [opening.open(item, **options) for item in items]
    if options.get("window") is None and not any(isinstance(item, Source) for item in items):
        sources = _on_common_box(items, sources, options)
    sources = [one for each in sources for one in _unpacked(each)]
    if len({(source.kind, getattr(source, "form", None)) for source in sources}) > 1:
        raise InputError("The inputs are not copies of one kind of set. Give each kind by itself.")
    return list(ListedFrames(sources, Times.numbered(len(sources)), "the copies"))


def _unpacked(source: Source) -> list[Source]:
    if not isinstance(source, Frames):
        return [source]
    first, *rest = source
    first = copy.copy(first)
    first.warnings += source.warnings
    return [first, *rest]


def _is_list_of_inputs(data: Any) -> bool:
    """A list of geometries, or of rows of numbers, is one input."""
    if not isinstance(data, list | tuple):
        return False
    first = next((item for item in data if item is not None), None)
    is_row = isinstance(first, list | tuple) and all(map(np.isscalar, first))
    return not (is_row or is_from("shapely", first))


def _replicates(items: list[Any], options: ReadOptions, count: int) -> list[Source]:
    if len(items) > 1 or not is_model_file(items[0]):
        raise InputError("copies is for one model file. Give copies of data as several inputs.")
    if count > MAX_COPIES:
        raise InputError(f"copies is {count:,}, and the limit is {MAX_COPIES:,}. Give fewer.")
    refuse(options, options.keys() - {"pixel_size", "unit", "seed"}, "a model file")
    model = read_model_file(*located(items[0]))
    first = model.sampling.get("replicate", 0)
    return [model.sample(**options, replicate=first + number) for number in range(count)]


def _on_common_box(items: list[Any], sources: list[Source], options: ReadOptions) -> list[Source]:
    """Copies that came without a window get the box around them all."""
    windows = [source.window for source in sources]
    boxes = [window for window in windows if isinstance(window, Region)]
    fixed = any(source.model is not None or source.describe().get("format") for source in sources)
    if fixed or len(boxes) < len(windows) or len(set(boxes)) == 1:
        return sources
    if len({(box.ndim, box.crs) for box in boxes}) > 1:
        raise InputError(
            "The copies differ in their axes or their CRS, or are in degrees. "
            "Save them all in one projected CRS."
        )
    lo, hi = np.min([box.lo for box in boxes], 0), np.max([box.hi for box in boxes], 0)
    common = Region(tuple(lo.tolist()), tuple(hi.tolist()))
    if _is_local_plane(boxes[0]):
        raise InputError("Copies in degrees need their common window. Give it with --window.")
    widened: ReadOptions = {**options, "window": common.bounds}
    sources = [opening.open(item, **widened) for item in items]
    sources[0].warnings += (
        f"No window was given, so the box {common} around all copies is used. It is a little "
        "smaller than the true window; give that with --window.",
    )
    return sources


def _is_local_plane(window: Region) -> bool:
    return "Local equal-area" in (window.crs or "")


def measured_places(places: Any, window: Any) -> Any:
    """Rows of coordinates from the data's own system to the one that they are measured in."""
    if not isinstance(window, Region) or not _is_local_plane(window):
        return places
    import pyproj

    plane = pyproj.CRS(window.crs)
    move = pyproj.Transformer.from_crs(plane.geodetic_crs, plane, always_xy=True)
    return np.column_stack([*move.transform(*places.T[:2]), places[:, 2:]])
