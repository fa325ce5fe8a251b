"""Frames written out: as the bands of a GeoTIFF, or along the time axis of Zarr or .npy."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove.engine.core import DEFAULT_MEMORY
from vanhove.engine.progress import progress_bar
from vanhove.writers.geotiff import open_geotiff, placement_of, rows_and_columns
from vanhove.writers.outputs import Output, PathLike
from vanhove.writers.tables import write_table
from vanhove_estimators.poisson import random_key
from vanhove_estimators.series.model import DiscFrames
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.frames import Frames, Times
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.region import Region
from vanhove_tiling.source import Demand, Source
from vanhove_tiling.window import PixelWindow, Window

FRAME_SUFFIXES = (".tif", ".tiff", ".zarr", ".npy")
FRAMES_FORMAT = 1
NODATA = 255
MAX_BANDS = 65535

_PIECE = 2048
_PIXELS_A_SIDE = 1024
_FORECAST_STREAM = 6

_Pieces = Iterator[tuple[int, Box[int], NDArray[np.uint8]]]


def write_frames(source: Source, output: PathLike, overwrite: bool) -> None:
    """Write simulated frames, and beside them any covariates as NAME.covariates.csv."""
    assert isinstance(source, Frames)
    checked = Output.checked(output, overwrite, FRAME_SUFFIXES)
    covariates, table = getattr(source, "covariates", None), None
    if covariates is not None:
        table = Output.checked(checked.path.with_suffix(".covariates.csv"), overwrite, (".csv",))
    _write(source, checked)
    if table is not None:
        write_table(table, [covariates])


def write_forecast(
    output: Output,
    window: Window,
    last: Source | None,
    times: Times,
    intensity: Floats,
    radius: Any,
    seed: int,
) -> None:
    """Write a Boolean model for each time ahead, on the grid and with the holes of `last`."""
    if not np.isfinite(intensity).all() or (isinstance(radius, float) and math.isnan(radius)):
        raise InputError(
            "A simulated mask needs a radius and a forecast, and one of them is undefined. "
            "Give a table with coverage and use the default method, or leave out the output."
        )
    if isinstance(window, Region):
        window, last = _pixels_of(window)
    assert isinstance(window, PixelWindow)
    frames = DiscFrames.of(window, times, radius, intensity, random_key(seed, 0, _FORECAST_STREAM))
    _write(frames, output, last if isinstance(last, MaskSource) else None)


def _pixels_of(region: Region) -> tuple[PixelWindow, MaskSource]:
    from vanhove_tiling.shape_leaves import ShapesInMemory
    from vanhove_tiling.shape_mask import ShapeMask

    side = math.sqrt(region.extent.size) / _PIXELS_A_SIDE
    outline = ShapeMask(ShapesInMemory("the window", region, "polygons", []), side)
    return outline.window, outline


def _write(frames: Frames, output: Output, holes: MaskSource | None = None) -> None:
    window = frames.window
    assert isinstance(window, PixelWindow)
    if output.suffix.startswith(".tif") and len(frames) > MAX_BANDS:
        raise InputError(f"A GeoTIFF holds up to {MAX_BANDS:,} frames. End the output in .zarr.")
    write = {".zarr": _write_zarr, ".npy": _write_npy}.get(output.suffix, _write_geotiff)
    with output.staged() as path:
        write(path, frames.times, window, _pieces(frames, holes))


def _pieces(frames: Frames, holes: MaskSource | None) -> _Pieces:
    grid = Grid(frames.window.extent, (_PIECE, _PIECE))
    if holes is not None:
        holes = holes.for_pass(grid, Demand((0, 0), DEFAULT_MEMORY, 1.0))
    with progress_bar("Writing", len(frames) * len(grid), None) as advance:
        for index, frame in enumerate(frames):
            assert isinstance(frame, MaskSource)
            for box in grid:
                pixels = frame.read(box).foreground.cropped(box).unpack().view(np.uint8)
                if holes is not None:
                    pixels[~holes.read(box).valid.cropped(box).unpack()] = NODATA
                yield index, box, pixels
                advance()


def _write_npy(path: Path, times: Times, window: PixelWindow, pieces: _Pieces) -> None:
    array = np.lib.format.open_memmap(path, "w+", np.uint8, (len(times), *window.shape))
    for index, box, pixels in pieces:
        array[index][box.slices()] = pixels
    array.flush()


def _write_geotiff(path: Path, times: Times, window: PixelWindow, pieces: _Pieces) -> None:
    height, width = window.shape
    profile = {"height": height, "width": width, "count": len(times), "dtype": "uint8"}
    layout = {"tiled": True, "interleave": "band", "photometric": "minisblack", "nodata": NODATA}
    with open_geotiff(path, placement_of(window), window.crs, **profile, **layout) as image:
        image.update_tags(length_unit=window.unit, vanhove_frames_format=FRAMES_FORMAT)
        image.descriptions = [times.label(index) for index in range(len(times))]
        for index, box, pixels in pieces:
            image.write(pixels, index + 1, window=rows_and_columns(box))


def _write_zarr(path: Path, times: Times, window: PixelWindow, pieces: _Pieces) -> None:
    import zarr

    group = zarr.create_group(path, attributes={"vanhove_frames_format": FRAMES_FORMAT})
    mask = group.create_array(
        "mask",
        shape=(len(times), *window.shape),
        chunks=(1, *(min(n, _PIECE) for n in window.shape)),
        dtype="uint8",
        fill_value=NODATA,  # so that a lost chunk is no empty frame
        dimension_names=["time", "y", "x"],
        attributes={"nodata": NODATA},
    )
    for index, box, pixels in pieces:
        rows, columns = box.slices()
        mask[index, rows, columns] = pixels
    since = {"M": "months", "D": "days", "s": "seconds"}.get(times.dates or "")
    axes = {"time": (times.values, {"units": f"{since} since 1970-01-01"} if since else {})}
    place = {"units": "degrees" if window.geographic else window.unit}
    place |= {"crs_wkt": window.crs} if window.crs else {}
    centres = window.grid_centres(Grid(window.extent, (1, 1)))
    axes |= {name: (values, place) for name, values in zip("yx", centres, strict=False)}
    for name, (values, attributes) in axes.items():
        group.create_array(
            name,
            data=values,
            fill_value=np.nan,
            dimension_names=[name],
            attributes=dict(attributes),
        )
