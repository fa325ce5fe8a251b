"""Forecasts, by simulated paths that start from the fitted state."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import lambertw

from vanhove_estimators.series.counts import ratio
from vanhove_estimators.series.fitted import Fitted
from vanhove_tiling.arrays import Floats

MAX_STEPS = 1000
_PATHS = 4000
_LARGEST_MU = 36.0  # where an explosive path is stopped, short of overflow
_LEAST_SPREAD = 1e-6


@dataclass(frozen=True, eq=False)
class Paths:
    """A row a step and a column a path."""

    #: exp μ: the mean of the count that was fitted.
    fitted: Floats
    #: The mean number of germs in the window, their number, and the coverage.
    mean: Floats
    germs: Floats
    coverage: Floats


@dataclass(frozen=True, eq=False)
class Forecaster:
    fit: Fitted
    #: A row for each step ahead. Where it has NaN, paths draw from the observed rows.
    covariates: Floats
    #: C/|W|; NaN if it is not known.
    grain_share: float
    #: Whether the model is one of tangent points (Method II) and not of germs.
    of_tangents: bool

    def germs_of(self, fitted: Floats) -> Floats:
        """Method II has to undo λ⁺ = λ exp(−Cλ), which has no inverse past its peak."""
        if not self.of_tangents:
            return fitted
        load = self.grain_share * fitted
        return np.where(load < np.exp(-1), -lambertw(-load).real / self.grain_share, np.nan)

    def next_step(self) -> tuple[float, float]:
        """μ at the next time and its standard error, which need no simulation."""
        likelihood, theta = self.fit.likelihood, self.fit.peak.theta
        (mu, z, slopes), lags, given = self.fit.path, likelihood.lags, self.covariates[0]
        _, alpha, eta = lags.split(theta)
        observed, absent = likelihood.covariates, np.isnan(given)
        row = np.where(absent, observed.mean(0), given)
        terms = np.concatenate([[1.0], z[-lags.counts], mu[-lags.intensity], row])
        slope = terms + alpha @ slopes[-lags.intensity]
        variance = slope @ self.fit.covariance @ slope + (observed @ (eta * absent)).var()
        return float(terms @ theta), float(np.sqrt(max(variance, 0.0)))

    def paths(self, rng: np.random.Generator, uncertain: bool) -> Paths:
        """With `uncertain`, each path has parameters of its own, drawn about the estimates."""
        fit, likelihood = self.fit, self.fit.likelihood
        lags, last = likelihood.lags, slice(len(fit.path.mu) - likelihood.lags.longest, None)
        errors = self._errors(rng) * uncertain
        theta = fit.peak.theta + errors
        beta, alpha, eta = lags.split(theta)
        mu = list(fit.path.mu[last, None] + fit.path.slopes[last] @ errors.T)
        z = list(fit.path.z[last])
        steps = []
        for given in self.covariates:
            drawn = likelihood.covariates[rng.integers(len(likelihood.covariates), size=_PATHS)]
            value = theta[:, 0] + (eta * np.where(np.isnan(given), drawn, given)).sum(1)
            value += sum(beta[:, i] * z[-lag] for i, lag in enumerate(lags.counts))
            value += sum(alpha[:, j] * mu[-lag] for j, lag in enumerate(lags.intensity))
            mu.append(np.clip(value, -_LARGEST_MU, _LARGEST_MU))
            feedback, *step = self._frame(rng, np.exp(mu[-1]))
            z.append(np.log1p(feedback))
            steps.append([np.exp(mu[-1]), *step])
        return Paths(*np.swapaxes(steps, 0, 1))

    def _errors(self, rng: np.random.Generator) -> Floats:
        fit = self.fit
        scale = np.sqrt(fit.covariance.diagonal()) + np.finfo(float).tiny ** 0.25
        values, vectors = np.linalg.eigh(fit.covariance / np.outer(scale, scale))
        normal = rng.standard_normal((_PATHS, len(scale))) * np.sqrt(np.maximum(values, 0))
        if fit.is_robust:
            normal /= np.sqrt(rng.chisquare(fit.degrees, (_PATHS, 1)) / fit.degrees)
        errors: Floats = normal @ vectors.T * scale
        return errors

    def _frame(self, rng: np.random.Generator, fitted: Floats) -> tuple[Floats, ...]:
        """The count that feeds back, the mean number of germs, their number, and the coverage."""
        mean = self.germs_of(fitted)
        germs = self._count(rng, np.nan_to_num(mean))
        # The grains' total area is a sum of `germs` terms, as variable as it was in the past.
        spread = self._area_spread()
        load = rng.gamma(germs / spread, spread) * self.grain_share
        if self.of_tangents:
            feedback, known = self._count(rng, fitted), np.where(np.isnan(mean), np.nan, 1.0)
            return feedback, mean, germs * known, -np.expm1(-load) * known
        share = np.clip(np.exp(-np.nan_to_num(self.grain_share) * germs), 0.01, 1)
        feedback = rng.binomial(germs.astype(np.int64), share) / share
        return feedback, mean, germs, -np.expm1(-load)

    @property
    def _excess(self) -> float:
        """The variance of the number of germs over its mean, less 1."""
        if not self.fit.overdispersed:
            return 0.0
        share = self.fit.likelihood.share
        return float((self.fit.dispersion - 1) / share[share > 0].mean())

    def _count(self, rng: np.random.Generator, mean: Floats) -> Floats:
        """Poisson, or negative binomial for an overdispersed series."""
        if excess := self._excess:
            mean = rng.gamma(mean / excess, excess)
        return rng.poisson(np.minimum(mean, np.exp(_LARGEST_MU))).astype(np.float64)

    def _area_spread(self) -> float:
        """The variance of a grain's area over its squared mean, as the past coverage shows it."""
        counts, mean = self.fit.counts, self.germs_of(self.fit.germs)
        used = counts.informative & (counts.coverage < 1) & np.isfinite(mean)
        if np.isnan(self.grain_share) or not used.any():
            return _LEAST_SPREAD
        misses = -np.log1p(-counts.coverage[used]) / self.grain_share - mean[used]
        total = ratio(misses**2, mean[used]).sum() / self.fit.degrees
        return max(float(total) - 1 - self._excess, _LEAST_SPREAD)
