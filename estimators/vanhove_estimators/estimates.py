"""What a statistic finds: numbers and curves, each with its error."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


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
