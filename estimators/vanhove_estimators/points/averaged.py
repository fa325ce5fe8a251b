"""The average of a model's three fits, from the errors of those fits on replicates."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from vanhove_estimators.averaging.combination import mse_matrix, rescaled, unstable_warning, weigh
from vanhove_estimators.estimates import NORMAL_95, Estimate
from vanhove_estimators.points.fit import METHODS
from vanhove_tiling.arrays import Floats

#: The paper averages the variance of clusters, and not their standard deviation.
_POWERS = {"sigma": 2}


@dataclass
class Averaged:
    estimates: dict[str, Estimate] = field(default_factory=dict)
    weights: dict[str, dict[str, float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def average_fits(
    found: Mapping[str, Estimate],
    pilot: Mapping[str, float],
    replicates: Mapping[str, Floats],
    *,
    foreign: bool,
    volume_ratio: float = 1.0,
    highest: float = math.inf,
) -> Averaged:
    """Each parameter's average under its bare name, and every fit with its bootstrap error.

    `replicates` come from the model with the parameters `pilot`, on a window `volume_ratio` times
    that of the data. No average is above `highest`.
    """
    names = [f"{parameter}.{method}" for parameter in pilot for method in METHODS]
    groups = np.arange(len(pilot)).repeat(len(METHODS))
    powers = np.array([_POWERS.get(parameter, 1) for parameter in pilot])[groups]
    truth = np.array(list(pilot.values()))[groups]
    simulated = np.column_stack([replicates[name] for name in names])
    mse = mse_matrix(rescaled(simulated**powers, volume_ratio) - truth**powers)
    values, count = np.array([found[name].value for name in names]) ** powers, len(simulated)

    result, strays = Averaged(), []
    own_errors = np.sqrt(np.square(rescaled(simulated, volume_ratio) - truth).mean(0))
    for name, se in zip(names, own_errors.tolist(), strict=True):
        result.estimates[name] = _estimate(found[name], found[name].value, se)
    for own, parameter in enumerate(pilot):
        chosen = weigh(mse, groups, own, "foreign" if foreign else "componentwise", count)
        if chosen.fell_back or chosen.weights @ values <= 0:
            chosen = weigh(mse, groups, own, "convex", count)
            result.warnings.append(unstable_warning(parameter, count))
        power = _POWERS.get(parameter, 1)
        value = min(float(chosen.weights @ values) ** (1 / power), highest)
        se = chosen.se / (power * value ** (power - 1))
        result.estimates[parameter] = _estimate(found[parameter], value, se)
        fits = [result.estimates[f"{parameter}.{method}"].ci for method in METHODS]
        if value < min(low for low, _ in fits) or value > max(high for _, high in fits):
            strays.append(parameter)
        used = np.flatnonzero(foreign | (groups == own))
        result.weights[parameter] = {names[j]: float(chosen.weights[j]) for j in used}
    if strays:
        result.estimates |= {
            name: replace(result.estimates[name], reliable=False) for name in pilot
        }
        result.warnings.append(
            f"The average of {' and '.join(strays)} lies outside the intervals of all three fits. "
            "The fits disagree in a way that the model's replicates do not, so the model may not "
            "suit the data, and the averages are not to be trusted."
        )
    return result


def _estimate(like: Estimate, value: float, se: float) -> Estimate:
    interval = max(value - NORMAL_95 * se, 0.0), value + NORMAL_95 * se
    return replace(like, value=value, se=se, ci=interval, reliable=True)
