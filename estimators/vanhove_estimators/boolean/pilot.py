"""A Boolean model to simulate from, with the intensity, coverage and boundary of a fit."""

import math
from typing import Any

from scipy.optimize import brentq

from vanhove_estimators.boolean.grains import Ball, Turned
from vanhove_estimators.boolean.model import Boolean
from vanhove_estimators.geometry import unit_ball
from vanhove_estimators.laws import law_from

_WIDEST_LAW = 2.9
_LONGEST_ELLIPSE = 30.0


def pilot_model(
    intensity: float, volume: float, boundary: float, ndim: int, round_only: bool = False
) -> Boolean:
    """Grains of this mean `volume`, and as near this mean `boundary` as they can come.

    Equal balls have a certain boundary for their volume. Less calls for balls of different sizes;
    more, in the plane, for ellipses.
    """
    ball = unit_ball(ndim)

    def roughness(boundary: float, volume: float) -> float:
        return float(boundary / (ndim * ball) / (volume / ball) ** (1 - 1 / ndim))

    def gap(grain: Ball | Turned) -> float:
        means = grain.means(ndim)
        return roughness(means["grain_boundary"], means["grain_volume"]) - wanted

    wanted = roughness(boundary, volume)
    if wanted > 1 and ndim == 2 and not round_only:
        aspect = _root(lambda a: gap(Turned((a, 1.0), True, None)), 1.0, _LONGEST_ELLIPSE)
        short = math.sqrt(volume / (math.pi * aspect))
        return Boolean(intensity, ellipse=[aspect * short, short])
    if wanted >= 1:
        return Boolean(intensity, (volume / ball) ** (1 / ndim))
    spread = _root(lambda t: gap(Ball(law_from("radius", _law(t, 1.0)))), 0.0, _WIDEST_LAW)
    moment = law_from("radius", _law(spread, 1.0)).moment(ndim)
    return Boolean(intensity, _law(spread, (volume / ball / moment) ** (1 / ndim)))


def _law(spread: float, high: float) -> dict[str, Any]:
    """One family of laws, from a single radius at 0 to ever more skewed ones towards 3."""
    if spread <= 1:
        return {"law": "uniform", "low": high * (1 - spread), "high": high}
    return {"law": "beta", "a": min(1.0, 3 - spread), "b": 8 ** min(spread - 1, 1.0), "high": high}


def _root(function: Any, low: float, high: float) -> float:
    """Where `function` is zero, or else the end at which it is nearer."""
    if function(low) * function(high) >= 0:
        return min(low, high, key=lambda end: abs(function(end)))
    return float(brentq(function, low, high, xtol=1e-13))
