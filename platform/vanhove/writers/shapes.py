"""Shapes into a tile store, or into a vector file."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import shapely

from vanhove.engine.core import Engine
from vanhove.writers.outputs import Output, PathLike
from vanhove_tiling.shape_store import finish_shapes, write_leaves
from vanhove_tiling.shapes import ShapeSource
from vanhove_tiling.source import Source
from vanhove_tiling.store import Store

_DRIVERS = {".gpkg": "GPKG", ".fgb": "FlatGeobuf"}
_SCHEMA = pa.schema([("grain", pa.int64()), ("geometry", pa.binary())])


def write_shape_store(engine: Engine, source: Source, store: Store, overwrite: bool) -> None:
    """One process writes, since leaves are sorted from the stream and serve any tiling."""
    assert isinstance(source, ShapeSource)
    window = source.window
    store.create({"kind": "shapes"}, overwrite)
    index = write_leaves(store, source.groups(window.lo, window.hi))
    finish_shapes(store, window, source.form, index, source.warnings, source.fitted)


def write_shape_file(source: Source, output: PathLike, overwrite: bool) -> None:
    """A feature for each segment, triangle or polygon."""
    assert isinstance(source, ShapeSource)
    target = Output.checked(output, overwrite, (".zarr", ".parquet", *_DRIVERS))
    kind = ("LineString" if source.form == "lines" else "Polygon") + " Z" * (source.window.ndim - 2)
    with target.staged() as path:
        if target.suffix == ".parquet":
            _write_geoparquet(path, source, kind)
            return
        import pyogrio

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_arrow(
                pa.RecordBatchReader.from_batches(_SCHEMA, _batches(source)),
                path,
                layer=source.form,
                driver=_DRIVERS[target.suffix],
                geometry_name="geometry",
                geometry_type=kind,
                crs=source.window.crs,
            )


def _batches(source: ShapeSource) -> Iterator[Any]:
    for group in source.groups(source.window.lo, source.window.hi):
        encoded = shapely.to_wkb(group.geometries(), flavor="iso")
        yield pa.record_batch([group.grain, encoded], schema=_SCHEMA)


def _write_geoparquet(path: Path, source: ShapeSource, kind: str) -> None:
    import pyarrow.parquet as pq
    import pyproj

    crs = source.window.crs and pyproj.CRS(source.window.crs).to_json_dict()
    column = {"encoding": "WKB", "geometry_types": [kind], "crs": crs}
    geo = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}}
    with pq.ParquetWriter(path, _SCHEMA.with_metadata({"geo": json.dumps(geo)})) as writer:
        for batch in _batches(source):
            writer.write_batch(batch)
