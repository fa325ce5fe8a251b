"""The parametric bootstrap of `fit boolean`: averaged estimates, and a test of the model."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.resampling.envelope import EnvelopeTest
from vanhove.resampling.runner import Replicates, run_replicates, work_of
from vanhove.resampling.stage import REPLICATE_PIXELS, REPLICATE_POINTS, Stage, region_part
from vanhove.resampling.values import finished_values, values_of
from vanhove.resampling.views import Cropped
from vanhove.results.finishing import finish
from vanhove.results.result import Result
from vanhove_estimators.averaging.combination import normal_estimate, rescaled
from vanhove_estimators.boolean.averaged import PARAMETERS, AveragedFit
from vanhove_estimators.boolean.checks import check_curves, expected_curve
from vanhove_estimators.boolean.fit import BooleanFit
from vanhove_estimators.boolean.model import Boolean
from vanhove_estimators.boolean.pilot import pilot_model
from vanhove_estimators.discs.fit import DiscBooleanFit
from vanhove_estimators.discs.sources import DiscMask, DiscUnion
from vanhove_estimators.envelopes.bands import root_mean_square
from vanhove_estimators.estimates import Floats
from vanhove_estimators.statistic import Statistic, Together
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.region import Region
from vanhove_tiling.source import Source

#: The fewest that give five weights anything to go by.
FEWEST_REPLICATES = 10

_LEAST_ALPHA = 0.05
#: Exact shapes are tested on pixels, this many to a grain.
_PIXELS_A_GRAIN = 100


@dataclass(frozen=True)
class BooleanBootstrap:
    replicates: int
    seed: int
    replicate_size: object
    envelope: bool
    beta_radius: float | None

    def run(self, engine: Engine, source: Source, result: Result) -> Result:
        """`result` is the plain fit of `source`."""
        if not all(result[name].value > 0 for name in PARAMETERS):
            skipped = "The bootstrap is skipped, since the fit gives no model to simulate."
            return replace(result, warnings=[*result.warnings, skipped])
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
        averaged = replace(
            result,
            estimates=result.estimates | fit.estimates,
            warnings=[*result.warnings, *replicates.warnings, *stage.warnings, *fit.warnings],
            run={**result.run, "replicates_reused": replicates.reused},
            details={**result.details, "bootstrap": facts | _facts(fit)},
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
        own = _fitted(_pixel_fit(engine, data), data.window.ndim)
        fits = _fitted(replicates.values, data.window.ndim)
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

    def _test_of_shapes(self, engine: Engine, source: Any, result: Result) -> EnvelopeTest | None:
        from vanhove_tiling.shape_mask import ShapeMask

        window, model = source.window, _pilot(result, round_only=False)[0]
        pixel = min(math.sqrt(result["grain_volume"].value / _PIXELS_A_GRAIN), *window.extent.shape)
        pixel = float(f"{pixel:.2g}")  # so that rounding in the fit cannot move a pixel
        mask = (
            DiscMask(source, pixel) if isinstance(source, DiscUnion) else ShapeMask(source, pixel)
        )
        part = region_part(window, None, REPLICATE_PIXELS / mask.window.extent.size).extent
        lo, hi = (np.subtract(end, window.extent.lo) / pixel for end in (part.lo, part.hi))
        box = Box(tuple(map(round, lo)), tuple(map(round, hi))) & mask.window.extent
        engine = replace(engine, tile=None)  # the user's is a length, and not a number of pixels
        return self._on_pixels(engine, Stage.of(engine, Cropped(mask, box)), model)[1]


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


def _fitted(values: Any, ndim: int) -> Floats:
    """The intensity, and its products with the means that the contact distribution depends on."""
    means = ["grain_boundary", "radius_mean"][: ndim - 1]
    intensity = values["intensity"]
    return np.stack([intensity, *(intensity * values[name] for name in means)], -1)


def _checked(values: dict[str, Floats], ndim: int) -> dict[str, Floats]:
    if not np.isfinite(_fitted(values, ndim)).all():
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
        union = self.model._discs(self.window, self.seed, replicate).union(self.window)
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
        name: normal_estimate(found.value, float(np.fmax(found.se, fit.found[name].se)), found.unit)
        for name, found in fit.estimates.items()
    }
    doubted = {name: replace(found, reliable=False) for name, found in wider.items()}
    return replace(result, estimates=result.estimates | doubted)
