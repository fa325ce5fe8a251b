"""The asymptotically best bandwidths for a known model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from vanhove_estimators.density.binned import largest_bandwidth
from vanhove_estimators.density.kernels import Kernel
from vanhove_estimators.geometry import unit_ball
from vanhove_estimators.points.models import Poisson
from vanhove_estimators.shapes.model import Segments
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.region import Region

_QUADRATURE = {2: 32, 3: 10}
_STEP = 1e-3  # of the shortest side, for second differences
_SMALLEST = 1e-4  # of the cap, where the density vanishes


def _poisson_density(intensity: Any, *xyz: Floats) -> Floats:
    return np.full(xyz[0].shape, intensity(*xyz) if callable(intensity) else intensity, np.float64)


@dataclass(frozen=True)
class Optimum:
    """The radius that minimises (B rᵖ)² + V / (N rᵐ). No `kernel` means Minkowski content."""

    model: Any
    region: Region
    copies: int
    kernel: Kernel | None

    def __post_init__(self) -> None:
        if not isinstance(self.model, Segments) and not (
            isinstance(self.model, Poisson) and np.ndim(self.model.intensity) == 0
        ):
            raise InputError(
                "That bandwidth needs a known model: a realisation of Segments, or of Poisson with "
                "a number or a function as its intensity. For data give --bandwidth cv."
            )

    def pointwise(self, *xyz: Floats) -> Floats:
        """Of least mean squared error at each place."""
        bias, variance = self._constants(xyz)
        return self._radius(bias**2, variance)

    def overall(self) -> float:
        """Of least mean integrated squared error over the window."""
        region = self.region
        nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE[region.ndim])
        axes = [a + (b - a) * (nodes + 1) / 2 for a, b in zip(region.lo, region.hi, strict=True)]
        places = np.stack(np.meshgrid(*axes), -1).reshape(-1, region.ndim)
        mass = reduce(np.multiply.outer, [weights] * region.ndim).ravel() * region.contains(places)
        bias, variance = self._constants(tuple(places.T))
        return float(self._radius(mass @ bias**2, mass @ variance))

    @property
    def _dimension(self) -> int:
        return int(isinstance(self.model, Segments))

    @property
    def _density(self) -> Callable[..., Floats]:
        if isinstance(self.model, Segments):
            return self.model.mean_density
        return partial(_poisson_density, self.model.intensity)

    def _constants(self, xyz: tuple[Floats, ...]) -> tuple[Floats, Floats]:
        """B and V."""
        ndim, density = len(xyz), self._density(*xyz)
        across = ndim - self._dimension
        if self.kernel is not None:
            bias = self.kernel.second_moment(ndim) / 2 * self._laplacian(xyz, density)
            return bias, self.kernel.roughness(self._dimension, ndim) * density
        # Two grains may hit one ball, which then counts once; and each end adds half a ball.
        shared = -unit_ball(across) * density**2 / 2
        if self._dimension == 0:
            return shared, density / unit_ball(across)
        caps = self.model._end_intensity(*xyz) * unit_ball(ndim) / (2 * unit_ball(across))
        return caps + shared * (across == 1), density / unit_ball(across)

    def _laplacian(self, xyz: tuple[Floats, ...], density: Floats) -> Floats:
        step, total = _STEP * min(self.region.extent.shape), np.zeros_like(density)
        for shift in step * np.vstack([np.eye(len(xyz)), -np.eye(len(xyz))]):
            total += self._density(*(v + h for v, h in zip(xyz, shift, strict=True))) - density
        return total / step**2

    def _radius(self, squared_bias: Any, variance: Any) -> Floats:
        across, cap = self.region.ndim - self._dimension, largest_bandwidth(self.region)
        order = 2 if self.kernel is not None else 1 if self._dimension else across
        with np.errstate(all="ignore"):
            power = across * variance / (2 * order * self.copies * squared_bias)
        radius: Floats = np.nan_to_num(power ** (1 / (2 * order + across)), nan=cap)
        return np.clip(radius, _SMALLEST * cap, cap)
