"""Tables and point layers as sources of marked points."""

from __future__ import annotations

import itertools
import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from vanhove.options import ReadOptions, refuse
from vanhove.readers.geometry.projection import Projection
from vanhove.readers.layers import Layer
from vanhove.readers.tables.headers import PLANES, SAMPLE_ROWS, is_unnamed, split_unit
from vanhove.readers.tables.lines import lines_of, show_lines
from vanhove.readers.tables.numerals import numbers
from vanhove.readers.units import is_length, short_unit
from vanhove_tiling.errors import SHOWN_ROWS, InputError, show_rows, unknown
from vanhove_tiling.point_leaves import LeafPoints, PointsInMemory
from vanhove_tiling.point_store import StoredPoints, finish_points, write_leaves
from vanhove_tiling.points import Points
from vanhove_tiling.region import Region
from vanhove_tiling.sorting import Spill
from vanhove_tiling.store import scratch_store

#: Inputs with more points are sorted into a temporary tile store.
IN_MEMORY = 2**21

_DEGREES = re.compile(r"lat.*|.*[(\[]\s*(°|dd|deg|lat).*")
# A number with something about it, such as "3 m", "<0.5" or "12%".
_NEARLY_A_NUMBER = r"[-+<>~]?\s*\d[\d.,]*\s*[^\d\s]{0,3}"


def points_of_table(frames: Iterator[Any], name: str, options: ReadOptions) -> LeafPoints:
    first = next(frames)
    headings = {split_unit(column)[0]: column for column in reversed(first.columns)}
    planes = [[headings[a] for a in pair] for pair in PLANES if headings.keys() >= set(pair)]
    plane = next(iter(planes), None)
    if plane is None:
        raise InputError(
            f"{name} has no columns x and y, only {', '.join(first)}. "
            "Name all its columns in order with --columns."
        )
    axes = [*plane, *([headings["z"]] if "z" in headings else [])]
    # A GIS exports x and y beside the columns that they were made from.
    in_degrees = any(
        _DEGREES.fullmatch(y)
        and np.allclose(numbers(first[y]), numbers(first[plane[1]]), equal_nan=True)
        for _, y in planes
    )
    unit = "m" if in_degrees else _unit_in(axes[0])
    for axis in axes[2 * in_degrees :]:
        if unit and _unit_in(axis) not in (None, unit):
            raise InputError(f"The column {axis!r} of {name} is not in {unit}. Use one unit.")
    # "radius (m)" is the radius, provided that the coordinates are in metres too.
    marks = {
        plain if unit and _unit_in(column) == unit and plain not in first else column: column
        for column in _numeric(first, axes)
        for plain in split_unit(column)[:1]
    }
    batches = (
        Points(
            np.column_stack([numbers(frame[axis]) for axis in axes]),
            {mark: numbers(frame[column]) for mark, column in marks.items()},
            lines_of(frame),
        )
        for frame in itertools.chain([first], frames)
    )
    if unit and not in_degrees and "crs" not in options:
        options = {"unit": unit, **options}
    return _gather(batches, name, "EPSG:4326" if in_degrees else None, options)


def _unit_in(heading: str) -> str | None:
    unit = short_unit(split_unit(heading)[1])
    return unit if is_length(unit) else None


def points_of_layer(layer: Layer, options: ReadOptions) -> LeafPoints:
    def batches() -> Iterator[Points]:
        done, marks, has_z = 0, None, False
        for geometries, attributes in layer.batches():
            table = attributes.rename(columns=lambda column: str(column).strip().lower())
            table = table.loc[:, ~table.columns.duplicated()]  # of Name and name, the first
            if marks is None:
                marks = _numeric(table, ["x", "y", "z"])
                # A height of zero throughout is how many programs save planar points.
                has_z = bool(
                    np.nan_to_num(shapely.get_coordinates(geometries, include_z=True)[:, 2]).any()
                )
            single = (shapely.get_dimensions(geometries) == 0) & (
                shapely.get_num_coordinates(geometries) == 1
            )
            if not single.all():
                raise InputError(
                    f"{layer.name} has something other than one point in "
                    f"{show_rows((done + np.flatnonzero(~single)).tolist())}. "
                    "Remove those features, or split them into single points."
                )
            done += len(geometries)
            xyz = shapely.get_coordinates(geometries, include_z=has_z)
            yield Points(xyz, {mark: numbers(table[mark]) for mark in marks})

    return _gather(batches(), layer.name, layer.crs, options, heights=True)


def _numeric(frame: Any, taken: Iterable[str]) -> list[str]:
    """The columns that are marks. Text, such as the name of a species, is none."""
    others = [column for column in frame if column not in taken and frame[column].dtype.kind != "M"]
    return [column for column in others if frame.empty or _is_mark(frame[column])]


