"""The pictures of cells."""

from typing import Any

import numpy as np
import shapely

from vanhove.engine.core import Engine
from vanhove.results.table import ResultTable
from vanhove.subjects.laguerre.rows import CellRows
from vanhove.writers.ordering import in_order
from vanhove_estimators.laguerre.survey import Survey
from vanhove_tiling.points import PointSource

MAX_DRAWN = 100_000

_MOST_DOTS = 5000


def draw_cells(source: PointSource, survey: Survey, ax: Any) -> None:
    """Cells coloured by area, paler where they are not certain, and their generators.

    They are cut anew, since the table may have no polygons.
    """
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path as Outline

    engine, window = Engine(), source.window
    rows = in_order(list(CellRows.planned(engine, source, survey, polygons=True).batches(engine)))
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


def draw_volumes(table: ResultTable, unit: str, ax: Any) -> None:
    """The histogram of the cells that are certain and not empty."""
    rows = table.columns
    ax.hist(rows["volume"][rows["certain"] & rows["extreme"]], bins=40)
    ax.set_xlabel(f"size of a certain cell ({unit})", parse_math=False)
    ax.set_ylabel("cells")
