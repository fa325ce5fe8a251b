"""The Thomas and Gaussian determinantal models as fits see them.

Both have g(r) = 1 + c exp(-r²/s²) / (πs²)^(d/2), where c is the excess of K at long range.
Parameters are logarithms, and may be arrays that broadcast.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import gammainc

from vanhove_estimators.points.dpp import alpha_max
from vanhove_estimators.points.geometry import STEPS, ball
from vanhove_estimators.points.models import MAX_CLUSTER
from vanhove_tiling.arrays import Floats
from vanhove_tiling.region import Region

_TINY = 1e-300


@dataclass(frozen=True)
class Family(ABC):
    window: Region
    #: The highest intensity in the window.
    intensity: float
    rmax: float

    parameters: ClassVar[tuple[str, ...]]
    #: The power of the functions in the contrast.
    power: ClassVar[float]

    @abstractmethod
    def bounds(self) -> Floats:
        """The least and the greatest parameters, a row each."""

    @abstractmethod
    def excess_and_scale(self, theta: Sequence[Floats]) -> tuple[Floats, Floats]:
        """c and s."""

    @abstractmethod
    def chain(self, by_excess: Floats, by_scale: Floats) -> Floats:
        """Derivatives by each parameter along the first axis, from those by ln |c| and ln s."""

    def curve(self, name: str, theta: Sequence[Floats], r: Floats) -> Floats:
        """K or the pair correlation. The last axis runs over `r`."""
        c, s = self.excess_and_scale(theta)
        poisson = ball(r, self.window.ndim) if name == "K" else 1.0
        values: Floats = np.maximum(poisson + c * self._shape(name, s, r), _TINY)
        return values

    def derivatives(self, name: str, theta: Sequence[Floats], r: Floats) -> Floats:
        (c, s), half = self.excess_and_scale(theta), self.window.ndim / 2
        excess, t = c * self._shape(name, s, r), (r / s) ** 2
        if name == "K":
            return self.chain(excess, -2 * c * t**half * np.exp(-t) / math.gamma(half))
        return self.chain(excess, 2 * excess * (t - half))

    def _shape(self, name: str, s: Floats, r: Floats) -> Floats:
        t, half = (r / s) ** 2, self.window.ndim / 2
        if name == "K":
            return -np.expm1(-t) if half == 1 else np.asarray(gammainc(half, t))
        shape: Floats = np.exp(-t.clip(max=600)) / (math.pi * s * s) ** half
        return shape


class ThomasFamily(Family):
    parameters = ("kappa", "sigma")
    power = 0.25

    def bounds(self) -> Floats:
        fewest = max(0.1 / self.window.volume, self.intensity / MAX_CLUSTER * (1 + 1e-9))
        return np.log([[fewest, self.rmax / STEPS / 2], [100 * self.intensity, 2 * self.rmax]])

    def excess_and_scale(self, theta: Sequence[Floats]) -> tuple[Floats, Floats]:
        return np.exp(-theta[0]), 2 * np.exp(theta[1])

    def chain(self, by_excess: Floats, by_scale: Floats) -> Floats:
        return np.stack([-by_excess, by_scale])


class DeterminantalFamily(Family):
    parameters = ("alpha",)
    power = 0.5

    def bounds(self) -> Floats:
        largest = alpha_max(self.intensity, self.window.ndim)
        # Below the first distance of the curves, nothing tells one alpha from another.
        return np.log([[min(self.rmax / STEPS, largest / 10)], [largest]])

    def excess_and_scale(self, theta: Sequence[Floats]) -> tuple[Floats, Floats]:
        s = np.exp(theta[0]) / math.sqrt(2)
        return -((math.pi * s * s) ** (self.window.ndim / 2)), s

    def chain(self, by_excess: Floats, by_scale: Floats) -> Floats:
        return (self.window.ndim * by_excess + by_scale)[None]
