"""Cells as a table, as polygons in a GeoPackage, and as a picture."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from vanhove.writers.ordering import Columns, ordered
from vanhove.writers.outputs import Output
from vanhove.writers.tables import TABLE_SUFFIXES, write_table
from vanhove_tiling.region import Region

CELLS_FORMAT = 1
CELL_SUFFIXES = (*TABLE_SUFFIXES, ".gpkg")
MAX_DRAWN = 100_000

_METADATA = {"vanhove_cells_format": str(CELLS_FORMAT)}
_MOST_DOTS = 5000


def write_cells(output: Output, batches: Iterable[Columns], window: Region, count: float) -> None:
    """Write about `count` rows, which may come in any order."""
    # The scratch files are as large as the output, and a system's own folder for them is small.
    with tempfile.TemporaryDirectory(prefix=".vanhove-", dir=output.path.parent) as folder:
        rows = ordered(map(_encoded, batches), Path(folder), window, count)
        if output.suffix == ".gpkg":
            _write_polygons(output, rows, window)
        else:
            write_table(output, rows, _METADATA)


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


def write_picture(output: Output, draw: Callable[[Any], None]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 6), layout="compressed")
    draw(figure.add_subplot())
    with output.staged() as path:
        figure.savefig(path, dpi=150)


def draw_cells(ax: Any, rows: Columns, window: Region) -> None:
    """Cells coloured by area, paler where they are not certain, and their generators."""
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path as Outline

    shapes = shapely.orient_polygons(rows["geometry"])
    parts, owner = shapely.get_parts(shapes, return_index=True)
    parts, owner = parts[~shapely.is_empty(parts)], owner[~shapely.is_empty(parts)]
    outlines = [
        Outline.make_compound_path(
            *(Outline(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(p))
        )
        for p in parts
    ]
    fineness = min(1.0, 25 / len(parts) ** 0.5)
    drawn = PathCollection(outlines, edgecolors="white", linewidths=0.6 * fineness)
    drawn.set_array(rows["volume"][owner])
    drawn.set_alpha(np.where(rows["certain"][owner], 1.0, 0.5).tolist())
    ax.add_collection(drawn)
    if len(shapes) <= _MOST_DOTS:
        dots = (rows[axis][rows["extreme"]] for axis in "xy")
        ax.plot(*dots, ".", color="white", markersize=3 * fineness, markeredgewidth=0)
    ax.set(xlim=(window.lo[0], window.hi[0]), ylim=(window.lo[1], window.hi[1]), aspect="equal")
    ax.set_xlabel(f"x ({window.unit})", parse_math=False)
    ax.set_ylabel(f"y ({window.unit})", parse_math=False)
    bar = ax.figure.colorbar(drawn, ax=ax)
    bar.set_label(f"area ({window.length_unit(2)}); pale cells are not certain", parse_math=False)
