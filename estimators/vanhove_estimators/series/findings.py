"""What a fitted series reports: its coefficients, its curves and its forecasts."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from vanhove_estimators.estimates import NORMAL_95, Curve, Estimate, estimate_of
from vanhove_estimators.poisson import random_key
from vanhove_estimators.series.counts import FrameCounts, ratio
from vanhove_estimators.series.fitted import Fitted
from vanhove_estimators.series.forecast import Forecaster
from vanhove_tiling.arrays import Floats
from vanhove_tiling.frames import Times

_LEVELS = np.array([0.025, 0.1587, 0.8413, 0.975])
_FORECAST_STREAM = 4
_NO_INVERSE = "no intensity gives so many tangent points with grains of this size"


def coefficients(
    fit: Fitted, theta: Floats, covariance: Floats, names: list[str], grain_share: float = 0.0
) -> dict[str, Estimate]:
    """θ for the intensity a unit area. A `grain_share` C/|W| applies Method II's equation (60)."""
    lags, size = fit.likelihood.lags, len(theta)
    log_area = math.log(fit.counts.window_area)
    # ν = μ − ln|W| moves only the intercept.
    change = np.eye(size)
    lags.split(change[0])[1][:] = log_area
    change /= 1 - grain_share
    values = change @ (theta + grain_share * np.eye(size)[0]) - log_area * np.eye(size)[0]
    errors = np.sqrt(np.maximum((change @ covariance @ change.T).diagonal(), 0))
    keys = ["beta0", *lags.names, *(f"eta_{name}" for name in names)]
    return {
        key: estimate_of(value, se, quantile=fit.quantile)
        for key, value, se in zip(keys, values.tolist(), errors.tolist(), strict=True)
    }


def observed_curves(
    counts: FrameCounts, mean_germs: Floats, grain_share: float, unit: str
) -> dict[str, Curve]:
    """Each frame by itself, beside what the model expected of it from the frames before."""
    x, seen = counts.times.axis, np.where(counts.informative, 1.0, np.nan)
    germs, exposure = counts.tangents, counts.exposure
    ends = _gamma_quantile(germs, -NORMAL_95), _gamma_quantile(germs + 1, NORMAL_95)
    low, high = (ratio(end, exposure) * seen for end in ends)
    value, se = (ratio(top, exposure) * seen for top in (germs, np.sqrt(germs)))
    model = mean_germs / counts.window_area
    curves = {"intensity": Curve(x, value, se, (low, high), unit, x_name="time", model=model)}
    if np.isfinite(counts.coverage).any():
        exact, model = counts.coverage, -np.expm1(-grain_share * mean_germs)
        curves["coverage"] = Curve(x, exact, 0 * exact, (exact, exact), x_name="time", model=model)
    return curves


def _gamma_quantile(shape: Floats, normal: float) -> Floats:
    """By the cube root of Wilson and Hilferty. It gives the ends of a Poisson count's interval.

    SciPy's exact quantile for each frame would take longer than the whole fit.
    """
    shape = np.maximum(shape, 1e-9)
    root = np.maximum(1 - 1 / (9 * shape) + normal / (3 * np.sqrt(shape)), 0)
    return np.asarray(shape * root * root * root)


def residual_correlation(fit: Fitted) -> Curve:
    value = fit.autocorrelation
    se = np.full(len(value), fit.frames**-0.5)
    lags = np.arange(1.0, len(value) + 1)
    return Curve(
        lags,
        value,
        se,
        (value - NORMAL_95 * se, value + NORMAL_95 * se),
        x_name="lag",
        model=0 * value,
    )


def forecasts(
    forecaster: Forecaster, times: Times, unit: str, seed: int
) -> tuple[dict[str, Estimate], dict[str, Curve]]:
    """The next frame as estimates, and every step ahead as curves.

    Values are means at the estimated parameters. Intervals allow for their error too.
    """
    fit, area = forecaster.fit, forecaster.fit.counts.window_area
    rng = np.random.default_rng(random_key(seed, stream=_FORECAST_STREAM))
    spread = forecaster.paths(rng, uncertain=True)
    mu, se = forecaster.next_step()
    ends = np.exp(np.minimum(mu + se * fit.quantile * np.array([0, -1, 1]), 700))
    mean, low, high = forecaster.germs_of(ends) / area

    def curve(value: Floats, paths: Floats, unit: str = "") -> Curve:
        low, below, above, high = np.sort(paths)[:, (_LEVELS * paths.shape[1]).astype(int)].T
        reason = _NO_INVERSE if np.isnan(value).any() else None
        return Curve(
            times.axis, value, (above - below) / 2, (low, high), unit, "", True, reason, "time"
        )

    central = np.full((1, 1), mean * area)
    if len(times) > 1:
        central = forecaster.paths(rng, uncertain=False).mean
        central[0] = mean * area
    germs = central.mean(1)
    curves = {
        "intensity": curve(germs / area, spread.mean / area, unit),
        "germs": curve(germs, spread.germs),
    }
    if not math.isnan(forecaster.grain_share):
        coverage = -np.expm1(-forecaster.grain_share * central).mean(1)
        curves["coverage"] = curve(coverage, spread.coverage)
    intensity = curves["intensity"]
    intensity.ci[0][0], intensity.ci[1][0] = low, high
    if not forecaster.of_tangents:
        intensity.se[0] = mean * se
    estimates = {
        "forecast" if name == "intensity" else f"forecast_{name}": _first(found)
        for name, found in curves.items()
    }
    if forecaster.of_tangents:
        value, low, high = (ends / area).tolist()
        estimates["forecast.tangent"] = Estimate(value, value * se, (low, high), unit)
    return estimates, {f"{name}_ahead": found for name, found in curves.items()}


def _first(curve: Curve) -> Estimate:
    value, se, low, high = (float(a[0]) for a in (curve.value, curve.se, *curve.ci))
    return Estimate(
        value, se, (low, high), curve.unit, reason=curve.reason if math.isnan(value) else None
    )


def doubtful(estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    return {name: replace(found, reliable=False) for name, found in estimates.items()}
