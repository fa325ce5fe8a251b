"""The likelihood of the log-linear Poisson autoregression, with its score and information.

    μ_t = b₀ + Σ βᵢ z_{t−i} + Σ αⱼ μ_{t−j} + η·x_t,   z_t = ln(1 + known_t + hidden_t exp μ_t)

Here μ_t = ν_t + ln|W| is the log of the mean number of germs in the window, so that nothing
depends on the unit of length. The response y_t has mean share_t exp μ_t. θ is (b₀, β, α, η).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, listed, whole
from vanhove_tiling.jit import kernel

MAX_LAG = 1000


class Lags(NamedTuple):
    """The lags of the counts and of the intensity."""

    counts: NDArray[np.int64]
    intensity: NDArray[np.int64]

    @staticmethod
    def of(counts: object, intensity: object) -> Lags:
        return Lags(_lags("count_lags", counts), _lags("intensity_lags", intensity))

    @property
    def size(self) -> int:
        return len(self.counts) + len(self.intensity)

    @property
    def longest(self) -> int:
        return int(max([0, *self.counts, *self.intensity]))

    @property
    def names(self) -> list[str]:
        return [*(f"beta{i}" for i in self.counts), *(f"alpha{j}" for j in self.intensity)]

    def split(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """β, α and η, along the last axis."""
        first, second = 1 + len(self.counts), 1 + self.size
        return theta[..., 1:first], theta[..., first:second], theta[..., second:]


def _lags(name: str, given: object) -> NDArray[np.int64]:
    lags = sorted({whole(name, lag, 0) for lag in listed(given)} - {0})
    if lags and lags[-1] > MAX_LAG:
        raise InputError(f"{name} has the lag {lags[-1]:,}. Give lags of at most {MAX_LAG:,}.")
    return np.array(lags, np.int64)


class Path(NamedTuple):
    """μ, z and ∂μ/∂θ at every time, after `Lags.longest` rows of initial values."""

    mu: Floats
    z: Floats
    slopes: Floats


@dataclass(frozen=True, eq=False)
class Likelihood:
    response: Floats
    share: Floats
    known: Floats
    hidden: Floats
    covariates: Floats
    lags: Lags
    #: μ and z before the first frame. None ties them to θ, as b₀/(1 − Σβ − Σα).
    initial: float | None

    @property
    def size(self) -> int:
        return 1 + self.lags.size + int(self.covariates.shape[1])

    @cached_property
    def constant(self) -> float:
        """The terms of the log-likelihood that are free of θ."""
        return float((xlogy(self.response, self.share) - gammaln(self.response + 1)).sum())

    def path(self, theta: Floats) -> Path:
        slope, initial = np.zeros(len(theta)), self.initial
        if initial is None:
            rest = 1 - theta[1 : 1 + self.lags.size].sum()
            initial = theta[0] / rest
            slope[0], slope[1 : 1 + self.lags.size] = 1 / rest, initial / rest
        arrays = (self._plain_z, self.known, self.hidden, self.covariates)
        return Path(*_recur(theta, *self.lags, self.lags.longest, initial, slope, *arrays))

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood less `constant`, the score and the information."""
        mu, _, slopes = self.path(theta)
        return _accumulate(mu, slopes, self.response, self.share)

    @cached_property
    def _plain_z(self) -> Floats:
        return np.log1p(self.known)


@kernel
def _recur(
    theta: Floats,
    count_lags: NDArray[np.int64],
    intensity_lags: NDArray[np.int64],
    before: int,
    initial: float,
    initial_slope: Floats,
    plain_z: Floats,
    known: Floats,
    hidden: Floats,
    covariates: Floats,
) -> tuple[Floats, Floats, Floats]:
    rows, size = before + len(known), len(theta)
    mu, z, slopes = np.empty(rows), np.empty(rows), np.zeros((rows, size))
    follows = np.ones(rows)  # ∂z/∂μ
    for t in range(before):
        mu[t] = z[t] = initial
        for k in range(size):
            slopes[t, k] = initial_slope[k]
    for t in range(before, rows):
        value, at = theta[0], 1
        slopes[t, 0] = 1.0
        for lag in count_lags:
            value += theta[at] * z[t - lag]
            slopes[t, at] += z[t - lag]
            if follows[t - lag]:
                for k in range(size):
                    slopes[t, k] += theta[at] * follows[t - lag] * slopes[t - lag, k]
            at += 1
        for lag in intensity_lags:
            value += theta[at] * mu[t - lag]
            slopes[t, at] += mu[t - lag]
            for k in range(size):
                slopes[t, k] += theta[at] * slopes[t - lag, k]
            at += 1
        for k in range(at, size):
            value += theta[k] * covariates[t - before, k - at]
            slopes[t, k] += covariates[t - before, k - at]
        mu[t], z[t], follows[t] = value, plain_z[t - before], 0.0
        if hidden[t - before]:
            unseen = hidden[t - before] * math.exp(value)
            z[t] = math.log1p(known[t - before] + unseen)
            follows[t] = unseen / (1 + known[t - before] + unseen)
    return mu, z, slopes


@kernel
def _accumulate(
    mu: Floats, slopes: Floats, response: Floats, share: Floats
) -> tuple[float, Floats, Floats]:
    before, size = len(mu) - len(response), slopes.shape[1]
    total, score, information = 0.0, np.zeros(size), np.zeros((size, size))
    for t in range(len(response)):
        mean = share[t] * math.exp(mu[before + t])
        total += response[t] * mu[before + t] - mean
        for i in range(size):
            slope = slopes[before + t, i]
            score[i] += (response[t] - mean) * slope
            for j in range(i + 1):
                information[i, j] += mean * slope * slopes[before + t, j]
    for i in range(size):
        for j in range(i):
            information[j, i] = information[i, j]
    return total, score, information
