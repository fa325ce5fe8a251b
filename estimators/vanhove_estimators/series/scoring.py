"""Fisher scoring, from several starts, while each feedback term and their sum lie within ±1."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vanhove_estimators.series.likelihood import Lags, Likelihood
from vanhove_tiling.arrays import Floats

BOUND = 1 - 1e-6

# Σβ and Σα. The likelihood has a ridge on which they cancel, often with a peak at either end.
_STARTS = ((0.0, 0.0), (0.5, -0.5), (0.2, 0.7), (-0.4, -0.4), (-0.4, 0.8))
_MOST_STEPS = 300
_HALVINGS = 30
_TOUCHING = 1e-9
_RIDGE = 1e-12
# On SᵀG⁻¹S, the squared distance from the peak in standard errors.
_ROUGH, _FINE, _CLOSE_ENOUGH = 1e-2, 1e-14, 1e-3


@dataclass(frozen=True, eq=False)
class Peak:
    theta: Floats
    #: The log-likelihood, less its constant.
    height: float
    information: Floats
    converged: bool


def maximise(likelihood: Likelihood) -> Peak:
    """The highest of the peaks that are reached from each start."""
    peaks = [climb(likelihood, theta, _ROUGH) for theta in _starts(likelihood)]
    return climb(likelihood, max(peaks, key=lambda peak: peak.height).theta)


def climb(likelihood: Likelihood, theta: Floats, tolerance: float = _FINE) -> Peak:
    """Step by G⁻¹S, along any wall that is in the way, halving until the likelihood rises."""
    limits = walls(likelihood.lags, len(theta))
    height, score, information = likelihood.evaluate(theta)
    if not np.isfinite(height + information.sum()):
        return Peak(theta, -np.inf, information, False)
    gain = np.inf
    for _ in range(_MOST_STEPS):
        step = _direction(score, information, limits[limits @ theta > BOUND - _TOUCHING])
        if (gain := float(score @ step)) < tolerance:
            break
        step = within(limits, theta, step)
        for _ in range(_HALVINGS):
            trial = likelihood.evaluate(theta + step)
            # Where the rise is lost in rounding, the slope still tells if the step overshot.
            rise = trial[0] - height if gain > 1e-4 else (score + trial[1]) @ step / 2
            if rise > score @ step / 10 and np.isfinite(trial[2]).all():
                break
            step = step / 2
        else:
            break
        theta, (height, score, information) = theta + step, trial
    return Peak(theta, height, information, bool(gain < _CLOSE_ENOUGH))


def walls(lags: Lags, size: int) -> Floats:
    """The rows a of the constraints a·θ ≤ `BOUND`."""
    terms = np.eye(size)[1 : 1 + lags.size]
    rows = np.vstack([terms, terms.sum(0)]) if lags.size > 1 else terms
    return np.vstack([rows, -rows])


def within(limits: Floats, theta: Floats, step: Floats) -> Floats:
    """`step`, cut short at the first wall."""
    speed, room = limits @ step, np.maximum(BOUND - limits @ theta, 0)
    crossing = speed > room + _TOUCHING / 10
    return step * float((room[crossing] / speed[crossing]).min(initial=1.0))


def inverse(information: Floats) -> Floats:
    """The inverse, in a scale in which covariates of any size are alike."""
    scale = np.sqrt(information.diagonal())
    scale[scale == 0] = 1.0
    scale = scale * scale[:, None]
    inverted: Floats = np.linalg.inv(information / scale + _RIDGE * np.eye(len(scale))) / scale
    return inverted


def _direction(score: Floats, information: Floats, touching: Floats) -> Floats:
    """The best step of the quadratic model that goes through none of the walls at hand."""
    covariance = inverse(information)
    free: Floats = covariance @ score
    if not (touching @ free > 0).any():
        return free
    from scipy.optimize import nnls

    values, vectors = np.linalg.eigh(touching @ covariance @ touching.T)
    roots = np.sqrt(np.maximum(values, values[-1] * 1e-14))
    forces, _ = nnls(roots[:, None] * vectors.T, vectors.T @ touching @ free / roots)
    step: Floats = free - covariance @ touching.T @ forces
    held = touching[forces > 0]
    step -= np.linalg.pinv(held) @ (held @ step)  # rounding must not leave the wall
    return step


def _starts(likelihood: Likelihood) -> list[Floats]:
    """Values of θ with no effect of the covariates, at which the mean count is about right."""
    lags = likelihood.lags
    level = np.log(likelihood.response.sum() / likelihood.share.sum())
    mean_z = np.log1p(likelihood.known + likelihood.hidden * np.exp(level)).mean()
    starts = {}
    for of_counts, of_intensity in _STARTS:
        theta = np.zeros(likelihood.size)
        beta, alpha, _ = lags.split(theta)
        beta[:], alpha[:] = of_counts / max(len(beta), 1), of_intensity / max(len(alpha), 1)
        theta[0] = level * (1 - alpha.sum()) - beta.sum() * mean_z
        starts[theta.tobytes()] = theta
    return list(starts.values())


def instability(lags: Lags, theta: Floats) -> float:
    """A number that is below 1 where the process is known to be stationary.

    It is |α + β| for equal signs and √(α² + β²) for opposite ones (the condition
    that Wagya gives). With more lags it is the size of the largest root of the mean
    recursion and of the filter that recovers the intensity.
    """
    beta, alpha, _ = lags.split(theta)
    if lags.longest <= 1:
        b, a = beta.sum(), alpha.sum()
        return float(abs(a + b) if a * b >= 0 else np.hypot(a, b))
    own, both = np.zeros((2, lags.longest + 1))
    own[0], own[lags.intensity] = 1, -alpha
    both[lags.counts] = -beta
    return float(max(np.abs(np.roots(p)).max(initial=0) for p in (own, own + both)))
