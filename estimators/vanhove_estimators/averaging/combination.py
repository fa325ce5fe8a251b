"""From the errors of competing estimators on replicates to their average and its error."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vanhove_estimators.averaging.weights import (
    Groups,
    Solver,
    best_weights,
    convex_weights,
    optimism,
    own_weights,
    subset_weights,
)
from vanhove_tiling.arrays import Floats

METHODS = ("plain", "foreign", "componentwise", "convex", "subset")

#: Fewer replicates an estimator than this cannot support weights of either sign.
_REPLICATES_EACH = 3
#: Past this, an average rests on cancellation that the replicates' model would have to get exactly.
_LARGEST_WEIGHT = 100.0


def mse_matrix(errors: Floats, measure: ArrayLike = 1.0) -> Floats:
    """Mean products of errors that are laid out as [replicate, estimator, ...].

    Further axes are the arguments of a function. They are integrated with `measure`, the size of
    each one's cell, which gives the MISE.
    """
    weighted = (errors * np.sqrt(measure)).reshape(*errors.shape[:2], -1)
    products: Floats = np.tensordot(weighted, weighted, ((0, 2), (0, 2))) / len(errors)
    return products


def rescaled(values: Floats, volume_ratio: float) -> Floats:
    """Replicates on a window `volume_ratio` times the data's, made to stand for the data's.

    The bias is kept and the variance scaled. The bias is known only to the error of a mean, so that
    much variance remains however large the data are.
    """
    if volume_ratio == 1:
        return values
    known = np.isfinite(values)
    count = np.maximum(known.sum(0), 1)
    mean = np.where(known, values, 0).sum(0) / count
    share = volume_ratio + max(1 - volume_ratio, 0) / count
    scaled: Floats = mean + np.sqrt(share) * (values - mean)
    return scaled


@dataclass(frozen=True)
class Weighing:
    """The weights for one parameter, on all estimators."""

    weights: Floats
    #: wᵀΣw, which is too small by the factor `optimism` if Σ comes from replicates.
    mse: float
    optimism: float = 1.0
    #: Whether weights of either sign were asked for, and were not stable.
    fell_back: bool = False

    @property
    def se(self) -> float:
        return math.sqrt(self.mse * self.optimism)


def weigh(
    mse: Floats,
    groups: Groups,
    own: int,
    method: str = "foreign",
    replicates: int | None = None,
    size: int = 2,
) -> Weighing:
    """Weights by one of `METHODS`. Without the number of `replicates`, `mse` is taken as exact."""
    solvers: dict[str, Solver] = {
        "foreign": best_weights,
        "convex": convex_weights,
        "subset": partial(subset_weights, size=size),
    }
    weights = solvers.get(method, own_weights)(mse, groups, own)
    error = max(float(weights @ mse @ weights), 0.0)
    if replicates is None:
        return Weighing(weights, error)
    used = np.flatnonzero(weights)
    largest = np.abs(weights[groups == own]).max()
    too_few = len(used) > 1 and replicates < _REPLICATES_EACH * len(used)
    if method != "convex" and (too_few or largest > _LARGEST_WEIGHT):
        return replace(weigh(mse, groups, own, "convex", replicates), fell_back=True)
    return Weighing(weights, error, optimism(replicates, len(used) - len(set(groups[used]))))


def unstable_warning(name: str, replicates: int) -> str:
    return (
        f"The weights of {name} are not stable with {replicates} replicates, and are kept between "
        "0 and 1. Give more replicates, or fewer estimators."
    )
