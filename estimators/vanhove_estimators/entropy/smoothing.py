"""Kernels on a manifold, and the choice of their bandwidth."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev

from vanhove_estimators.entropy.manifolds import Manifold, Round, Torus
from vanhove_estimators.entropy.pair_sums import DEGREE, Profile
from vanhove_estimators.geometry import unit_ball
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, positive, unknown

KERNELS = ("epanechnikov", "uniform")
#: Narrower kernels drown in the rounding of a scalar product.
LEAST_BANDWIDTH = 1e-4

_MOST_BANDWIDTH = 1.4
_PROBES = 255
_RIVALS = 2**14
#: The widest angle within which the profile's polynomial is good to 1e-10.
_SMOOTH_ANGLE = 1.45


@dataclass(frozen=True)
class Kernel:
    """F = K(distance / b) / (b^p theta), which integrates to 1 over the manifold."""

    manifold: Manifold
    bandwidth: float
    name: str = KERNELS[0]

    def __post_init__(self) -> None:
        if self.name not in KERNELS:
            raise unknown("kernel", self.name, KERNELS)
        radius = self.manifold.injectivity_radius
        if positive("bandwidth", self.bandwidth) >= radius:
            raise InputError(
                f"The bandwidth {self.bandwidth:g} is not below the injectivity radius of the "
                f"manifold {self.manifold.name}, {radius:.4f}, where a kernel overlaps itself. "
                "Give a smaller one, in radians, or leave it out."
            )
        if self.bandwidth < LEAST_BANDWIDTH:
            raise InputError(f"bandwidth is {self.bandwidth:g}. Give {LEAST_BANDWIDTH:g} or more.")

    @property
    def peak(self) -> float:
        """F at distance 0."""
        p = self.manifold.dimension
        return (1 + self._taper * p / 2) / (unit_ball(p) * self.bandwidth**p)

    @property
    def own_share(self) -> float:
        """How much of a mark's own kernel cancels the leading bias of the log density."""
        return 2 / (self.manifold.dimension + 4) if self._taper else 0.5

    @property
    def chord(self) -> float:
        """No coordinate of `keys` differs by more between marks that are within the bandwidth."""
        scale = self.manifold.scale if isinstance(self.manifold, Round) else 1.0
        return self.bandwidth / scale * (1 + 1e-6)

    def keys(self, marks: Floats) -> Floats:
        """Three coordinates to search for similar marks by."""
        keys = np.zeros((len(marks), 3))
        if isinstance(self.manifold, Torus):
            keys[:, : marks.shape[1]] = np.abs(marks - np.array(self.manifold.periods) / 2)
        else:
            keys[:, : marks.shape[1]] = np.abs(marks[:, :3])
        return keys

    def __call__(self, distance: Floats) -> Floats:
        inside = distance <= self.bandwidth
        return np.where(inside, self.peak * self._shape(distance * inside), 0.0)

    @cached_property
    def profile(self) -> Profile:
        """F over its peak, as compiled loops take it."""
        manifold, powers = self.manifold, np.zeros(DEGREE + 1)
        if isinstance(manifold, Torus):
            periods = (*manifold.periods, 1.0, 1.0)[:3]
            powers[:2] = 1 - self._taper / 2, -self._taper / 2
            return Profile(True, False, False, self.bandwidth**2, 0.0, 0, periods, tuple(powers))
        assert isinstance(manifold, Round)
        angle = self.bandwidth / manifold.scale
        reach = 2 * math.sin(angle / 2) ** 2

        def shape(t: Floats) -> Floats:
            return self._shape(2 * manifold.scale * np.arcsin(np.sqrt(reach * (t + 1) / 4)))

        fitted = np.polynomial.chebyshev.cheb2poly(Chebyshev.interpolate(shape, DEGREE).coef)
        powers[: len(fitted)] = fitted
        wide, taper = angle > _SMOOTH_ANGLE, self._taper / angle**2
        curved = manifold.dimension - 1
        return Profile(
            False, manifold.axial, wide, reach, taper, curved, (1.0, 1.0, 1.0), tuple(powers)
        )

    @property
    def _taper(self) -> float:
        return float(self.name == "epanechnikov")

    def _shape(self, distance: Floats) -> Floats:
        tapered = 1 - self._taper * (distance / self.bandwidth) ** 2
        return tapered / self.manifold.volume_density(distance)


def automatic_bandwidth(manifold: Manifold, sample: Floats, count: float) -> float:
    """The median distance to the ceil(1.5 sqrt(count))-th nearest of `count` marks.

    `sample` is in random order, and may be larger or smaller than `count`.
    """
    rivals = sample[:_RIVALS]
    others = len(rivals) - 1
    share = math.ceil(1.5 * math.sqrt(count)) / max(count - 1, 1)
    rank = min(max(round(share * others), 1), others)
    distances = [np.partition(manifold.distance(rivals, m), rank)[rank] for m in rivals[:_PROBES]]
    most = min(_MOST_BANDWIDTH, 0.9 * manifold.injectivity_radius)
    return float(np.clip(np.median(distances), LEAST_BANDWIDTH, most))
