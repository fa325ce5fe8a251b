"""Maps with one pixel a cell of a grid, as GeoTIFF or Zarr."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vanhove.writers.outputs import Output, PathLike
from vanhove_estimators.estimates import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Grid
from vanhove_tiling.window import Transform, Window

MAP_FORMAT = 1

Layers = Mapping[str, tuple[Floats, str]]  # values in array order, and their unit


def map_output(path: PathLike, overwrite: bool, window: Window) -> Output:
    output = Output.checked(path, overwrite, (".tif", ".tiff", ".zarr"))
    if window.ndim == 3 and output.suffix != ".zarr":
        raise InputError("A GeoTIFF cannot hold maps of a volume. End the output in .zarr.")
    return output


def write_maps(output: Output, layers: Layers, window: Window, grid: Grid[Any]) -> None:
    with output.staged() as path:
        write = _write_zarr if output.suffix == ".zarr" else _write_geotiff
        write(path, layers, window, grid)


def open_geotiff(path: Path, transform: Transform, crs: str | None, **profile: Any) -> Any:
    """A new GeoTIFF, to be closed by the caller."""
    import rasterio

    placement = {"transform": rasterio.Affine(*transform), "crs": crs}
    options = {"driver": "GTiff", "compress": "deflate", "bigtiff": "if_safer"}
    return rasterio.open(path, "w", **options, **placement, **profile)


def _write_geotiff(path: Path, layers: Layers, window: Window, grid: Grid[Any]) -> None:
    height, width = grid.shape
    shape = {"height": height, "width": width, "count": len(layers)}
    transform = window.grid_transform(grid)
    with open_geotiff(
        path, transform, window.crs, dtype="float64", nodata=np.nan, **shape
    ) as image:
        image.write(np.stack([values for values, _ in layers.values()]))
        image.descriptions = list(layers)
        image.units = [unit for _, unit in layers.values()]
        image.update_tags(vanhove_map_format=MAP_FORMAT)


def _write_zarr(path: Path, layers: Layers, window: Window, grid: Grid[Any]) -> None:
    import zarr

    transform, axes = window.grid_transform(grid), list("zyx"[-window.ndim :])
    facts = {"vanhove_map_format": MAP_FORMAT, "crs": window.crs, "transform": list(transform)}
    group = zarr.create_group(path, attributes=facts)
    for name, (values, unit) in layers.items():
        group.create_array(
            name, data=values, fill_value=np.nan, dimension_names=axes, attributes={"units": unit}
        )
    for axis, centres in zip(axes, window.grid_centres(grid), strict=False):
        group.create_array(axis, data=centres, fill_value=np.nan, dimension_names=[axis])