def _is_mark(column: Any) -> bool:
    """Unreadable numbers are a mark with gaps, so that an analysis that needs it names the rows."""
    if np.isfinite(numbers(column)).any():
        return True
    cells = column.dropna().head(SAMPLE_ROWS).astype("string")
    if cells.empty:
        return not is_unnamed(column.name)
    return bool(cells.str.fullmatch(_NEARLY_A_NUMBER).all())


class _Intake:
    """Checks and projects batches of points, and notes what the source must know of them all."""

    def __init__(
        self, first: Points, name: str, crs: Any, options: ReadOptions, heights: bool
    ) -> None:
        """`heights` says that a third coordinate may be a mere altitude, as a GPS records it."""
        refuse(options, ("phase", "threshold", "band", "nodata", "pixel_size"), "points")
        self._name, self._outside = name, options.get("outside", "error")
        if self._outside not in ("error", "drop"):
            raise unknown("value of outside:", self._outside, ["error", "drop"])
        self._projection = Projection.of(crs, first.xyz, options, name)
        self._window = self._projection.given_window(options, closed=True)
        self.ndim = first.xyz.shape[1]
        self._flattened = bool(heights and self._window and self._window.ndim < self.ndim)
        self.ndim -= self._flattened
        if self._window and self._window.ndim != self.ndim:
            raise InputError(
                f"The points of {name} have {self.ndim} coordinates, and the window has "
                f"{self._window.ndim}. Give bounds for each, or rename z with --columns."
            )
        self._lo, self._hi = np.full(self.ndim, np.inf), np.full(self.ndim, -np.inf)
        self._rows = self._dropped = 0
        self._first_dropped: list[int] = []
        self.gaps: dict[str, list[int]] = {mark: [] for mark in first.marks}

    def admit(self, batch: Points) -> Points:
        """The `rows` of a batch come as the lines of its file, if any, and leave as its rows."""
        rows = self._rows + np.arange(len(batch))
        self._rows += len(batch)
        points = replace(batch, xyz=self._projection.project(batch.xyz[:, : self.ndim]), rows=rows)
        if not np.isfinite(points.xyz).all():
            bad = ~np.isfinite(points.xyz).all(1)
            raise InputError(
                f"A coordinate of {self._name} is missing or not a number in "
                f"{show_rows(rows[bad].tolist())}, counted from the first row of data"
                f"{show_lines(batch.rows, bad)}. Correct or remove them."
            )
        if self._window and not (inside := self._window.contains(points.xyz)).all():
            self._drop(rows[~inside].tolist(), show_lines(batch.rows, ~inside))
            points, rows = points[inside], rows[inside]
        for mark, values in points.marks.items():
            gaps = self.gaps[mark]
            gaps += rows[~np.isfinite(values)][: SHOWN_ROWS + 1 - len(gaps)].tolist()
        self._lo = np.minimum(self._lo, [v.min(initial=np.inf) for v in points.xyz.T])
        self._hi = np.maximum(self._hi, [v.max(initial=-np.inf) for v in points.xyz.T])
        return points

    def close(self) -> tuple[Region, tuple[str, ...]]:
        """The window and the warnings, once every batch is in."""
        window = self._window or self._projection.bounding_window(self._lo, self._hi, self._name)
        warnings = self._projection.warnings(window, given=self._window is not None)
        if self._flattened:
            warnings.append("The points have heights, which are ignored in a planar window.")
        if self._dropped:
            warnings.append(
                f"{self._dropped:,} of {self._rows:,} points lie outside the window and are left "
                f"out: {show_rows(self._first_dropped)}."
            )
        return window, tuple(warnings)

    def _drop(self, rows: list[int], lines: str) -> None:
        if self._outside == "error":
            raise InputError(
                f"{self._name} has points outside the window {self._window}, in "
                f"{show_rows(rows)}{lines}. Widen --window, or give --outside drop to leave them "
                "out."
            )
        self._dropped += len(rows)
        self._first_dropped = [*self._first_dropped, *rows][: SHOWN_ROWS + 1]


def _gather(
    batches: Iterator[Points], name: str, crs: Any, options: ReadOptions, heights: bool = False
) -> LeafPoints:
    first = next(batches)
    intake = _Intake(first, name, crs, options, heights)
    admitted = map(intake.admit, itertools.chain([first], batches))
    held: list[Points] = []
    for points in admitted:
        if sum(map(len, held)) > IN_MEMORY:
            return _out_of_core(itertools.chain(held, [points], admitted), intake, name)
        held.append(points)
    window, warnings = intake.close()
    source = PointsInMemory(name, window, Points.joined(held), intake.gaps)
    source.warnings = warnings
    return source


def _out_of_core(batches: Iterator[Points], intake: _Intake, name: str) -> StoredPoints:
    store = scratch_store("points")
    with tempfile.TemporaryDirectory(dir=Path(store.url).parent) as folder:
        spill = Spill(Path(folder), intake.ndim, list(intake.gaps))
        for points in batches:
            spill.append(points)
        window, warnings = intake.close()
        finish_points(store, window, write_leaves(store, spill.leaves()), intake.gaps, warnings)
    return StoredPoints(store, name)
