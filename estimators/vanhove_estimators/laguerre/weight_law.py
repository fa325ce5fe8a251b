"""Laws of weights, all held as a distribution function that is linear between its knots."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, check_keys, listed, number, unknown

_KEYS = {"uniform": ("low", "high"), "atoms": ("values", "shares"), "table": ("values", "cdf")}
_ROUNDED = 1e-6


@dataclass(frozen=True, eq=False)
class WeightLaw:
    """The share `cdf[i]` of weights is at most `knots[i]`. A repeated knot is an atom."""

    knots: Floats
    cdf: Floats

    @staticmethod
    def of(given: object) -> WeightLaw:
        """From a number, or a table with the key `law`."""
        if not isinstance(given, Mapping):
            return WeightLaw(np.full(2, number("h", given)), np.array([0.0, 1.0]))
        kind = str(given.get("law", "")).lower()
        if kind not in _KEYS:
            raise unknown("law of h", given.get("law"), _KEYS)
        check_keys([key for key in given if key != "law"], f"{kind} law of h", _KEYS[kind])
        if kind == "uniform":
            return _tabulated(np.array([number(key, given[key]) for key in _KEYS[kind]]), [0, 1])
        values, other = (np.array([number(k, v) for v in listed(given[k])]) for k in _KEYS[kind])
        if len(values) != len(other) or not len(values):
            raise InputError(
                f"The law of h has {len(values)} values and {len(other)} in {_KEYS[kind][1]}. "
                "Give one for each value."
            )
        if kind == "table":
            return _tabulated(values, other)
        order = np.argsort(values)
        steps = np.append(0, other[order].cumsum())
        return _tabulated(values[order].repeat(2), steps.repeat(2)[1:-1])

    def quantile(self, u: Floats) -> Floats:
        after = self.cdf.searchsorted(u)
        low, start = self.knots[after - 1], self.cdf[after - 1]
        weights: Floats = low + (self.knots[after] - low) * (u - start) / (self.cdf[after] - start)
        return np.minimum(weights, self.knots[after])

    def moment(self, z: ArrayLike, power: float) -> Floats:
        """The mean of (z − h)^power over the weights h <= z, the others counting as 0."""
        shares, widths = np.diff(self.cdf), np.diff(self.knots)
        ages = np.asarray(z, np.float64)[..., None] - self.knots
        grown = np.maximum(ages, 0)
        atoms = grown[..., 1:] ** power * (ages[..., 1:] >= 0)
        spread = -np.diff(grown ** (power + 1)) / (power + 1)
        means: Floats = np.divide(spread, widths, out=atoms, where=widths > 0) @ shares
        return means


def _tabulated(knots: Floats, cdf: ArrayLike) -> WeightLaw:
    shares = np.append(0.0, cdf)
    if (np.diff(knots) < 0).any():
        raise InputError("The weights of the law of h fall. Give them from low to high.")
    if (np.diff(shares) < 0).any() or abs(shares[-1] - 1) > _ROUNDED:
        raise InputError(
            f"The law of h has a negative share, or shares that add up to {shares[-1]:g}. Make "
            "them add up to 1, and give the number of generators as the intensity."
        )
    return WeightLaw(np.append(knots[0], knots), shares / shares[-1])
