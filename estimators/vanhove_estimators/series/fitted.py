"""A fitted autoregression: its residuals, their checks, and the covariance of its parameters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc, stdtrit

from vanhove_estimators.estimates import NORMAL_95
from vanhove_estimators.series.counts import FrameCounts, ratio
from vanhove_estimators.series.likelihood import Likelihood, Path
from vanhove_estimators.series.scoring import Peak, inverse
from vanhove_tiling.arrays import Floats

ERRORS = ("auto", "model", "robust")
#: The p-value below which a check of the residuals fails.
LEVEL = 0.01

_STEADY_DEGREES = 30
_MOST_LAGS = 10
_MOST_LEVERAGE = 0.99


@dataclass(frozen=True, eq=False)
class Fitted:
    counts: FrameCounts
    likelihood: Likelihood
    peak: Peak
    errors: str = "auto"

    @cached_property
    def path(self) -> Path:
        return self.likelihood.path(self.peak.theta)

    @cached_property
    def germs(self) -> Floats:
        """exp μ_t, the mean count in the whole window given the frames before."""
        return np.exp(self.path.mu[self.likelihood.lags.longest :])

    @cached_property
    def residuals(self) -> Floats:
        """Pearson's, with 0 for a frame that shows nothing."""
        mean = self.germs * self.likelihood.share
        return ratio(self.likelihood.response - mean, np.sqrt(mean))

    @cached_property
    def frames(self) -> int:
        return int(np.count_nonzero(self.likelihood.share))

    @property
    def degrees(self) -> int:
        return self.frames - self.likelihood.size

    @cached_property
    def dispersion(self) -> float:
        return float(self.residuals @ self.residuals / self.degrees)

    @cached_property
    def dispersion_p(self) -> float:
        """The chance of so large a dispersion. Small means give χ² a longer tail."""
        mean = (self.germs * self.likelihood.share)[self.likelihood.share > 0]
        widening = 1 + float(np.mean(1 / np.maximum(mean, 0.1))) / 2
        degrees = self.degrees / widening
        return float(chdtrc(degrees, self.dispersion * degrees))

    @property
    def overdispersed(self) -> bool:
        return self.dispersion_p < LEVEL

    @property
    def underdispersed(self) -> bool:
        """Whether the counts vary clearly less than fresh germs would, even if all were seen."""
        relative = self.dispersion / self._least_dispersion
        return bool(relative < 0.5 and chdtrc(self.degrees, relative * self.degrees) > 1 - LEVEL)

    @property
    def _least_dispersion(self) -> float:
        share = self.likelihood.share
        return float(self.germs @ share / (self.germs @ (share > 0)))

    @property
    def is_robust(self) -> bool:
        return self.errors == "robust" or (self.errors == "auto" and self.overdispersed)

    @property
    def quantile(self) -> float:
        """How many standard errors a 95% interval reaches."""
        return float(stdtrit(self.degrees, 0.975) if self.is_robust else NORMAL_95)

    @cached_property
    def covariance(self) -> Floats:
        bread, likelihood = inverse(self.peak.information), self.likelihood
        if not self.is_robust:
            return bread * self._variance_ratio
        weights = np.sqrt(self.germs * likelihood.share)
        rows = self.path.slopes[likelihood.lags.longest :] * weights[:, None]
        shifts = rows @ bread
        # The sandwich is too small in a short series, unless it allows for leverage (HC3).
        leverage = np.minimum((shifts * rows).sum(1), _MOST_LEVERAGE)
        shifts *= (self.residuals / (1 - leverage))[:, None]
        return shifts.T @ shifts

    @property
    def _variance_ratio(self) -> float:
        """A mean over four directions varies less than one count, and more than the germs do."""
        if not self.counts.averaged or self.degrees < _STEADY_DEGREES:
            return 1.0
        return float(np.clip(self.dispersion, self._least_dispersion, 1.0))

    @cached_property
    def autocorrelation(self) -> Floats:
        """Of the residuals, from lag 1."""
        centred = (self.residuals - self.residuals.sum() / self.frames) * (
            self.likelihood.share > 0
        )
        lags = range(1, max(1, min(_MOST_LAGS, self.frames // 3)) + 1)
        products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
        correlations: Floats = products / max(centred @ centred, np.finfo(float).tiny)
        return correlations

    @cached_property
    def ljung_box_p(self) -> float:
        """NaN where the series is too short to leave the test a degree of freedom."""
        n, correlations = self.frames, self.autocorrelation
        degrees = len(correlations) - self.likelihood.lags.size
        statistic = n * (n + 2) * (correlations**2 / (n - 1 - np.arange(len(correlations)))).sum()
        return float(chdtrc(degrees, statistic)) if degrees > 0 else np.nan

    def summary(self) -> dict[str, Any]:
        height, size = self.peak.height + self.likelihood.constant, self.likelihood.size
        return {
            "log_likelihood": height,
            "aic": 2 * size - 2 * height,
            "bic": float(size * np.log(self.frames) - 2 * height),
            "dispersion": self.dispersion,
            "dispersion_p": self.dispersion_p,
            "ljung_box_p": self.ljung_box_p,
            "errors": "robust" if self.is_robust else "model",
            "converged": self.peak.converged,
        }
