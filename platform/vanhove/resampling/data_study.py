"""The study of observed data: growing sub-windows, and the window that a precision needs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vanhove.resampling.blocks import central_box, measurement_of, sub_window
from vanhove.resampling.studies import MOST_PICTURES, size_text
from vanhove.results.finishing import extended, finish
from vanhove.results.result import Result
from vanhove.results.table import ResultTable
from vanhove_estimators.estimates import NORMAL_95, Estimate
from vanhove_tiling.errors import InputError

_SHOWN = ("name", "x", "size", "volume", "value", "se", "ci_low", "ci_high")
_SHARES = (1 / 8, 3 / 16, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1)
#: A sub-window of fewer blocks has no interval worth showing.
_FEWEST_BLOCKS = 49


def study_data(result: Result, sizes: Sequence[Sequence[float]] | None, precision: float) -> Result:
    """`result` is that of the whole window."""
    measurement = measurement_of(result, "A study of data", "Study a model of them.")
    blocks = measurement.blocks
    window, grid, whole = blocks.window, blocks.grid, blocks.window.sides
    if sizes is None:
        least = min(_FEWEST_BLOCKS / len(grid), 1) ** (1 / window.ndim)
        sizes = [(share * whole).tolist() for share in _SHARES if share >= least]
    elif (np.array(sizes) > whole * (1 + 1e-9)).all(1).any():
        raise InputError(f"A size is larger than the window, {size_text(whole.tolist())}. Drop it.")
    unit_sides = whole[::-1] / grid.extent.shape
    shapes = {
        tuple(np.where(wanted < whole[::-1] * (1 - 1e-9), count, grid.shape).tolist())
        for wanted in np.array(sizes)[:, ::-1]
        for count in [np.rint(wanted / unit_sides / grid.side).clip(1, grid.shape).astype(int)]
    }
    rows: list[dict[str, Any]] = []
    for shape in sorted(shapes, key=lambda shape: (math.prod(shape), shape)):
        box = central_box(blocks.volume, shape)
        sides = [
            edges[b] - edges[a] for edges, a, b in zip(grid.edges, box.lo, box.hi, strict=True)
        ]
        rows += _rows(finish(sub_window(measurement, box)), (sides * unit_sides)[::-1].tolist())
    order = {name: position for position, name in enumerate(result)}
    rows.sort(key=lambda row: order.get(row["name"], len(order)))

    unit, volume = window.length_unit(window.ndim), result.window["volume"]
    # The Euler number is a total, and settles in no window.
    estimates = {name: e for name, e in result.estimates.items() if name != "euler_number"}
    needed = {
        f"{name}.{key}": found
        for name, estimate in estimates.items()
        for key, found in _representative(estimate, precision, volume, window).items()
    }
    drawings = {
        f"{name.replace('.', '_')}_growth": partial(_draw, name, rows, estimate, precision, unit)
        for name, estimate in list(estimates.items())[:MOST_PICTURES]
    }
    return replace(
        extended(result, estimates=needed, details={"study": {"precision": precision}}),
        _table=ResultTable.of_records(rows, _SHOWN),
        _drawings=drawings,
    )


def _rows(result: Result, sides: Sequence[float]) -> Iterator[dict[str, Any]]:
    where = {"size": size_text(sides), "volume": result.window["volume"]}
    for row in result.to_pandas().to_dict("records"):
        name = row["name"]
        yield {"name": name, "x": row["x"], **where, **row, "reliable": result[name].reliable}


def _representative(
    estimate: Estimate, precision: float, volume: float, window: Any
) -> dict[str, Estimate]:
    """The window in which the 95% interval is ± `precision` of the value, at the rate -1/2."""
    from scipy.optimize import brentq
    from scipy.special import chdtri, stdtrit

    value, low, high, se = (math.nan,) * 4
    if estimate.value and estimate.se > 0:
        value = volume * (NORMAL_95 * estimate.se / (precision * estimate.value)) ** 2
        # The interval is Student's, so its width gives back the degrees of freedom of the variance.
        t = np.clip((estimate.ci[1] - estimate.ci[0]) / (2 * estimate.se), 1.961, 100)
        degrees = brentq(lambda n: stdtrit(n, 0.975) - t, 0.1, 1e4)
        low, high = (value * degrees / chdtri(degrees, [0.025, 0.975])).tolist()
        se = value * math.sqrt(2 / degrees)
    ndim, root = window.ndim, 1 / window.ndim
    found = Estimate(value, se, (low, high), window.length_unit(ndim), estimate.reliable)
    side = replace(
        found,
        value=value**root,
        se=se * root * value ** (root - 1),
        ci=(low**root, high**root),
        unit=window.unit,
    )
    return {"representative_volume": found, "representative_side": side}


def _draw(
    name: str, rows: Sequence[dict[str, Any]], whole: Estimate, precision: float, unit: str, ax: Any
) -> None:
    volume, value, low, high = (
        [row[key] for row in rows if row["name"] == name]
        for key in ("volume", "value", "ci_low", "ci_high")
    )
    ax.fill_between(volume, low, high, alpha=0.25, linewidth=0, label="95% interval")
    ax.plot(volume, value, "o-", label="estimate")
    for sign, label in ((-1, f"± {100 * precision:g}%"), (1, None)):
        ax.axhline(whole.value * (1 + sign * precision), color="0.3", linestyle=":", label=label)
    ax.set_xscale("log")
    ax.set_xlabel(f"sub-window ({unit})", parse_math=False)
    ax.set_ylabel(name, parse_math=False)
