"""Layers of geometries: vector files that GDAL reads, GeoParquet, and shapely arrays."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import fsspec
import numpy as np
import pandas as pd
import pyproj
import shapely

from vanhove.readers.kinds import LAYER_SUFFIXES, PARQUET_SUFFIXES, ends_in, is_from, may_be_layer
from vanhove.readers.locations import existing, local_copy, unreadable
from vanhove.readers.wkb import geometries_of
from vanhove_tiling.errors import InputError, shown, unknown

_BATCH = 2**16

Batch = tuple[Any, Any]  # an array of geometries, None where there is none; a frame of attributes


@dataclass(frozen=True)
class Layer:
    name: str
    crs: Any
    #: At least one batch of features, in the order of the input.
    batches: Callable[[], Iterator[Batch]]

    def has_points(self) -> bool:
        """Whether the first geometries are points, and not lines or polygons."""
        geometries, _ = next(self.batches())
        return bool(shapely.get_dimensions(geometries).max(initial=-1) == 0)


def layer_in_memory(data: Any) -> Layer | None:
    """A shapely geometry, an array or list of them, or a GeoPandas object; else None."""
    crs, attributes = getattr(data, "crs", None), None
    if is_from("geopandas", data):
        if data.ndim == 2:
            attributes = pd.DataFrame(data.drop(columns=data.geometry.name))
        geometries = np.asarray(data.geometry.array)
    elif isinstance(data, shapely.Geometry):
        geometries = np.array([data])
    elif isinstance(data, list | tuple) or (isinstance(data, np.ndarray) and data.dtype == object):
        if not any(isinstance(item, shapely.Geometry) for item in data):
            return None
        geometries = np.array(data, dtype=object)
    else:
        return None
    table = pd.DataFrame(index=range(len(geometries))) if attributes is None else attributes
    return Layer("the geometries", crs, lambda: iter([(geometries, table)]))


def layer_in_file(url: str, name: str, layer: str | None, option: str = "--layer") -> Layer | None:
    """A layer of a vector file; None for other files, and for Parquet without geometry."""
    if ends_in(url, *PARQUET_SUFFIXES, ".geoparquet"):
        return _geoparquet(url, name)
    if not ends_in(url, *LAYER_SUFFIXES):
        return None
    import pyogrio

    path = local_copy(url)
    errors = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)
    try:
        names = [title for title, kind in pyogrio.list_layers(path) if kind]
        if layer is None and len(names) != 1:
            raise InputError(
                f"{name} has {len(names)} layers ({', '.join(names)}). Choose one with {option}."
            )
        if layer is not None and layer not in names:
            raise unknown(f"layer of {name}:", layer, names)
        chosen = layer or names[0]
        crs = pyogrio.read_info(path, layer=chosen)["crs"]
    except errors as error:
        raise unreadable(name, error) from error

    def batches() -> Iterator[Batch]:
        try:
            with pyogrio.open_arrow(path, layer=chosen, batch_size=_BATCH, use_pyarrow=True) as (
                meta,
                reader,
            ):
                yield from _decoded(reader, reader.schema, meta["geometry_name"] or "wkb_geometry")
        except (*errors, OSError, shapely.errors.GEOSException) as error:
            raise unreadable(name, error) from error

    return Layer(name, crs, batches)


def _geoparquet(url: str, name: str) -> Layer | None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with fsspec.open(url) as file:
            schema = pq.read_schema(file)
    except pa.ArrowException as error:
        raise unreadable(name, error) from error
    if b"geo" not in (schema.metadata or {}):
        return None
    geo = json.loads(schema.metadata[b"geo"])
    column = geo["columns"][geo["primary_column"]]
    if column["encoding"] != "WKB":
        raise InputError(f"{name} encodes geometry as {column['encoding']}. Save it as WKB.")

    def batches() -> Iterator[Batch]:
        with fsspec.open(url) as file:
            yield from _decoded(
                pq.ParquetFile(file).iter_batches(_BATCH), schema, geo["primary_column"]
            )

    return Layer(name, column.get("crs", "OGC:CRS84"), batches)


def _decoded(batches: Any, schema: Any, column: str) -> Iterator[Batch]:
    stream = iter(batches)
    batch = next(stream, schema.empty_table())
    while batch is not None:
        frame = batch.to_pandas()
        yield geometries_of(frame.pop(column).to_numpy(object)), frame
        batch = next(stream, None)


def window_polygon(window: Any, layer: str | None, crs: Any) -> Any:
    """The union of the polygons of a file or an object, in `crs` if both have one."""
    if isinstance(window, str | os.PathLike):
        name = shown(os.fspath(window))
        if not may_be_layer(window):
            raise InputError(f"window is {name!r}. Give X0,X1,Y0,Y1, or a file of polygons.")
        found = layer_in_file(existing(os.fspath(window)), name, layer, "--window-layer")
    else:
        found = layer_in_memory(window)
    if found is None:
        raise InputError("The window holds no polygon. Give X0,X1,Y0,Y1, or a layer of polygons.")
    return union_in_crs(np.concatenate([part for part, _ in found.batches()]), found.crs, crs)


def union_in_crs(geometries: Any, own: Any, crs: Any) -> Any:
    """The union of the polygons among `geometries`, moved from the CRS `own` to `crs`."""
    parts = shapely.force_2d(geometries[shapely.get_dimensions(geometries) == 2])
    polygon = shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))
    if polygon.is_empty:
        raise InputError("The window holds no polygon. Give X0,X1,Y0,Y1, or a layer of polygons.")
    if not (crs and own) or pyproj.CRS(crs).equals(own, ignore_axis_order=True):
        return polygon
    try:
        move = pyproj.Transformer.from_crs(own, crs, always_xy=True).transform
        moved = shapely.transform(
            polygon.segmentize(polygon.length / 1024), move, interleaved=False
        )
        if np.isfinite(moved.bounds).all():
            return moved
    except (pyproj.exceptions.ProjError, shapely.errors.GEOSException):
        pass
    raise InputError(
        f"The window is in the CRS {pyproj.CRS(own).name!r}, and cannot be moved to the "
        f"data's, {pyproj.CRS(crs).name!r}. Save both in one CRS, or give --crs none."
    )
