"""`fit laguerre --bootstrap`: simultaneous bands, and the average of the two estimators."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vanhove.engine.core import Engine, Measurement
from vanhove.resampling.runner import run_replicates, work_of
from vanhove.resampling.stage import Stage
from vanhove.subjects.laguerre.generators import survey_of
from vanhove_estimators.averaging.combination import mse_matrix, rescaled, weigh
from vanhove_estimators.envelopes.bands import simultaneous_band
from vanhove_estimators.estimates import Curve
from vanhove_estimators.laguerre.border import eroded
from vanhove_estimators.laguerre.curves import Curves
from vanhove_estimators.laguerre.fit import LaguerreFit
from vanhove_estimators.laguerre.model import Laguerre
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region

#: Generators of the fitted model for each one that lies in its own cell.
MAX_HIDDEN = 100


@dataclass(frozen=True)
class Bootstrap:
    #: The weight of the second estimator in the average. Space has no second estimator.
    share: float | None
    #: For each curve, a row of errors for each replicate.
    errors: dict[str, Floats]
    facts: dict[str, Any]
    warnings: list[str]

    def banded(self, name: str, curve: Curve) -> Curve:
        low, high = simultaneous_band(curve.value, self.errors[name])
        return replace(
            curve, band=(np.maximum(low, 0), np.minimum(high, 1) if name == "V" else high)
        )


@dataclass(frozen=True)
class _Replicate:
    model: Laguerre
    stage: Stage
    fit: LaguerreFit
    seed: int

    def __call__(self, engine: Engine, replicate: int) -> dict[str, Floats]:
        source = self.stage.observe(self.model, self.seed, replicate)
        assert isinstance(source, PointSource)
        fit = replace(self.fit, survey=survey_of(engine, source))
        curves = fit.curves(engine.measure(source, fit, source.window.one_block).blocks)
        formulas = {**curves.formulas(), "first": curves.first}
        if source.window.ndim == 2:
            formulas["second"] = curves.mended_second
        return {name: curves.at_total(formula) for name, formula in formulas.items()}


def run_bootstrap(
    engine: Engine, measurement: Measurement, margin: float, count: int, seed: int, size: object
) -> Bootstrap:
    """Fit replicates of the model that the first estimator gives, eroded as the data were."""
    fit = measurement.statistic
    assert isinstance(fit, LaguerreFit)
    curves, stage = fit.curves(measurement.blocks), Stage.of(engine, measurement.source, size)
    assert isinstance(stage.window, Region)
    if (inner := eroded(stage.window, margin)) is None:
        raise InputError(
            f"The replicates' window has nothing left inside the margin of {margin:g}. "
            "Give a larger --replicate-size."
        )
    stage = replace(stage, volume_ratio=inner.volume / fit.inner.volume)
    model, alike = _fitted_model(curves), replace(fit, inner=inner, request=curves.settled())
    work = work_of(stage.observe(model, seed, 0))
    replicates = run_replicates(engine, _Replicate(model, stage, alike, seed), count, work=work)
    values = {name: rescaled(rows, stage.volume_ratio) for name, rows in replicates.values.items()}
    errors, share = _errors(curves, values), None
    facts = {**replicates.facts(), "seed": seed, **stage.facts()}
    if "second" in values:
        pilot = curves.at_total(curves.first)
        both = np.stack([values["first"], values["second"]], 1) - pilot
        mise = mse_matrix(both.cumsum(-1), pilot / pilot.sum())
        # Weights of one sign keep the average rising.
        weights = weigh(mise, np.zeros(2, np.int64), 0, "convex").weights
        share, errors["F.own_cell"] = float(weights[1]), errors["F"]
        errors["F"] = curves.levels.cumulative(weights @ both, curves.z)
        names = ("F.own_cell", "F_volume")
        facts["weights"] = dict(zip(names, weights.tolist(), strict=True))
        facts["mise"] = {"F": float(weights @ mise @ weights)}
        facts["mise"] |= dict(zip(names, mise.diagonal().tolist(), strict=True))
    return Bootstrap(share, errors, facts, [*replicates.warnings, *stage.warnings])


def _fitted_model(curves: Curves) -> Laguerre:
    jumps = curves.at_total(curves.first)
    if not jumps.sum() <= MAX_HIDDEN * curves.at_total(curves.scalars()["own_cell_intensity"]):
        raise InputError(
            f"The fitted model has over {MAX_HIDDEN} generators for each that lies in its own "
            "cell, and is too dense to simulate. Check the largest weights, or drop --bootstrap."
        )
    values, shares = curves.h[jumps > 0].tolist(), (jumps[jumps > 0] / jumps.sum()).tolist()
    return Laguerre(float(jumps.sum()), {"law": "atoms", "values": values, "shares": shares})


def _errors(curves: Curves, values: dict[str, Floats]) -> dict[str, Floats]:
    """Each curve of each replicate, less that of the model which the replicates come from."""
    formulas, errors = curves.formulas(), {}
    for name in formulas:
        exact = curves.at_total(formulas[name.removesuffix("_volume")])
        errors[name] = values[name] - (values[name].mean(0) if name == "V" else exact)
    return errors
