"""From a fitted series to its result."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from vanhove.readers.series.tables import Covariates
from vanhove.results.content import Drawing
from vanhove.results.finishing import result_of
from vanhove.results.result import Result
from vanhove.subjects.series.frames import Measured
from vanhove.subjects.series.input import SeriesInput
from vanhove.subjects.series.plots import draw_history, draw_residuals
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_estimators.series import caveats, findings
from vanhove_estimators.series.correction import Correction
from vanhove_estimators.series.fitted import Fitted
from vanhove_estimators.series.forecast import Forecaster
from vanhove_estimators.series.methods import Specification
from vanhove_estimators.series.radius import grain_area, radius_estimates
from vanhove_tiling.frames import Times


@dataclass
class SeriesReport:
    """Gathers the estimates, curves and warnings of one fit."""

    given: SeriesInput
    measured: Measured
    model: Specification
    fit: Fitted
    names: list[str]
    warnings: list[str]
    estimates: dict[str, Estimate] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)

    def __post_init__(self) -> None:
        counts = self.fit.counts
        self.radii = radius_estimates(counts, self.given.window.unit)
        self.grain_share = grain_area(counts) / counts.window_area
        self.warnings += self.measured.warnings
        self.warnings += caveats.about_frames(counts, bool(self.model.lags.size))
        self.warnings += caveats.about_fit(self.fit) + caveats.about_radius(self.radii)

    def add_coefficients(self, correction: Correction | None) -> None:
        fit, method = self.fit, self.model.method
        report = partial(findings.coefficients, fit, names=self.names)
        best = plain = report(fit.peak.theta, fit.covariance)
        trusted = fit.peak.converged and not caveats.at_bound(fit)
        if method == "II":
            best = report(fit.peak.theta, fit.covariance, grain_share=self.grain_share)
        elif correction is not None:
            best = report(correction.theta, correction.covariance)
            if not correction.solved:
                trusted = False
                self.warnings.append(
                    "The bootstrap found no single stable model that explains the fit, so the "
                    "corrected coefficients are not to be trusted. Try --intensity-lags 0."
                )
        self.estimates |= (best if trusted else findings.doubtful(best)) | self.radii
        if best is not plain:
            suffix = "tangent" if method == "II" else "uncorrected"
            self.estimates |= {f"{name}.{suffix}": found for name, found in plain.items()}
        self.warnings += caveats.about_method(fit, method, correction is not None)

    def add_forecasts(self, table: Covariates, ahead: Times, seed: int) -> None:
        future, unit = table.at(ahead.values), self.given.window.length_unit(-2)
        if (absent := np.asarray(np.isnan(future).any(1))).any():
            self.warnings.append(
                f"{table.name} lacks covariates for the time {ahead.shown(absent)}, so the "
                "forecast draws them from the past. Add rows to forecast for given values."
            )
        forecaster = Forecaster(self.fit, future, self.grain_share, self.model.method == "II")
        germs = forecaster.germs_of(self.fit.germs)
        self.curves |= findings.observed_curves(self.fit.counts, germs, self.grain_share, unit)
        self.curves["residual_correlation"] = findings.residual_correlation(self.fit)
        estimates, curves = findings.forecasts(forecaster, ahead, unit, seed)
        self.estimates |= estimates
        self.curves |= curves
        self.forecast = {"forecast_time": ahead.label(0), "seed": seed}

    def result(self) -> Result:
        fit, frames, curves = self.fit, self.given.frames, self.curves
        reasons = {name: e.reason for name, e in self.estimates.items() if math.isnan(e.value)}
        undefined = [f"{name} is undefined, since {why}." for name, why in reasons.items()]
        truth = {} if frames is None or frames.model is None else frames.model.truth()
        drawings: dict[str, Drawing] = {
            name: partial(draw_history, name, curves[name], curves.get(f"{name}_ahead"))
            for name in ("intensity", "coverage")
            if name in curves
        }
        return result_of(
            self.estimates | {name: curve for name, curve in curves.items() if len(curve.x) > 1},
            self.given.window,
            fit.counts.window_area,
            counts={"frames": fit.frames, **self.measured.totals},
            warnings=[*self.warnings, *undefined],
            run=self.measured.run,
            truth={name: value for name, value in truth.items() if name in self.estimates},
            details={
                "method": self.model.method,
                **self.forecast,
                **fit.summary(),
            },
            _source=frames,
            _drawings={**drawings, "residuals": partial(draw_residuals, fit)},
        )
