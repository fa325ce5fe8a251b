"""The weights that average competing estimates (Lavancier and Rochet 2017).

`mse` is the matrix of mean products of the estimators' errors, and `own` marks the estimators of
the parameter in hand. Their weights sum to 1, and those of each other parameter's to 0.
"""

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from vanhove_estimators.estimates import Floats

_NEGLIGIBLE = 1e-9


def best_weights(mse: Floats, groups: NDArray[np.int64], own: int) -> Floats:
    """The weights of least error for the parameter `own`; `groups` has each estimator's parameter.

    Estimators that are duplicates share their weight.
    """
    members = groups == np.unique(groups)[:, None]
    sizes = np.sqrt((members @ np.diag(mse)) @ members)
    scale = np.where(sizes > 0, sizes, 1.0)
    scaled, even = mse / np.outer(scale, scale), (groups == own) / np.sum(groups == own)
    free = null_space(members.astype(np.float64))
    curvatures, axes = np.linalg.eigh(free.T @ scaled @ free)
    free = free @ axes[:, curvatures > _NEGLIGIBLE]
    weights = even - free @ (free.T @ scaled @ even / curvatures[curvatures > _NEGLIGIBLE])
    unscaled: Floats = weights * scale[groups == own][0] / scale
    return unscaled


def convex_weights(mse: Floats, groups: NDArray[np.int64], own: int) -> Floats:
    """The best weights that are at least 0, on the parameter's own estimators."""
    candidates, indices = [], np.flatnonzero(groups == own)
    for size in range(len(indices), 0, -1):
        for subset in map(list, itertools.combinations(indices, size)):
            weights = np.zeros(len(groups))
            weights[subset] = best_weights(mse[np.ix_(subset, subset)], groups[subset], own)
            if weights.min() >= 0:
                candidates.append(weights)
    return min(candidates, key=lambda w: float(w @ mse @ w))


def optimism(replicates: int, free: int) -> float:
    """The factor by which `free` weights chosen from the replicates understate their own error."""
    left = max(replicates - free, 2)
    return replicates * (replicates - 1) / (left * (left - 1))
