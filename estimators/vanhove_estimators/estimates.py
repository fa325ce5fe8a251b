"""What a statistic finds: numbers and curves, each with its error."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, listed, number

NORMAL_95 = 1.959963984540054
#: The most arguments at which a user may ask for a curve.
MAX_ARGUMENTS = 2048


@dataclass(frozen=True, eq=False)
class Estimate:
    """A number with its standard error and 95% interval. What is undefined is NaN."""

    value: float
    se: float
    ci: tuple[float, float]
    unit: str = ""
    #: False where the window is too small, or the correlation too long, to trust `se` and `ci`.
    reliable: bool = True
    #: Why `value` is undefined.
    reason: str | None = None
    #: The estimate from each block alone, in array order.
    local: Floats | None = field(default=None, repr=False)

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True, eq=False)
class Curve:
    """A function at the arguments `x`, with pointwise standard errors and 95% intervals."""

    x: Floats
    value: Floats
    se: Floats
    ci: tuple[Floats, Floats]
    unit: str = ""
    x_unit: str = ""
    #: False where the window is too small, or the correlation too long, to trust `se` and `ci`.
    reliable: bool = True
    #: Why some of `value` is undefined.
    reason: str | None = None
    #: What the argument is called.
    x_name: str = "r"
    #: The same function in the fitted or reference model.
    model: Floats | None = None
    #: A simultaneous 95% band, or the global envelope of a test.
    band: tuple[Floats, Floats] | None = None
    #: What `model` is, where it is a reference and no fit.
    model_name: str | None = None


def estimate_of(
    value: float, se: float = math.nan, unit: str = "", quantile: float = NORMAL_95
) -> Estimate:
    """An estimate whose interval reaches `quantile` standard errors either way."""
    return Estimate(value, se, (value - quantile * se, value + quantile * se), unit)


def undefined(reason: str, unit: str = "") -> Estimate:
    return replace(estimate_of(math.nan, unit=unit), reason=reason)


def curve_without_errors(x: ArrayLike, value: Floats, unit: str = "") -> Curve:
    blank = np.full(len(value), np.nan)
    return Curve(np.asarray(x, np.float64), value, blank, (blank, blank), unit)


def numbered(name: str, index: int) -> str:
    """The name of an estimate at one of several places: `density`, `density.2` and so on."""
    return f"{name}.{index + 1}" if index else name


def distances_at(at: object) -> Floats:
    """The distances that the option `at` lists."""
    chosen = np.array([number("at", r) for r in listed(at)])
    if not 0 < len(chosen) <= MAX_ARGUMENTS or chosen.min() < 0:
        raise InputError(f"at takes 1 to {MAX_ARGUMENTS} distances, none below 0.")
    return chosen
