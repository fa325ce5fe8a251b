"""Maps with one pixel a cell of a grid, written a box at a time as GeoTIFF or Zarr."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from vanhove.writers.geotiff import open_geotiff, rows_and_columns
from vanhove.writers.outputs import Output, PathLike
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.window import Window

MAP_FORMAT = 1

Layers = Mapping[str, tuple[Floats, str]]  # values in array order, and their unit
#: Takes a box of pixels, and the values of each layer in it.
Write = Callable[[Box[int], Iterable[Floats]], None]

_CHUNK = {2: 512, 3: 64}
_GDAL_CACHE = 2**28


def map_output(
    path: PathLike, overwrite: bool, window: Window, others: Sequence[str] = ()
) -> Output:
    """The output of a map, which may instead have one of the `others` as its suffix."""
    output = Output.checked(path, overwrite, (".tif", ".tiff", ".zarr", *others))
    if window.ndim == 3 and output.suffix.startswith(".tif"):
        raise InputError("A GeoTIFF cannot hold maps of a volume. End the output in .zarr.")
    return output


def write_maps(output: Output, layers: Layers, window: Window, grid: Grid[Any]) -> None:
    """Write maps that are whole in memory."""
    with open_map(
        output, {name: unit for name, (_, unit) in layers.items()}, window, grid
    ) as write:
        write(Box.of_shape(grid.shape), [values for values, _ in layers.values()])


@contextmanager
def open_map(
    output: Output, units: Mapping[str, str], window: Window, grid: Grid[Any]
) -> Iterator[Write]:
    """A map with a layer for each of `units`. It appears only if the block ends without error."""
    with output.staged() as path:
        if output.suffix == ".zarr":
            yield _zarr(path, units, window, grid)
        else:
            with _geotiff(path, units, window, grid) as write:
                yield write


@contextmanager
def _geotiff(
    path: Path, units: Mapping[str, str], window: Window, grid: Grid[Any]
) -> Iterator[Write]:
    import rasterio

    height, width = grid.shape
    layout = {"height": height, "width": width, "count": len(units), "tiled": True, "zlevel": 1}
    transform = window.grid_transform(grid)
    with (
        rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE),
        open_geotiff(
            path, transform, window.crs, dtype="float64", nodata=np.nan, **layout
        ) as image,
    ):
        image.descriptions, image.units = list(units), list(units.values())
        image.update_tags(vanhove_map_format=MAP_FORMAT)

        def write(box: Box[int], layers: Iterable[Floats]) -> None:
            image.write(np.stack(list(layers)), window=rows_and_columns(box))

        yield write


def _zarr(path: Path, units: Mapping[str, str], window: Window, grid: Grid[Any]) -> Write:
    import zarr

    axes, transform = list("zyx"[-window.ndim :]), list(window.grid_transform(grid))
    group = zarr.create_group(
        path,
        attributes={"vanhove_map_format": MAP_FORMAT, "crs": window.crs, "transform": transform},
    )
    for axis, centres in zip(axes, window.grid_centres(grid), strict=False):
        group.create_array(axis, data=centres, fill_value=np.nan, dimension_names=[axis])
    arrays = [
        group.create_array(
            name,
            shape=grid.shape,
            chunks=tuple(min(n, _CHUNK[window.ndim]) for n in grid.shape),
            dtype="float64",
            fill_value=np.nan,
            dimension_names=axes,
            attributes={"units": unit},
        )
        for name, unit in units.items()
    ]

    def write(box: Box[int], layers: Iterable[Floats]) -> None:
        for array, values in zip(arrays, layers, strict=True):
            array[box.slices()] = values

    return write
