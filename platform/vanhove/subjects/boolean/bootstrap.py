"""The parametric bootstrap of `fit boolean`: averaged estimates, and a test of the model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.resampling.envelope import EnvelopeTest
from vanhove.resampling.runner import Replicates, run_replicates, work_of
from vanhove.resampling.stage import REPLICATE_POINTS, Stage, region_part
from vanhove.resampling.values import finished_values, values_of
from vanhove.results.finishing import extended, finish
from vanhove.results.result import Result
from vanhove.subjects.boolean.check import fitted_totals, gives_model, on_pixels
from vanhove_estimators.averaging.combination import rescaled
from vanhove_estimators.boolean.averaged import PARAMETERS, AveragedFit
from vanhove_estimators.boolean.checks import check_curves, expected_curve
from vanhove_estimators.boolean.disc_fit import DiscBooleanFit
from vanhove_estimators.boolean.fit import BooleanFit
from vanhove_estimators.boolean.model import Boolean
from vanhove_estimators.boolean.pilot import pilot_model
from vanhove_estimators.envelopes.bands import root_mean_square
from vanhove_estimators.estimates import estimate_of
from vanhove_estimators.statistic import Statistic, Together
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.region import Region
from vanhove_tiling.source import Source

#: The fewest that give five weights anything to go by.
FEWEST_REPLICATES = 10

_LEAST_ALPHA = 0.05


@dataclass(frozen=True)
class BooleanBootstrap:
    replicates: int
    seed: int
    replicate_size: object
    envelope: bool
    beta_radius: float | None

    def run(self, engine: Engine, source: Source, result: Result) -> Result:
        """`result` is the plain fit of `source`."""
        if not gives_model(result):
            skipped = "The bootstrap is skipped, since the fit gives no model to simulate."
            return extended(result, [skipped])
        if isinstance(source, MaskSource):
            assert result._measurement is not None
            stage = Stage.of(engine, source, self.replicate_size, result._measurement.blocks)
            model, truth = _pilot(result, round_only=False)
            replicates, test = self._on_pixels(engine, stage, model)
        else:
            model, truth = _pilot(result, round_only=True, beta_radius=self.beta_radius)
            stage, replicates = self._in_exact_geometry(engine, source, model)
            test = self._test_of_shapes(engine, source, result) if self.envelope else None

        simulated = {name: rescaled(replicates[name], stage.volume_ratio) for name in result}
        fit = AveragedFit(result.estimates, simulated, truth)
        fit.average(source.window.ndim)
        facts = {**replicates.facts(), "seed": self.seed, "model": repr(model), **stage.facts()}
        averaged = extended(
            result,
            [*replicates.warnings, *stage.warnings, *fit.warnings],
            estimates=fit.estimates,
            run={"replicates_reused": replicates.reused},
            details={"bootstrap": facts | _facts(fit)},
        )
        if test is None:
            return averaged
        if test.rejected:
            averaged = _widened(averaged, fit)
        return test.added_to(averaged, "The Boolean model")

    def _on_pixels(
        self, engine: Engine, stage: Stage, model: Boolean
    ) -> tuple[Replicates, EnvelopeTest | None]:
        data = stage.mask
        assert data is not None
        boundary = model.truth(data.window.ndim)["grain_boundary"]
        checks = check_curves(data.window, model.intensity, boundary) if self.envelope else None
        job = _PixelReplicate(stage, model, checks, self.seed)
        replicates = run_replicates(engine, job, self.replicates, work=8 * work_of(data))
        if checks is None:
            return replicates, None
        curves = finish(engine.measure(data, checks)).curves
        own = fitted_totals(_pixel_fit(engine, data), data.window.ndim)
        fits = fitted_totals(replicates.values, data.window.ndim)
        # Each curve is judged against its own fit, so that the error of fitting is in the envelope.
        moved = {
            name: replicates[name]
            + expected_curve(name, curve.x, own)
            - expected_curve(name, curve.x, fits)
            for name, curve in curves.items()
        }
        return replicates, EnvelopeTest.of(curves, moved)

    def _in_exact_geometry(
        self, engine: Engine, source: Source, model: Boolean
    ) -> tuple[Stage, Replicates]:
        window = source.window
        assert isinstance(window, Region)
        share = REPLICATE_POINTS / (model.intensity * window.extent.size)
        part = region_part(window, self.replicate_size, share)
        job = _ExactReplicate(part, model, self.beta_radius, self.seed)
        work = model.intensity * part.extent.size / REPLICATE_POINTS
        stage = Stage(part, source.kind, part.volume / window.volume)
        return stage, run_replicates(engine, job, self.replicates, work=work)

    def _test_of_shapes(
        self, engine: Engine, source: Source, result: Result
    ) -> EnvelopeTest | None:
        engine = replace(engine, tile=None)  # the user's is a length, and not a number of pixels
        stage = Stage.of(engine, on_pixels(source, result))
        return self._on_pixels(engine, stage, _pilot(result, round_only=False)[0])[1]


def _pilot(
    result: Result, round_only: bool, beta_radius: float | None = None
) -> tuple[Boolean, dict[str, float]]:
    """The model of the replicates, and its exact values."""

    def value(name: str) -> float:
        return float(f"{result[name].value:.6g}")  # the same for every tiling, to the bit

    ndim = result.window["ndim"]
    if beta_radius is None:
        intensity, volume, boundary = map(value, PARAMETERS)
        model = pilot_model(intensity, volume, boundary, ndim, round_only)
        return model, model.truth(ndim)
    alpha = max(value("alpha"), _LEAST_ALPHA)
    intensity = (max(value("intensity.beta"), 0) + value("intensity.tangent")) / 2
    model = Boolean(intensity, {"law": "beta", "a": 1, "b": alpha, "high": beta_radius})
    return model, {**model.truth(), "alpha": alpha}


def _pixel_fit(engine: Engine, mask: Source) -> dict[str, Floats]:
    fit = BooleanFit(mask.window.ndim)  # generalised least squares needs the blocks
    return finished_values(fit, engine.measure(mask, fit).blocks)


def _checked(values: dict[str, Floats], ndim: int) -> dict[str, Floats]:
    if not np.isfinite(fitted_totals(values, ndim)).all():
        raise InputError("The window held no grain, or no background.")
    return values


@dataclass(frozen=True)
class _PixelReplicate:
    stage: Stage
    model: Boolean
    checks: Together | None
    seed: int

    def __call__(self, engine: Engine, replicate: int) -> dict[str, Floats]:
        mask = self.stage.observe(self.model, self.seed, replicate)
        values = _checked(_pixel_fit(engine, mask), mask.window.ndim)
        return values if self.checks is None else values | values_of(engine, mask, self.checks)


@dataclass(frozen=True)
class _ExactReplicate:
    window: Region
    model: Boolean
    beta_radius: float | None
    seed: int

    def __call__(self, engine: Engine, replicate: int) -> dict[str, Floats]:
        union = self.model._realise(self.window, self.seed, replicate).union()
        fit: Statistic = DiscBooleanFit(union.largest, self.beta_radius)
        return _checked(values_of(engine, union, fit), 2)


def _facts(fit: AveragedFit) -> dict[str, Any]:
    errors = {name: fit.errors(name) for name in fit.found if name.startswith("intensity.")}
    known = {name: e[np.isfinite(e)] for name, e in errors.items() if np.isfinite(e).any()}
    return {
        "weights": fit.weights,
        "left_out": fit.left_out,
        "bias": {name: float(e.mean()) for name, e in known.items()},
        "rmse": {name: float(root_mean_square(e)) for name, e in known.items()},
    }


def _widened(result: Result, fit: AveragedFit) -> Result:
    """A rejected model is no guide to errors, so none is left smaller than the blocks gave."""
    wider = {
        name: estimate_of(found.value, float(np.fmax(found.se, fit.found[name].se)), found.unit)
        for name, found in fit.estimates.items()
    }
    doubted = {name: replace(found, reliable=False) for name, found in wider.items()}
    return extended(result, estimates=doubted)
