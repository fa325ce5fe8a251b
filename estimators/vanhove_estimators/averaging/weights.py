"""The weights of least mean squared error.

`mse` is the matrix of mean products of the estimators' errors, and `groups[j]` is the parameter
that estimator j estimates. The weights for the parameter `own` sum to one on its own estimators,
and to zero on those of each other parameter.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError

Groups = NDArray[np.integer[Any]]
Solver = Callable[[Floats, Groups, int], Floats]

MAX_SUBSETS = 10**5
# With errors of size one, a contrast whose variance is below this is rounding noise.
_NEGLIGIBLE = 1e-12


def best_weights(mse: Floats, groups: Groups, own: int) -> Floats:
    """Weights of either sign on all estimators. Duplicates share their weight.

    The minimum is sought within the constraints, since a pseudo-inverse of `mse` itself would miss
    a combination that has no error at all.
    """
    scale = _scale(mse, groups)
    products = mse / np.outer(scale, scale)
    labels = np.unique(groups)
    constraints = (groups[:, None] == labels) / scale[:, None]
    lengths = np.linalg.norm(constraints, axis=0)
    start = (constraints / lengths**2) @ (labels == own)
    free = np.linalg.svd(constraints / lengths)[0][:, len(labels) :]
    variances, axes = np.linalg.eigh(free.T @ products @ free)
    kept = variances > _NEGLIGIBLE * len(groups)
    contrasts = free @ axes[:, kept]
    weights: Floats = (
        start - contrasts @ (contrasts.T @ products @ start / variances[kept])
    ) / scale
    return weights


def own_weights(mse: Floats, groups: Groups, own: int) -> Floats:
    """Weights of either sign on the parameter's own estimators."""
    return _on(np.flatnonzero(groups == own), mse, groups, own)


def convex_weights(mse: Floats, groups: Groups, own: int) -> Floats:
    """Weights between 0 and 1 on the parameter's own estimators."""
    from scipy.optimize import nnls

    used, weights = np.flatnonzero(groups == own), np.zeros(len(groups))
    scale = _scale(mse, groups)[used]
    variances, axes = np.linalg.eigh(mse[np.ix_(used, used)] / np.outer(scale, scale))
    root = (axes * np.sqrt(np.maximum(variances, 0) + _NEGLIGIBLE)).T
    # The error is homogeneous in the weights, so a soft constraint on their sum is exact once they
    # are scaled back to it.
    system = np.vstack([root, scale.min() / scale])
    solution = nnls(system, np.append(np.zeros(len(used)), 1.0))[0] / scale
    weights[used] = solution / solution.sum()
    return weights


def subset_weights(mse: Floats, groups: Groups, own: int, size: int) -> Floats:
    """Weights of either sign on the best `size` of the parameter's own estimators."""
    used = np.flatnonzero(groups == own)
    size = min(size, len(used))
    if (count := math.comb(len(used), size)) > MAX_SUBSETS:
        raise InputError(
            f"There are {count:,} subsets of {size} among {len(used)} estimators, and the limit is "
            f"{MAX_SUBSETS:,}. Give a smaller size, or use the convex average."
        )
    tried = (_on(np.array(some), mse, groups, own) for some in itertools.combinations(used, size))
    return min(tried, key=lambda weights: float(weights @ mse @ weights))


def optimism(replicates: int, free: int) -> float:
    """The true over the estimated MSE, when `free` weights are fitted to Gaussian replicates."""
    left = replicates - free
    return replicates * (replicates - 1) / (left * (left - 1)) if left > 1 else math.inf


def _on(used: Groups, mse: Floats, groups: Groups, own: int) -> Floats:
    weights = np.zeros(len(groups))
    weights[used] = best_weights(mse[np.ix_(used, used)], groups[used], own)
    return weights


def _scale(mse: Floats, groups: Groups) -> Floats:
    """The size of each estimator's errors; for one that has none, that of its best rival."""
    scale = np.sqrt(np.diag(mse))
    for label in np.unique(groups[scale == 0]):
        rivals = scale[(groups == label) & (scale > 0)]
        scale[(groups == label) & (scale == 0)] = rivals.min() if len(rivals) else 1.0
    return scale
