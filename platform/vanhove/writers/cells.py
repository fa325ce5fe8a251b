"""Cells as a table, or as polygons in a GeoPackage."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path

import shapely

from vanhove.writers.ordering import Columns, ordered
from vanhove.writers.outputs import Output
from vanhove.writers.tables import ROW_SUFFIXES, write_table
from vanhove_tiling.region import Region

CELLS_FORMAT = 1
CELL_SUFFIXES = (*ROW_SUFFIXES, ".gpkg")

_METADATA = {"vanhove_cells_format": str(CELLS_FORMAT)}


def write_cells(output: Output, batches: Iterable[Columns], window: Region, count: float) -> None:
    """Write about `count` rows, which may come in any order."""
    # The scratch files are as large as the output, and a system's own folder for them is small.
    with tempfile.TemporaryDirectory(prefix=".vanhove-", dir=output.path.parent) as folder:
        rows = ordered(map(_encoded, batches), Path(folder), window, count)
        if output.suffix == ".gpkg":
            _write_polygons(output, rows, window)
        else:
            write_table(output, rows, _METADATA)


def read_cells(path: Path) -> Columns:
    if path.suffix.lower() == ".gpkg":
        from pyogrio import raw

        facts, _, geometry, fields = raw.read(str(path))
        columns = dict(zip(facts["fields"], fields, strict=True))
        return {**columns, "geometry": shapely.from_wkb(geometry)}
    import pandas as pd

    is_text = path.suffix.lower() == ".csv"
    frame = pd.read_csv(path, engine="pyarrow") if is_text else pd.read_parquet(path)
    return {name: frame[name].to_numpy() for name in frame}


def _encoded(batch: Columns) -> Columns:
    return (
        {**batch, "geometry": shapely.to_wkb(batch["geometry"])} if "geometry" in batch else batch
    )


def _write_polygons(output: Output, batches: Iterable[Columns], window: Region) -> None:
    from pyogrio import raw

    pieces = window.polygon is not None  # a hole or an inlet can cut a cell in two
    with output.staged() as path, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for number, batch in enumerate(batches):
            geometry = batch.pop("geometry")
            raw.write(
                str(path),
                geometry,
                list(batch.values()),
                ["input_fid" if name == "fid" else name for name in batch],
                layer="cells",
                driver="GPKG",
                geometry_type="MultiPolygon" if pieces else "Polygon",
                promote_to_multi=pieces,
                crs=window.crs,
                append=number > 0,
                layer_metadata=_METADATA,
            )
