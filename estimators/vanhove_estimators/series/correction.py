"""The iterated bootstrap that undoes the bias from hidden germs in the feedback.

If all germs drive the next frame, the fitted feedback is too weak: its regressor is their number
plus noise. The correction is the θ whose simulated series, seen with the same noise and fitted in
the same way, give the observed estimate on average.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from vanhove_estimators.poisson import poisson_quantile, random_key
from vanhove_estimators.series.counts import FrameCounts, ratio
from vanhove_estimators.series.fitted import Fitted
from vanhove_estimators.series.likelihood import Likelihood
from vanhove_estimators.series.scoring import climb, walls, within
from vanhove_tiling.arrays import Floats
from vanhove_tiling.jit import inline, kernel

_ROUNDS = 8
_SOLVED, _NEARLY_SOLVED = 0.05, 0.5  # in standard errors
_TOLERANCE = 1e-4
_ROUNDING = 1e-9
_STREAM = 1
_SMALL = 60.0
_LARGEST_MU = 36.0


@inline
def _poisson(mean: float, normal: float, level: float) -> float:
    """The quantile at `level` = Φ(`normal`), so that a count moves smoothly with its mean."""
    if mean > _SMALL:
        return max(np.rint(mean + math.sqrt(mean) * normal + (normal * normal - 1) / 6), 0.0)
    return float(poisson_quantile(mean, level))


@inline
def _binomial(trials: float, chance: float, normal: float, level: float) -> float:
    rare = min(chance, 1 - chance)
    if trials * rare > _SMALL:
        centre = trials * chance + (1 - 2 * chance) * (normal * normal - 1) / 6
        return float(np.rint(centre + math.sqrt(trials * chance * (1 - chance)) * normal))
    if chance > 0.5:
        level = 1 - level
    count, mass = 0.0, (1 - rare) ** trials
    while level > mass > 0 and count < trials:
        level -= mass
        mass *= (trials - count) / (count + 1) * rare / (1 - rare)
        count += 1
    return trials - count if chance > 0.5 else count


@kernel
def _observe(
    drift: Floats,
    beta: Floats,
    alpha: Floats,
    lags: tuple[NDArray[np.int64], NDArray[np.int64]],
    initial: float,
    sight: tuple[Floats, Floats, float, float],
    normals: Floats,
    levels: Floats,
) -> tuple[Floats, Floats]:
    """Simulate the germs, and return their estimated number and the exposed share of the window."""
    observed, clear, grain_share, noise = sight
    length = len(drift)
    mu, z, estimate, share = np.empty(length), np.empty(length), np.zeros(length), np.zeros(length)
    for t in range(length):
        value = drift[t]
        for i, lag in enumerate(lags[0]):
            value += beta[i] * (z[t - lag] if t >= lag else initial)
        for j, lag in enumerate(lags[1]):
            value += alpha[j] * (mu[t - lag] if t >= lag else initial)
        mu[t] = max(min(value, _LARGEST_MU), -_LARGEST_MU)
        germs = _poisson(math.exp(mu[t]), normals[0, t], levels[0, t])
        z[t] = math.log1p(germs)
        exposed = min(clear[t] * math.exp(-grain_share * germs), 1.0)
        if observed[t] * exposed > 1e-9:
            present = _binomial(germs, observed[t], normals[1, t], levels[1, t])
            error = _binomial(present, exposed, normals[2, t], levels[2, t]) / exposed - present
            estimate[t] = max(present + noise * error, 0.0) / observed[t]
            share[t] = observed[t] * exposed
    return estimate, share


def noise_ratio(counts: FrameCounts, germs: Floats) -> float:
    """The error of n̂ in frames with known `germs`, against that of seeing each germ by chance."""
    seen = counts.informative
    by_chance = germs[seen] @ (counts.area[seen] / counts.exposure[seen] - 1)
    errors = counts.germs[seen] - germs[seen]
    return float(np.sqrt(errors.var() * len(errors) / by_chance)) if by_chance > 0 else 1.0


@dataclass(frozen=True, eq=False)
class Replicates:
    """Counts that are simulated and fitted again. A replicate keeps its random numbers."""

    likelihood: Likelihood
    estimate: Floats
    #: Each frame's observed share of the window, the share of its background that is exposed,
    #: C/|W|, and `noise_ratio`.
    sight: tuple[Floats, Floats, float, float]
    rim: float
    seed: int

    @staticmethod
    def of(fit: Fitted, grain_share: float, noise: float, seed: int) -> Replicates:
        counts = fit.counts
        observed = counts.area / counts.window_area * counts.informative
        clear = ratio(counts.exposure, counts.area)
        if hidden_share(counts) > _ROUNDING:
            clear = ratio(clear, 1 - counts.coverage)
        else:
            grain_share = 0.0
        return Replicates(
            fit.likelihood, fit.peak.theta, (observed, clear, grain_share, noise), counts.rim, seed
        )

    def refit(self, thetas: Floats, replicate: int) -> Floats:
        """The estimate from one series for each row of `thetas`."""
        model = self.likelihood
        rng = np.random.default_rng(random_key(self.seed, replicate, _STREAM))
        normals = rng.standard_normal((3, len(model.response)))
        levels, found = ndtr(normals), []
        for theta in thetas:
            beta, alpha, eta = model.lags.split(theta)
            initial = float(model.path(theta).mu[0]) if model.initial is None else model.initial
            drift = theta[0] + model.covariates @ eta
            known, share = _observe(
                drift, beta, alpha, (*model.lags,), initial, self.sight, normals, levels
            )
            inner, hidden = known * (1 - self.rim), np.where(share > 0, self.rim, 1.0)
            again = replace(model, response=known * share, share=share, known=inner, hidden=hidden)
            found.append(climb(again, self.estimate, _TOLERANCE).theta)
        return np.array(found)


def hidden_share(counts: FrameCounts) -> float:
    """The share of the germs in the observed area that no tangent point shows."""
    seen = counts.informative
    return float(
        1
        - counts.germs[seen] @ ratio(counts.exposure, counts.area)[seen] / counts.germs[seen].sum()
    )


@dataclass(frozen=True, eq=False)
class Correction:
    theta: Floats
    covariance: Floats
    solved: bool


def corrected(fit: Fitted, mean_refit: Callable[[Floats], Floats], replicates: int) -> Correction:
    """Solve `mean_refit(θ)` = θ̂ by Newton's method, in units of the standard errors of θ̂."""
    target, size = fit.peak.theta, fit.likelihood.size
    scale = np.sqrt(fit.covariance.diagonal())
    correlation = fit.covariance / np.outer(scale, scale) + 1e-12 * np.eye(size)
    axes = scale[:, None] * np.linalg.cholesky(correlation)
    limits = walls(fit.likelihood.lags, size)

    def gaps(thetas: Floats) -> Floats:
        return np.linalg.solve(axes, (mean_refit(thetas) - target).T).T

    theta, (gap,) = target, gaps(target[None])
    for _ in range(_ROUNDS):
        around = gaps(theta + np.vstack([axes.T, -axes.T]) / 2)
        undo = np.linalg.pinv((around[:size] - around[size:]).T, rtol=0.01)
        step = within(limits, theta, -axes @ undo @ gap)
        trials = theta + np.outer([1, 0.5, 0.2], step)
        misses = gaps(trials)
        best = int(np.argmin(np.linalg.norm(misses, axis=1)))
        if np.linalg.norm(misses[best]) >= np.linalg.norm(gap):
            break
        theta, gap = trials[best], misses[best]
        if np.linalg.norm(gap) < _SOLVED:
            break
    spread = axes @ undo
    solved = np.linalg.norm(gap) < _NEARLY_SOLVED and np.linalg.matrix_rank(undo) == size
    return Correction(theta, spread @ spread.T * (1 + 1 / replicates), bool(solved))
