"""The average of the Boolean model's competing estimators, from their errors on replicates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vanhove_estimators.averaging.combination import Weighing, mse_matrix, unstable_warning, weigh
from vanhove_estimators.envelopes.bands import root_mean_square
from vanhove_estimators.estimates import Estimate, estimate_of
from vanhove_estimators.geometry import unit_ball
from vanhove_tiling.arrays import Floats

PARAMETERS = ("intensity", "grain_volume", "grain_boundary")
#: The paper's three estimators, each of which draws on the others.
_BETA = ("intensity.beta", "intensity.tangent", "alpha.beta")
#: In standard deviations: how far from tangent points an estimate may lie, beside the replicates.
_DISCORD = 3.0
#: An estimator that is undefined on more of the replicates than this is left out.
_MOST_UNDEFINED = 0.02


@dataclass
class AveragedFit:
    """`simulated` has the estimates on replicates of a model whose exact values are `truth`."""

    found: Mapping[str, Estimate]
    simulated: Mapping[str, Floats]
    truth: Mapping[str, float]
    estimates: dict[str, Estimate] = field(default_factory=dict)
    weights: dict[str, dict[str, float]] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _averages: dict[str, Floats] = field(default_factory=dict)

    def average(self, ndim: int) -> None:
        has_beta = "alpha" in self.found
        for parameter in PARAMETERS:
            if has_beta:
                pair = [f"{parameter}.beta", f"{parameter}.tangent"]
                self._combine(parameter, _BETA if parameter == "intensity" else pair, 0.0)
            else:
                self._combine(parameter, self._credible(parameter), 1.0)
        if has_beta:
            self._combine("alpha", _BETA, 0.0)
        self._radius_moments(ndim)

    def errors(self, name: str) -> Floats:
        return self.simulated[name] - self.truth[name.partition(".")[0]]

    def _credible(self, parameter: str) -> list[str]:
        """The estimators that behave on the data as they do on the replicates.

        Tangent points assume the least, so the others are judged by their distance from them.
        """
        anchor = f"{parameter}.tangent"
        kept = [anchor]
        for name in self.found:
            if name.startswith(f"{parameter}.") and name != anchor:
                gaps = self.simulated[name] - self.simulated[anchor]
                known = gaps[np.isfinite(gaps)]
                gap = self.found[name].value - self.found[anchor].value
                is_defined = len(known) >= (1 - _MOST_UNDEFINED) * len(gaps)
                agrees = is_defined and abs(gap - known.mean()) <= _DISCORD * known.std()
                (kept if agrees else self.left_out).append(name)
        return kept

    def _combine(self, parameter: str, names: Sequence[str], distrust: float) -> None:
        """With `distrust`, each bias counts once more as an error that no other can cancel.

        The replicates' grains are only a guess at the data's, and biases depend on their shape.
        """
        stems = [name.partition(".")[0] for name in names]
        groups = np.array([stems.index(stem) for stem in stems])
        every = np.column_stack([self.errors(name) for name in names])
        errors = every[np.isfinite(every).all(1)]
        values = np.array([self.found[name].value for name in names])
        mse = mse_matrix(errors) + distrust * np.diag(errors.mean(0) ** 2)
        own = stems.index(parameter)
        weighing = weigh(mse, groups, own, "foreign", len(errors))
        if weighing.weights @ values <= 0 < values[own] and parameter != "alpha":
            weighing = replace(weigh(mse, groups, own, "convex", len(errors)), fell_back=True)
        if weighing.fell_back:
            self.warnings.append(unstable_warning(parameter, len(errors)))
        weights = _shrunk(weighing, mse, len(errors)) if distrust else weighing.weights
        self.weights[parameter] = dict(zip(names, weights.tolist(), strict=True))
        deviations = every @ weights * math.sqrt(weighing.optimism)
        self._set(parameter, np.append(weights @ values, self.truth[parameter] + deviations))

    def _set(self, name: str, values: Floats) -> None:
        """`values` has the estimate on the data, then those on the replicates."""
        self._averages[name] = values
        se = float(root_mean_square(values[1:] - self.truth.get(name, np.nanmean(values[1:]))))
        self.estimates[name] = estimate_of(float(values[0]), se, self.found[name].unit)

    def _radius_moments(self, ndim: int) -> None:
        """Those that go with the averaged volume and boundary, if grains are round."""
        ball = unit_ball(ndim)
        moments = {
            ndim: self._averages["grain_volume"] / ball,
            ndim - 1: self._averages["grain_boundary"] / (ndim * ball),
        }
        if ndim == 3:
            width, by_tangents = (
                np.append(self.found[name].value, self.simulated[name])
                for name in ("radius_mean", "intensity.tangent")
            )
            moments[1] = width * by_tangents / self._averages["intensity"]
        for power, values in moments.items():
            self._set("radius_mean" if power == 1 else f"radius_moment{power}", values)
        self._set("radius_variance", moments[2] - moments[1] ** 2)


def _shrunk(weighing: Weighing, mse: Floats, replicates: int) -> Floats:
    """Weights drawn towards the best single estimator, by the part of their gain that is chance.

    Where one estimator is all but efficient, weights fitted to noise would only add to its error.
    """
    best = int(np.argmin(np.diag(mse)))
    gain, chance = mse[best, best] - weighing.mse, weighing.mse * (len(mse) - 1) / replicates
    kept = 1 - chance / gain if gain > chance else 0.0
    weights: Floats = kept * weighing.weights + (1 - kept) * np.eye(len(mse))[best]
    return weights
