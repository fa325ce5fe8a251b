"""The average of a model's three fits, from the errors of those fits on replicates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vanhove_estimators.estimates import Estimate, Floats
from vanhove_estimators.points.fit import METHODS
from vanhove_estimators.points.geometry import NORMAL_95
from vanhove_estimators.points.weights import best_weights, convex_weights, optimism

#: Fewer replicates an estimator than this cannot support weights of either sign.
_REPLICATES_EACH = 3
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
    replicates: Sequence[Mapping[str, float]],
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
    simulated = np.array([[each[name] for name in names] for each in replicates])
    errors, count = simulated**powers - truth**powers, len(replicates)
    mse = volume_ratio * errors.T @ errors / count
    values = np.array([found[name].value for name in names]) ** powers

    result = Averaged()
    own_errors = np.sqrt(volume_ratio * np.square(simulated - truth).mean(0))
    for name, se in zip(names, own_errors.tolist(), strict=True):
        result.estimates[name] = _estimate(found[name], found[name].value, se)
    for own, parameter in enumerate(pilot):
        used, weights = np.flatnonzero(foreign | (groups == own)), np.zeros(len(names))
        weights[used] = best_weights(mse[np.ix_(used, used)], groups[used], own)
        free = len(used) - len(set(groups[used]))
        if count < _REPLICATES_EACH * len(used) or weights @ values <= 0:
            weights, free = convex_weights(mse, groups, own), len(METHODS) - 1
            result.warnings.append(
                f"The weights of {parameter} are not stable with {count} replicates, and are kept "
                "between 0 and 1. Raise --bootstrap."
            )
        power = _POWERS.get(parameter, 1)
        value = min(float(weights @ values) ** (1 / power), highest)
        se = _root_mse(weights, mse) * math.sqrt(optimism(count, free))
        se /= power * value ** (power - 1)
        result.estimates[parameter] = _estimate(found[parameter], value, se)
        result.weights[parameter] = {names[j]: float(weights[j]) for j in used}
    return result


def _root_mse(weights: Floats, mse: Floats) -> float:
    return math.sqrt(max(float(weights @ mse @ weights), 0))


def _estimate(like: Estimate, value: float, se: float) -> Estimate:
    interval = max(value - NORMAL_95 * se, 0.0), value + NORMAL_95 * se
    return replace(like, value=value, se=se, ci=interval, reliable=True)
