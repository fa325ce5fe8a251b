"""Layers of geometries: vector files that GDAL reads, GeoParquet, and shapely arrays."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fsspec
import numpy as np
import pandas as pd
import shapely

from vanhove.readers.kinds import LAYER_SUFFIXES, PARQUET_SUFFIXES, ends_in, is_from
from vanhove.readers.locations import local_copy, unreadable
from vanhove.readers.wkb import geometries_of
from vanhove_tiling.errors import InputError, unknown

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
    if ends_in(url, ".gpkg") and _holds_only_rasters(path):
        return None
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


def _holds_only_rasters(path: str) -> bool:
    try:
        with closing(sqlite3.connect(f"{Path(path).as_uri()}?immutable=1", uri=True)) as package:
            kinds = {kind for (kind,) in package.execute("SELECT data_type FROM gpkg_contents")}
    except sqlite3.Error:  # GDAL says better what is wrong with it
        return False
    return "features" not in kinds and bool(kinds & {"tiles", "2d-gridded-coverage"})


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
