"""The times of frames, from columns, coordinates, names and the option `times`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from vanhove.readers.tables.numerals import numbers
from vanhove_tiling.errors import InputError, comma_listed, show_rows, unknown
from vanhove_tiling.frames import MAX_FRAMES, Times

TIME_NAMES = ("time", "year", "date", "t")

_YEAR = r"(?:18|19|20|21)\d\d"
_IN_NAMES = (
    re.compile(rf"(?<!\d)({_YEAR})[-_]?(0[1-9]|1[0-2])[-_]?([0-3]\d)(?!\d)"),
    re.compile(rf"(?<!\d)({_YEAR})(?!\d)"),
    re.compile(rf"(?<!\d)({_YEAR})[-_]?(0[1-9]|1[0-2])(?!\d)"),
)
# The fewest days between dates that are taken to be of years, months and days.
_SHORTEST = {"Y": 180, "M": 20, "D": 0.9}


def time_column(columns: Sequence[str], wanted: str | None, name: str) -> str:
    """The column called `wanted` in any case, or else the one with a usual name."""
    lowered = {str(column).strip().lower(): column for column in columns}
    if wanted is not None:
        if wanted.strip().lower() not in lowered:
            raise unknown(f"time column of {name}:", wanted, map(str, columns))
        return lowered[wanted.strip().lower()]
    for usual in TIME_NAMES:
        if usual in lowered:
            return lowered[usual]
    raise InputError(
        f"{name} has no time or year column; it has {', '.join(map(str, columns)) or 'none'}. "
        "Add one, or for the frames name theirs with --time."
    )


def times_of(values: Any, name: str, like: Times | None = None) -> Times:
    """Numbers or ISO dates as times, on the scale of `like` if it is given.

    Dates that are a year apart become plain years, so that they match a `year` column.
    """
    column = pd.Series(values).reset_index(drop=True)
    is_date = column.dtype.kind == "M"
    plain = np.full(len(column), np.nan) if is_date else numbers(column)
    if np.isfinite(plain).all():
        if like is not None and like.dates:
            raise InputError(
                f"The frames have dates such as {like.label(0)}, and {name} has plain numbers. "
                "Give it dates as YYYY-MM-DD, or number the frames with --times."
            )
        return Times(plain)
    parsed = pd.to_datetime(column.astype("string"), errors="coerce", format="ISO8601", utc=True)
    bad = ~np.isfinite(plain) if np.isfinite(plain).any() else parsed.isna().to_numpy()
    if bad.any():
        raise InputError(
            f"The time is missing, or is neither a number nor a date, in {name}: "
            f"{show_rows(np.flatnonzero(bad).tolist())}. Write numbers, or dates as YYYY-MM-DD."
        )
    # The local date counts: midnight on 1 January is in that year in any zone.
    zoned = getattr(column.dtype, "tz", None) is not None
    dates = (column if zoned else parsed).dt.tz_localize(None).to_numpy("datetime64[s]")
    unit = _coarsest(np.unique(dates)) if like is None else like.dates or "Y"
    counted = dates.astype(f"datetime64[{unit}]").astype(np.float64)
    return Times(counted + 1970) if unit == "Y" else Times(counted, unit)


def _coarsest(dates: Any) -> str:
    days = (np.diff(dates) / np.timedelta64(1, "D")).min(initial=np.inf)
    for unit, shortest in _SHORTEST.items():
        if days >= shortest and len(np.unique(dates.astype(f"datetime64[{unit}]"))) == len(dates):
            return unit
    return "s"


def stated_times(given: object, count: int | None = None) -> Times:
    """The option `times`: a list, or text such as "2001,2003,2004" or "2001:2009[:STEP]"."""
    span = (
        re.fullmatch(r"(-?\d+):(-?\d+)(?::([1-9]\d*))?", given) if isinstance(given, str) else None
    )
    items: Sequence[object]
    if span:
        items = range(int(span[1]), int(span[2]) + 1, int(span[3] or 1))
    else:
        items = comma_listed(given)
    if count is not None and len(items) != count:
        raise InputError(f"times has {len(items):,} values for {count:,} frames. Give one a frame.")
    if not 0 < len(items) <= MAX_FRAMES:
        raise InputError(f"times has {len(items):,} values. Give from 1 to {MAX_FRAMES:,}.")
    return distinct(times_of(items, "times"), "times")


def distinct(times: Times, name: str) -> Times:
    values, counts = np.unique(times.values, return_counts=True)
    if (counts > 1).any():
        raise InputError(
            f"{name} has the time {times.at(values).shown(counts > 1)} more than once. "
            "Keep one entry for each time."
        )
    return times


def times_in_names(names: Sequence[str]) -> Times | None:
    """The dates or years by which the names of files or bands differ, if they all have one."""
    for pattern in _IN_NAMES:
        found = [[match.groups() for match in pattern.finditer(name)] for name in names]
        for place in range(1, min(map(len, found)) + 1):
            stamps = ["-".join(matches[-place]) for matches in found]
            if len(set(stamps)) == len(stamps):
                return times_of(stamps, "the names of the frames")
    return None


def coordinate_times(coordinate: Any, name: str) -> Times:
    """The times of an xarray coordinate, which may still be encoded as the CF conventions say."""
    since = re.match(r"\s*(\w+) since\s+(\d+)(?:-(\d+))?", str(coordinate.attrs.get("units", "")))
    values = np.asarray(coordinate)
    if since and since[1].startswith("year"):
        values = int(since[2]) + values
    elif since and since[1].startswith("month"):
        months = (int(since[2]) - 1970) * 12 + int(since[3] or 1) - 1 + np.floor(values)
        values = months.astype(np.int64).astype("datetime64[M]").astype("datetime64[s]")
    elif since:
        import xarray as xr

        try:
            values = np.asarray(
                xr.decode_cf(xr.Dataset({"when": ("i", values, coordinate.attrs)}))["when"]
            )
        except (ValueError, ImportError, OverflowError) as error:
            raise InputError(
                f"The calendar of the times in {name} is not standard. Give them with --times."
            ) from error
    return distinct(times_of(values, f"the time axis of {name}"), f"The time axis of {name}")
