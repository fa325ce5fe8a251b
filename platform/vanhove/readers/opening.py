"""`vanhove.open`: from whatever the user has to a lazy source.

Readers are imported as they are needed, since GDAL, pandas and pyproj are each slow to load.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np

from vanhove.options import ReadOptions, given, refuse
from vanhove.readers.kinds import (
    TABLE_SUFFIXES,
    ends_in,
    has_columns,
    is_from,
    is_model_file,
    is_path,
    may_be_layer,
    store_header,
)
from vanhove.readers.locations import located, matches
from vanhove.readers.model_file import read_model_file
from vanhove.readers.rasters.formats import array_raster, file_raster, files_raster
from vanhove.readers.rasters.mask import RasterMask
from vanhove_tiling.errors import shown
from vanhove_tiling.source import Source
from vanhove_tiling.store import Store

if TYPE_CHECKING:
    from vanhove.readers.layers import Layer


def open(data: Any, /, **options: Unpack[ReadOptions]) -> Source:
    """Open a mask, points or shapes. Of a mask, only the header is read.

    Args:
        data: A path or URL, of a file, tile store or model file; a list, folder or pattern of
            images, taken as a mosaic or as slices; a NumPy, Dask, Zarr or xarray
            array, in (y, x) or (z, y, x) order; a data frame; a float array with a row of 2 or 3
            coordinates for each point; shapely geometries; or a source, which is returned as it is.
        phase: The value, or values, of the pixels that are the set. An image with two values needs
            none: the larger is the set.
        threshold: In place of `phase`: the set is the pixels with at least this value.
        band: The band of an image with several, from 1.
        nodata: The value of pixels outside the window, or "none". The default is the file's own.
            NaN and masked pixels are always outside.
        pixel_size: The sides of a pixel: one number, or one an axis in x, y, z order.
        unit: The name of the unit of length. It labels results and converts nothing.
        window: The bounds (x0, x1, y0, y1[, z0, z1]) in the data's coordinates, a polygon, or a
            file of polygons. For points and shapes, also a mask.
        window_layer: The layer of that file.
        layer: The layer, sheet or variable of a file with several.
        shape: The sides of a raw file, in x, y, z order.
        dtype: The type of a raw file's values, as NumPy names it. The default is "uint8".
        columns: Names for the columns of a table, in order.
        crs: The coordinate system, in place of the file's own; "none" for plain coordinates.
        outside: "drop" leaves out points outside the window, with a warning. By default they are
            an error.
        seed: For a model file, in place of its own seed. Observed data ignore it.

    Examples:
        >>> open(np.eye(4), pixel_size=30, unit="m")
        <vanhove mask: the array>
    """
    chosen = cast("ReadOptions", given(options, ReadOptions))
    seed = chosen.pop("seed", None)
    if isinstance(data, Source):
        refuse(chosen, chosen, "a source that is already open", "Give it to vanhove.open.")
        return data
    if is_path(data):
        return _open_location(os.fspath(data), chosen, seed)
    if isinstance(data, list | tuple) and data and all(map(is_path, data)):
        locations = [os.fspath(item) for item in data]
        if len(locations) == 1:
            return _open_location(locations[0], chosen, seed)
        name = f"{shown(locations[0])} and {len(locations) - 1} more"
        return RasterMask(files_raster(locations, name, chosen), chosen)
    if _has_geometries(data):
        from vanhove.readers.layers import layer_in_memory

        if layer := layer_in_memory(data):
            return _open_layer(layer, chosen)
    if _is_table(data, chosen):
        return _open_table(data, "the table", chosen)
    return RasterMask(array_raster(data, chosen), chosen)


def _open_location(location: str, options: ReadOptions, seed: int | None) -> Source:
    if images := matches(location):
        return RasterMask(files_raster(images, shown(location), options), options)
    url, name = located(location)
    if is_model_file(url):
        refuse(options, options.keys() - {"pixel_size", "unit"}, "a model file")
        return read_model_file(url, name).sample(
            **options, **({} if seed is None else {"seed": seed})
        )
    if may_be_layer(url):
        from vanhove.readers.layers import layer_in_file

        if layer := layer_in_file(url, name, options.get("layer")):
            return _open_layer(layer, options)
    if ends_in(url, *TABLE_SUFFIXES):
        return _open_table(url, name, options)
    if header := store_header(url):
        return _open_store(Store(url), header.get("kind"), name, options)
    return RasterMask(file_raster(url, name, options), options)


def _open_store(store: Store, kind: str | None, name: str, options: ReadOptions) -> Source:
    if kind == "shapes":
        from vanhove.readers.geometry.shapes import shapes_of_store

        return shapes_of_store(store, name, options)
    refuse(options, options, "a tile store", "Give it to `vanhove tile`, which fixes it for good.")
    if kind == "points":
        from vanhove_tiling.point_store import StoredPoints

        return StoredPoints(store, name)
    from vanhove_tiling.mask_store import StoredMask

    return StoredMask(store, name)


def _open_layer(layer: Layer, options: ReadOptions) -> Source:
    if layer.has_points():
        from vanhove.readers.geometry.points import points_of_layer

        return points_of_layer(layer, options)
    from vanhove.readers.geometry.shapes import shapes_of_layer

    return shapes_of_layer(layer, options)


def _open_table(data: Any, name: str, options: ReadOptions) -> Source:
    from vanhove.readers.geometry.points import points_of_table
    from vanhove.readers.tables.batches import table_batches

    frames = table_batches(data, name, options.get("columns"), options.get("layer"))
    return points_of_table(frames, name, options)


def _has_geometries(data: Any) -> bool:
    if isinstance(data, list | tuple) or (isinstance(data, np.ndarray) and data.dtype == object):
        return any(is_from("shapely", item) for item in data)
    return is_from("shapely", data) or is_from("geopandas", data)


def _is_table(data: Any, options: ReadOptions) -> bool:
    if not isinstance(data, np.ndarray):
        return has_columns(data)
    if data.dtype.names or (data.ndim == 2 and "columns" in options):
        return True
    # No mask is two or three floats wide, unless the user names its phase.
    narrow = data.ndim == 2 and data.shape[1] in (2, 3) and data.dtype.kind == "f"
    return narrow and not options.keys() & {"phase", "threshold", "nodata", "pixel_size"}
