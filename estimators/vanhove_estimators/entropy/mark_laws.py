"""Laws of marks that are symmetric about a mean: uniform, von Mises(-Fisher) and Watson."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.integrate import simpson

from vanhove_estimators.entropy.manifolds import ROUND, Manifold, Torus, normalised
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, listed, number, unknown

MAX_KAPPA = 1e4

_LAWS = {
    "uniform": ("circle", "axis2", "sphere", "axis3", "torus", "rotation"),
    "von_mises": ("circle", "torus"),
    "von_mises_fisher": ("circle", "sphere"),
    "watson": ("circle", "axis2", "sphere", "axis3", "rotation"),
}
_NODES = 2**14


class MarkLaw:
    """A density proportional to exp(kappa cos t), or for Watson's law to exp(kappa cos^2 t).

    t is the angle between the vectors of a mark and of `mean`. The angles of a torus are
    independent, and each has that law.
    """

    def __init__(self, manifold: Manifold, law: object, kappa: object, mean: object) -> None:
        self.manifold, self.name = manifold, str(law).lower().replace("-", "_").replace(" ", "_")
        if self.name not in _LAWS:
            raise unknown("law", law, _LAWS)
        if manifold.name not in _LAWS[self.name]:
            suited = [name for name, manifolds in _LAWS.items() if manifold.name in manifolds]
            raise InputError(
                f"The law {self.name} is not defined on the manifold {manifold.name}. "
                f"Choose from: {', '.join(suited)}."
            )
        if self.name == "uniform" and (kappa is not None or mean is not None):
            raise InputError("A uniform law has no kappa and no mean. Name another law.")
        self.kappa = 0.0 if self.name == "uniform" else number("kappa", kappa)
        if abs(self.kappa) > MAX_KAPPA:
            raise InputError(f"kappa is {self.kappa:g}. Give one within {MAX_KAPPA:g} of 0.")
        self.mean = self._checked_mean(mean)
        self._round = ROUND["circle" if isinstance(manifold, Torus) else manifold.name]

    def sample(self, uniforms: Floats) -> Floats:
        """Marks, from `manifold.coordinates` uniform numbers each."""
        if self.name == "uniform":
            return self.manifold.sample(uniforms)
        if isinstance(self.manifold, Torus):
            signed = 2 * uniforms - 1
            return np.mod(self.mean + np.sign(signed) * self._angles(np.abs(signed)), math.tau)
        if self.name == "von_mises_fisher" and self._round.dimension == 2 and self.kappa > 0:
            cosine = 1 + np.log1p(uniforms[:, 0] * math.expm1(-2 * self.kappa)) / self.kappa
        else:
            cosine = np.cos(self._angles(uniforms[:, 0]))
        sine = np.sqrt(np.maximum(1 - cosine**2, 0))
        parts = [cosine, *(sine * part for part in _directions(uniforms[:, 1:]))]
        # Not a matrix product, whose rounding may depend on the number of marks.
        return np.column_stack([sum(map(np.multiply, row, parts)) for row in self._frame])

    def entropy(self) -> float:
        angles, exponent, weights = self._table
        mass = simpson(weights * np.exp(exponent), x=angles)
        mean = simpson(weights * np.exp(exponent) * exponent, x=angles) / mass
        deficit = math.log(mass / simpson(weights, x=angles)) - mean
        copies = self.manifold.dimension if isinstance(self.manifold, Torus) else 1
        return float(math.log(self.manifold.volume) + copies * deficit)

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """Angles from the mean, the log density there up to a constant, and the volume element."""
        angles = np.linspace(0, math.pi, _NODES + 1)
        exponent = self.kappa * np.cos(angles) ** (2 if self.name == "watson" else 1)
        return angles, exponent - exponent.max(), np.sin(angles) ** (self._round.dimension - 1)

    @cached_property
    def _distribution(self) -> Floats:
        _, exponent, weights = self._table
        density = weights * np.exp(exponent)
        masses = np.append(0, np.cumsum(density[1:] + density[:-1]))
        distribution: Floats = masses / masses[-1]
        return distribution

    def _angles(self, uniforms: Floats) -> Floats:
        return np.interp(uniforms, self._distribution, self._table[0])

    @cached_property
    def _frame(self) -> Floats:
        """Orthonormal columns, of which the first is the mean."""
        frame = np.linalg.qr(self.mean[:, None], mode="complete").Q
        return np.asarray(frame * np.sign(frame[:, 0] @ self.mean))

    def _checked_mean(self, mean: object) -> Floats:
        size, flat = self.manifold.coordinates, isinstance(self.manifold, Torus)
        if mean is None:
            return np.zeros(size) if flat else np.eye(size)[2 if size == 3 else 0]
        values = np.array([number("mean", value) for value in listed(mean)])
        if len(values) != size or not (flat or values.any()):
            form = "angles in radians" if flat else "components of a vector that is not zero"
            raise InputError(f"mean is {mean!r}. Give {size} {form}.")
        return values if flat else normalised(values[None])[0]


def _directions(uniforms: Floats) -> list[Floats]:
    """The components of uniform unit vectors that have one for each column, up to three."""
    if uniforms.shape[1] == 1:
        return [np.where(uniforms[:, 0] < 0.5, -1.0, 1.0)]
    turn = math.tau * uniforms[:, 0]
    if uniforms.shape[1] == 2:
        return [np.cos(turn), np.sin(turn)]
    height = 2 * uniforms[:, 1] - 1
    radius = np.sqrt(1 - height**2)
    return [radius * np.cos(turn), radius * np.sin(turn), height]
