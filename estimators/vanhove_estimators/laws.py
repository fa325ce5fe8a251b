"""Bounded laws for the sizes of grains. The bound is what lets a model be simulated box by box."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from typing import Any

import numpy as np
from scipy.special import betaincinv, log_ndtr, ndtri_exp, poch

from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, check_keys, number, positive, unknown


class Law(ABC):
    """The law of a size between 0 and `high`."""

    high: float

    @abstractmethod
    def quantile(self, u: Floats) -> Floats: ...

    @abstractmethod
    def moment(self, k: int) -> float: ...

    def describe(self) -> Any:
        """The law as a model file states it."""
        name = next(name for name, law in _LAWS.items() if isinstance(self, law))
        return {"law": name, **asdict(self)}  # type: ignore[call-overload]


@dataclass(frozen=True)
class Fixed(Law):
    high: float

    def quantile(self, u: Floats) -> Floats:
        return np.full_like(u, self.high)

    def moment(self, k: int) -> float:
        return self.high**k

    def describe(self) -> float:
        return self.high


@dataclass(frozen=True)
class Uniform(Law):
    low: float
    high: float

    def __post_init__(self) -> None:
        _check_range(self.low, self.high)

    def quantile(self, u: Floats) -> Floats:
        return self.low + (self.high - self.low) * u

    def moment(self, k: int) -> float:
        return sum(self.low**i * self.high ** (k - i) for i in range(k + 1)) / (k + 1)


@dataclass(frozen=True)
class Beta(Law):
    """low + (high - low)·B, with B of density proportional to x^(a-1) (1 - x)^(b-1)."""

    a: float
    b: float
    high: float
    low: float = 0.0

    def __post_init__(self) -> None:
        positive("a", self.a)
        positive("b", self.b)
        _check_range(self.low, self.high)

    def quantile(self, u: Floats) -> Floats:
        share: Floats = (
            1 - (1 - u) ** (1 / self.b) if self.a == 1 else betaincinv(self.a, self.b, u)
        )
        return self.low + (self.high - self.low) * share

    def moment(self, k: int) -> float:
        return sum(
            math.comb(k, i)
            * self.low ** (k - i)
            * (self.high - self.low) ** i
            * float(poch(self.a, i) / poch(self.a + self.b, i))
            for i in range(k + 1)
        )


@dataclass(frozen=True)
class LogNormal(Law):
    """exp(N(mu, sigma²)), given that it is at most `high`."""

    mu: float
    sigma: float
    high: float

    def __post_init__(self) -> None:
        positive("sigma", self.sigma)
        positive("high", self.high)

    def quantile(self, u: Floats) -> Floats:
        normal: Floats = ndtri_exp(np.log(u) + log_ndtr(self._top))
        return np.minimum(np.exp(self.mu + self.sigma * normal), self.high)

    def moment(self, k: int) -> float:
        kept = log_ndtr(self._top - k * self.sigma) - log_ndtr(self._top)
        return math.exp(k * self.mu + (k * self.sigma) ** 2 / 2 + kept)

    @property
    def _top(self) -> float:
        return (math.log(self.high) - self.mu) / self.sigma


_LAWS: dict[str, Any] = {"uniform": Uniform, "beta": Beta, "lognormal": LogNormal}


def _check_range(low: float, high: float) -> None:
    if not 0 <= low <= high or high == 0:
        raise InputError(f"A law runs from low = {low:g} to high = {high:g}. Give 0 <= low < high.")


def law_from(name: str, given: object) -> Law:
    """The law that the option `name` states: a number, or a table with the key `law`."""
    if not isinstance(given, Mapping):
        return Fixed(positive(name, given))
    values = dict(given)
    kind = str(values.pop("law", "")).lower().replace("-", "").replace("_", "")
    if kind not in _LAWS:
        raise unknown(f"law of {name}", given.get("law"), _LAWS)
    keys = fields(_LAWS[kind])
    needed = [key.name for key in keys if key.default is MISSING]
    optional = [key.name for key in keys if key.default is not MISSING]
    check_keys(values, f"{kind} law of {name}", needed, *optional)
    law: Law = _LAWS[kind](**{key: number(key, value) for key, value in values.items()})
    return law
