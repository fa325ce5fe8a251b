"""The smoothing kernels, by their constants."""

from dataclasses import dataclass
from typing import Any

from scipy.special import beta

from vanhove_estimators.geometry import unit_ball


@dataclass(frozen=True)
class Kernel:
    """On the unit ball, proportional to (1 - |z|²) to a `power`, which is 0 or 1."""

    power: int

    def mass(self, ndim: int, radius: Any = 1.0) -> Any:
        """The integral over a ball in `ndim` dimensions, before it is normalised."""
        return unit_ball(ndim) * radius**ndim / (1 + self.power * ndim / 2)

    def second_moment(self, ndim: int) -> float:
        return 1 / (ndim + 2 + 2 * self.power)

    def roughness(self, dimension: int, ndim: int) -> float:
        """The integral across a flat set of the squared integral of the kernel along it."""
        across = ndim - dimension
        squared = unit_ball(across) * across / 2 * beta(across / 2, dimension + 2 * self.power + 1)
        return float(squared * (self.mass(dimension) / self.mass(ndim)) ** 2)


KERNELS = {"uniform": Kernel(0), "epanechnikov": Kernel(1)}
