"""The tables of a series: ready counts, and covariates that are matched by time."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from vanhove.readers.kinds import (
    PARQUET_SUFFIXES,
    TABLE_SUFFIXES,
    ends_in,
    has_columns,
    is_from,
    is_path,
)
from vanhove.readers.locations import located
from vanhove.readers.series.times import TIME_NAMES, distinct, stated_times, time_column, times_of
from vanhove.readers.tables.batches import read_table
from vanhove.readers.tables.headers import ABSENT, is_unnamed
from vanhove.readers.tables.lines import lines_of, show_lines
from vanhove.readers.tables.numerals import numbers
from vanhove_estimators.series.counts import FrameCounts, ratio
from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.errors import InputError, lower_names, show_rows, unknown
from vanhove_tiling.frames import Times

COUNT_COLUMNS = ("tangent_points", "coverage", "germs", "area", "boundary")

_ROW_LABELS = re.compile(r"column1|unnamed: \d+")  # as pandas and R save their own
_SAME_TIME = 1e-6  # of a step


@dataclass(frozen=True)
class Table:
    name: str
    rows: Any

    @staticmethod
    def read(data: Any, name: str, columns: object = None, sheet: str | None = None) -> Table:
        if is_path(data):
            data, name = located(data)
        elif getattr(getattr(data, "index", None), "name", None) is not None:
            data = data.reset_index()
        elif isinstance(data, np.ndarray) and data.dtype.names is None:
            raise InputError(f"{name} is an array without names. Give a data frame or a dict.")
        rows = read_table(data, name, columns, sheet)
        # A separator at the end of each line makes a blank column without a name.
        blank = [key for key in rows if is_unnamed(key) and rows[key].isna().all()]
        spelt = {key: "tangent_points" for key in rows if re.fullmatch("tangent.?points", key)}
        return Table(
            name, rows.drop(columns=blank).rename(columns=spelt if len(spelt) == 1 else {})
        )

    def column(self, key: str, below: float = np.inf, signed: bool = False) -> Floats:
        """A column of numbers, with NaN for a blank or NA."""
        values: Floats = numbers(self.rows[key])
        wrong = ~np.isfinite(values) & self.rows[key].notna().to_numpy()
        if wrong.any():
            wrong[wrong] = [not ABSENT.fullmatch(str(cell)) for cell in self.rows[key][wrong]]
        wrong |= (values > below) | ((values < 0) & (not signed))
        if wrong.any():
            allowed = "from 0 to 1" if below == 1 else "of at least 0"
            raise InputError(
                f"The column {key} of {self.name} is not a number{'' if signed else f' {allowed}'} "
                f"in {show_rows(np.flatnonzero(wrong).tolist())}"
                f"{show_lines(lines_of(self.rows), wrong)}. Correct it"
                f"{', or choose other columns with --regressors' * signed}."
            )
        return values

    def others(self, time: str | None) -> list[str]:
        """The columns that are neither times, counts nor labels of rows."""
        has_counts = "tangent_points" in self.rows or "germs" in self.rows
        own = {*TIME_NAMES, (time or "").lower(), *(COUNT_COLUMNS if has_counts else ())}
        return [key for key in self.rows if key not in own and not _ROW_LABELS.fullmatch(key)]


def is_table(data: Any) -> bool:
    if ends_in(data, *PARQUET_SUFFIXES):
        from vanhove.readers.layers import layer_in_file

        return layer_in_file(*located(data), None) is None
    return ends_in(data, *TABLE_SUFFIXES) or (has_columns(data) and not is_from("geopandas", data))


def table_counts(table: Table, time: str | None, times: object) -> FrameCounts:
    """The counts of a table. A row with blank counts is a frame that was not observed."""
    rows, count = table.rows, len(table.rows)
    if "germs" not in rows and not ("tangent_points" in rows and "coverage" in rows):
        raise InputError(
            f"{table.name} has the columns {', '.join(rows.columns)}. A table of counts needs "
            "tangent_points and coverage, or germs. Rename them, or give --columns."
        )
    if not count:
        raise InputError(f"The series is too short: {table.name} has no rows. Give one a frame.")
    found = Times.numbered(count)
    if times is not None:
        found = stated_times(times, count)
    elif time is not None or any(key in rows for key in TIME_NAMES):
        key = time_column(list(rows.columns), time, table.name)
        found = distinct(times_of(rows[key], f"the column {key} of {table.name}"), table.name)
    tangents, coverage, germs, area, boundary = (
        table.column(key, 1 if key == "coverage" else np.inf)
        if key in rows
        else np.full(count, 1.0 if key == "area" else np.nan)
        for key in COUNT_COLUMNS
    )
    exposure = area * (1 - coverage)
    if "tangent_points" not in rows or "coverage" not in rows:
        tangents, exposure = germs, area
    observed = np.isfinite(tangents + exposure) & (area > 0)
    tangents, exposure, area = (np.where(observed, v, 0.0) for v in (tangents, exposure, area))
    germs = np.where(np.isnan(germs) | ~observed, area * ratio(tangents, exposure), germs)
    coverage = np.where(observed, coverage, np.nan)
    counts = FrameCounts(found, area, coverage, tangents, exposure, germs, boundary)
    return counts.taken(np.argsort(found.values))


@dataclass(frozen=True)
class Covariates:
    """Columns by time. A blank cell is NaN."""

    name: str
    names: list[str]
    times: Floats
    values: Floats

    @staticmethod
    def none() -> Covariates:
        return Covariates("", [], np.zeros(0), np.zeros((0, 0)))

    @staticmethod
    def of(table: Table, regressors: object, time: str | None, like: Times) -> Covariates:
        rows = table.rows
        names = (
            table.others(time) if regressors is None else [*dict.fromkeys(lower_names(regressors))]
        )
        for key in set(names) - set(rows.columns):
            raise unknown(f"column of {table.name}:", key, rows.columns)
        named = time if time is not None and time.lower() in rows else None
        key = time_column(list(rows.columns), named, table.name)
        if not names:
            raise InputError(f"{table.name} has no covariate beside its times. Add a column.")
        times = distinct(times_of(rows[key], f"the column {key} of {table.name}", like), table.name)
        values = np.column_stack([table.column(name, signed=True) for name in names])
        order = np.argsort(times.values)
        return Covariates(table.name, names, times.values[order], values[order])

    def at(self, times: Floats) -> Floats:
        """A row for each time, with NaN where the table has none."""
        found = np.full((len(times), len(self.names)), np.nan)
        if len(self.times):
            slack = _SAME_TIME * (np.diff(self.times).min() if len(self.times) > 1 else 1.0)
            rows = np.minimum(np.searchsorted(self.times, times - slack), len(self.times) - 1)
            there = np.abs(self.times[rows] - times) <= slack
            found[there] = self.values[rows[there]]
        return found

    def matched(self, times: Times, needed: Flags) -> Floats:
        """A row for each frame. One that is not `needed` and is absent gets the mean."""
        found = self.at(times.values)
        if (absent := np.isnan(found) & needed[:, None]).any():
            lacking = ", ".join(
                name for name, gaps in zip(self.names, absent.T, strict=True) if gaps.any()
            )
            own = times.at(self.times)
            span = f"runs from {own.label(0)} to {own.label(-1)}" if len(own) else "has no rows"
            raise InputError(
                f"The covariates do not line up with the frames: {self.name} has no {lacking} for "
                f"the time {times.shown(np.asarray(absent.any(1)))}. It {span}, and the frames "
                f"run from {times.label(0)} to {times.label(-1)}. Add what is missing, or give the "
                "frames' times with --times."
            )
        return np.where(np.isnan(found), found[needed].mean(0) if needed.any() else 0.0, found)
