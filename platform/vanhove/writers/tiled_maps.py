"""Maps that are too large for memory, written a box at a time as GeoTIFF or Zarr."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from vanhove.writers.maps import MAP_FORMAT, open_geotiff
from vanhove.writers.outputs import Output
from vanhove_estimators.estimates import Floats
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.window import Window

#: Takes a box of pixels, and the values of each layer in it.
Write = Callable[[Box[int], Iterable[Floats]], None]

_CHUNK = {2: 512, 3: 64}
_GDAL_CACHE = 2**28


@contextmanager
def tiled_map(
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
            image.write(np.stack(list(layers)), window=tuple(zip(box.lo, box.hi, strict=True)))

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
