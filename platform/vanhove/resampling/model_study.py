"""The study of a model: nested windows on each of many realisations."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.resampling.analyses import (
    Analysis,
    on_arguments,
    options_of,
    pinned,
    true_value,
    truth_of,
)
from vanhove.resampling.runner import Replicates, run_replicates, work_of
from vanhove.resampling.stage import realise
from vanhove.resampling.studies import MOST_PICTURES, size_text
from vanhove.results.finishing import result_of
from vanhove.results.result import Result
from vanhove.results.table import ResultTable
from vanhove_estimators import convergence
from vanhove_estimators.estimates import Curve, Estimate, estimate_of
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, unknown
from vanhove_tiling.source import Source

_SHOWN = (
    "name",
    "x",
    "size",
    "mean",
    "bias",
    "bias_se",
    "variance",
    "rmse",
    "coverage",
    "normality_p",
)


@dataclass(frozen=True)
class ModelStudy:
    model: Any
    #: The keywords of the model's `sample`.
    sampling: Mapping[str, Any]
    #: In order of volume.
    sizes: Sequence[tuple[float, ...]]
    analysis: Analysis
    seed: int
    #: The arguments of each curve, and None for each estimate.
    arguments: Mapping[str, Floats | None] | None = None

    def _sample(self, size: Sequence[float], replicate: int) -> Source:
        return realise(self.model, size, self.seed, replicate, **self.sampling)

    def _analyse(self, engine: Engine, size: Sequence[float], replicate: int) -> Result:
        # A fit's own bootstrap must not draw the same numbers for every replicate.
        options = options_of(engine) | {"seed": self.seed + replicate, "progress": False}
        return self.analysis(self._sample(size, replicate), options)

    def __call__(self, engine: Engine, replicate: int) -> dict[str, Floats]:
        """For each name, [window, value or se or end of interval, ...]."""
        assert self.arguments is not None
        results = [self._analyse(engine, size, replicate) for size in self.sizes]
        return {
            name: np.array([_fields(result[name], x) for result in results])
            for name, x in self.arguments.items()
        }

    def run(self, engine: Engine, count: int, truth: Mapping[str, Any]) -> Result:
        started = time.perf_counter()
        sources = [self._sample(size, 0) for size in self.sizes]
        first = self._first_result(engine, count)
        for name in truth.keys() - {*first, *(name.partition(".")[0] for name in first)}:
            raise unknown("name in truth:", name, first)
        arguments = {name: getattr(first[name], "x", None) for name in first}
        job = replace(self, analysis=pinned(self.analysis, first), arguments=arguments)
        work = sum(map(work_of, sources))
        found = run_replicates(engine, job, count, work=work, first=0, label="Studying")

        window, sides = sources[-1].window, [source.window.sides.tolist() for source in sources]
        exact = truth_of(self.model, window.ndim) | first.truth
        if self.analysis.name == "laguerre":  # elsewhere, `model` is a reference or a fit
            exact |= {name: c.model for name, c in first.curves.items() if c.model is not None}
        rows = [
            row for name in first for row in _rows(name, first, found, exact | {**truth}, sides)
        ]
        by_name = {name: [row for row in rows if row["name"] == name] for name in first.estimates}
        unit = window.length_unit(window.ndim)
        estimates = {
            f"{name}.{key}": estimate
            for name, own in by_name.items()
            for key, estimate in _estimates(own[-1], first[name].unit, unit).items()
        }
        return result_of(
            estimates,
            window,
            math.prod(sides[-1]),
            warnings=[*found.warnings, *_undefined(rows, len(found))],
            run={"replicates_reused": found.reused, **engine.facts(started)},
            details={"study": {"model": repr(self.model), "seed": self.seed, **found.facts()}},
            _table=ResultTable.of_records(rows, _SHOWN),
            _source=sources[-1],
            _drawings=_drawings(rows, unit),
        )

    def _first_result(self, engine: Engine, count: int) -> Result:
        """A result in the smallest window. It fixes the names, and finds bad settings at once."""
        small = work_of(self._sample(self.sizes[0], 0)) < 4
        engine = Engine(memory=engine.memory) if small else engine
        for replicate in range(min(count, 5) - 1):
            try:
                return self._analyse(engine, self.sizes[0], replicate)
            except (InputError, ArithmeticError, ValueError):
                continue
        return self._analyse(engine, self.sizes[0], min(count, 5) - 1)


def _fields(found: Estimate | Curve, x: Floats | None) -> list[Any]:
    fields = [found.value, found.se, *found.ci]
    return [on_arguments(found, x, v) for v in fields] if isinstance(found, Curve) else fields


def _rows(
    name: str,
    first: Result,
    found: Replicates,
    truths: Mapping[str, Any],
    sides: Sequence[Sequence[float]],
) -> Iterator[dict[str, Any]]:
    x = np.atleast_1d(getattr(first[name], "x", math.nan))
    given = true_value(truths, name)
    truth = np.asarray(given(x) if callable(given) else given, np.float64)
    if truth.shape not in ((), x.shape):
        raise InputError(f"The truth of {name} has shape {truth.shape}. Give {len(x)} values.")
    values = found[name].reshape(len(found), len(sides), 4, len(x))
    volumes = np.prod(sides, axis=1, dtype=np.float64)
    columns = convergence.summary(values.swapaxes(1, 2), truth)
    slope, error = convergence.rate(values[:, :, 0], truth, volumes)
    for j, argument in enumerate(x.tolist()):
        for i, volume in enumerate(volumes.tolist()):
            row = {key: column[i, j].item() for key, column in columns.items()}
            yield {
                "name": name,
                "x": argument,
                "size": size_text(sides[i]),
                "volume": volume,
                **row,
                "scaled_variance": volume * row["variance"],
                "rate": float(slope[j]),
                "rate_se": float(error[j]),
            }


def _estimates(row: Mapping[str, Any], unit: str, volume_unit: str) -> dict[str, Estimate]:
    """What the study as a whole says of one estimate, from its row for the largest window."""
    scaled_unit = f"({unit})^2 {volume_unit}" if unit else volume_unit
    scaled_se = row["volume"] * row["variance_se"]
    return {
        "rate": estimate_of(row["rate"], row["rate_se"]),
        "asymptotic_variance": estimate_of(row["scaled_variance"], scaled_se, scaled_unit),
    }


def _undefined(rows: Sequence[Mapping[str, Any]], count: int) -> list[str]:
    names = dict.fromkeys(row["name"] for row in rows if row["replicates"] < count)
    if not names:
        return []
    return [
        f"Undefined on some replicates: {', '.join(names)}. The column `replicates` has the number "
        "behind each row."
    ]


def _drawings(rows: Sequence[Mapping[str, Any]], unit: str) -> dict[str, Any]:
    """A panel for each estimate, and for the middle argument of each curve."""
    drawings = {}
    for name in list(dict.fromkeys(row["name"] for row in rows))[:MOST_PICTURES]:
        own, label = [row for row in rows if row["name"] == name], name
        if math.isfinite(x := own[len(own) // 2]["x"]):
            own, label = [row for row in own if row["x"] == x], f"{name}({x:.4g})"
        # Names with a dot would share a panel.
        drawings[f"{name.replace('.', '_')}_error"] = partial(_draw_errors, label, own, unit)
    return drawings


def _draw_errors(name: str, rows: Sequence[Mapping[str, Any]], volume_unit: str, ax: Any) -> None:
    """The error against the window's volume, on logarithmic axes, with the fitted rate."""
    volume, rmse, variance, claimed, bias = (
        np.array([row[key] for row in rows])
        for key in ("volume", "rmse", "variance", "mean_se", "bias")
    )
    has_truth = np.isfinite(rmse).any()
    error = rmse if has_truth else np.sqrt(variance)
    ax.plot(volume, error, "o", label="RMSE" if has_truth else "standard deviation")
    if math.isfinite(slope := rows[0]["rate"]):
        line = np.exp(np.log(error).mean() + slope * (np.log(volume) - np.log(volume).mean()))
        ax.plot(volume, line, color="C0", label=f"rate {slope:.3f} ± {rows[0]['rate_se']:.3f}")
    if np.isfinite(claimed).any():
        ax.plot(volume, claimed, "x", color="C1", label="mean reported se")
    if has_truth:
        ax.plot(volume, np.abs(bias), ":", color="0.4", label="|bias|")
    ax.set(xscale="log", yscale="log" if (error > 0).any() else "linear")
    ax.set_xlabel(f"window ({volume_unit})", parse_math=False)
    ax.set_ylabel(f"error of {name}", parse_math=False)
