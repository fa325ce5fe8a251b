"""`vanhove.cells`."""

from __future__ import annotations

import time
from functools import partial
from typing import Any, Unpack

from vanhove.engine.core import Engine
from vanhove.options import Options, split
from vanhove.results.content import Drawing
from vanhove.results.finishing import result_of
from vanhove.results.plotting import write_picture
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove.results.table import ResultTable
from vanhove.subjects.laguerre.generators import open_generators, survey_of
from vanhove.subjects.laguerre.plots import MAX_DRAWN, draw_cells, draw_volumes
from vanhove.subjects.laguerre.rows import CUTTING, CellRows, Tally
from vanhove.writers.cells import CELL_SUFFIXES, read_cells, write_cells
from vanhove.writers.ordering import in_order
from vanhove.writers.outputs import PICTURE_SUFFIXES, Output, PathLike
from vanhove_tiling.errors import InputError
from vanhove_tiling.points import PointSource

MAX_IN_MEMORY = 3 * 10**7


@recorded("cells")
def cells(
    data: Any,
    /,
    output: PathLike | None = None,
    *,
    polygons: bool = False,
    picture: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Compute the Laguerre cell of every generator, clipped to the window.

    The cell of (x, h) holds the points y where |y − x|² + h is least. A column `radius` means
    h = −radius², and with neither column the cells are Voronoi cells.

    The table has a row for each generator, in input order: its `row` (from 1), its coordinates and
    marks, and then `volume`; `extreme`, whether that is above 0; `own_cell`, whether the generator
    lies in its cell; and `certain`, whether no generator outside the window could change the cell.
    The result gives the table as `to_pandas()`, and a column as `result["volume"]`.

    Args:
        data: Points, or anything that `vanhove.open` takes as points.
        output: Where to write the table, in bounded memory: .parquet or .csv; or .gpkg, which also
            gets the planar cells as polygons. Without it the table is kept in memory.
        polygons: Whether the table in memory gets a column `geometry` of shapely polygons.
        picture: Where to draw the planar cells: .png, .svg or .pdf.
        overwrite: Whether the outputs may replace what is there.
        **options: Those of `vanhove.measure`, on how to read and where to work.

    Examples:
        >>> cells({"x": [1, 3], "y": [1, 1], "h": [0, 2]}, window=(0, 4, 0, 2))["volume"].round(9)
        array([5., 3.])
    """
    read, run = split(options)
    table = None if output is None else Output.checked(output, overwrite, CELL_SUFFIXES)
    image = None if picture is None else Output.checked(picture, overwrite, PICTURE_SUFFIXES)
    if polygons and table and table.suffix != ".gpkg":
        raise InputError(f"{output} cannot hold polygons. End the output in .gpkg.")
    polygons = polygons or (table is not None and table.suffix == ".gpkg")
    source, warnings = open_generators(data, read)
    count = source.total
    _check_size(source, count, polygons, table, image)

    started, tally = time.perf_counter(), Tally()
    with Engine.start(run) as engine:
        survey = survey_of(engine, source)
        rows = CellRows.planned(engine, source, survey, polygons)
        batches = map(tally.add, rows.batches(engine))
        if table is None:
            kept = ResultTable.of(in_order(list(batches)))
        else:
            write_cells(table, batches, source.window, count)
            kept = ResultTable(partial(read_cells, table.path.absolute()), tally.counts["points"])
    drawings: dict[str, Drawing] = {}
    if source.window.ndim == 2 and count <= MAX_DRAWN:
        drawings["cells"] = partial(draw_cells, source, survey)
    elif count <= MAX_IN_MEMORY / 10:
        drawings["volumes"] = partial(
            draw_volumes, kept, source.window.length_unit(source.window.ndim)
        )
    result = result_of(
        {},
        source.window,
        source.window.volume,
        counts=tally.counts,
        warnings=[*source.warnings, *warnings, *tally.warnings()],
        run={**rows.plan.facts(), "tiles_reused": engine.reused[CUTTING], **engine.facts(started)},
        details={"cells": {**tally.counts, "volume": tally.volume}},
        _table=kept,
        _source=source,
        _drawings=drawings,
    )
    if image is not None:
        write_picture(result, image)
    return result


def _check_size(
    source: PointSource, count: float, polygons: bool, table: Output | None, image: Output | None
) -> None:
    if source.window.ndim == 3 and (polygons or image):
        raise InputError(
            f"Polygons and pictures are planar, and {source.name} has three coordinates. "
            "Leave them out, and write .parquet or .csv."
        )
    if image and count > MAX_DRAWN:
        raise InputError(
            f"A picture holds at most {MAX_DRAWN:,} cells, and there are about {count:,.0f}. "
            "Give a smaller --window with --outside drop."
        )
    if table is None and count > MAX_IN_MEMORY / (10 if polygons else 1):
        raise InputError(f"About {count:,.0f} cells are too many for memory. Give an output.")
