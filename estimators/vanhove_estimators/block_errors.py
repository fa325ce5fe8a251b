"""Standard errors from the influence of each block on an estimate.

The variance is the sum of z_a z_b over all pairs of blocks within `reach` blocks of each other.
Influences sum to zero, which removes the share c of all pairs that are neighbours; dividing by
1 - c restores it, and 1/c - 1 is the degrees of freedom of Student's t.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter
from scipy.special import stdtrit

from vanhove_estimators.estimates import Floats

_MAX_REACH = 6
_FEWEST_DEGREES = 5.0
_WEAK_CORRELATION = 0.25
_SIGNIFICANT = 3.0
# Neighbours may lower the variance, but a sum near or below zero is noise.
_FLOOR = 0.25


@dataclass(frozen=True)
class BlockErrors:
    se: Floats
    half_width: Floats  # of the 95% interval
    reliable: NDArray[np.bool_]


def block_errors(influence: Floats, share: Floats) -> BlockErrors:
    """Errors of several estimates.

    `share` is each block's part of the window; `influence` has one more axis, for the estimates.
    The reach starts at one block and grows while blocks that far apart are still correlated.
    """
    axes = tuple(range(share.ndim))
    independent = np.square(influence).sum(axes)
    reach = int(_degrees(_neighbour_share(share, 1)) >= 1)  # else too few blocks for neighbours
    total, neighbours = _pair_sum(influence, reach), _neighbour_share(share, reach)
    chosen, chosen_neighbours = total, np.full(total.shape, neighbours)
    growing = independent > 0
    reliable = ~growing | (_degrees(neighbours) >= _FEWEST_DEGREES and reach > 0)

    while reach and growing.any():
        wider, wider_neighbours = (
            _pair_sum(influence, reach + 1),
            _neighbour_share(share, reach + 1),
        )
        noise = np.sqrt(2 * (wider_neighbours - neighbours)) * np.maximum(total, independent)
        growing &= (_correlation(influence, reach) > _WEAK_CORRELATION) | (
            wider - total > _SIGNIFICANT * noise + 1e-9 * independent
        )
        if reach == _MAX_REACH or _degrees(wider_neighbours) < _FEWEST_DEGREES:
            reliable &= ~growing
            break
        reach, total, neighbours = reach + 1, wider, wider_neighbours
        chosen = np.where(growing, total, chosen)
        chosen_neighbours[growing] = neighbours

    with np.errstate(divide="ignore", invalid="ignore"):
        se = np.sqrt(np.maximum(chosen, _FLOOR * independent) / (1 - chosen_neighbours))
        half_width = se * stdtrit(1 / chosen_neighbours - 1, 0.975)
    return BlockErrors(se, half_width, reliable)


def _degrees(neighbours: float) -> float:
    return 1 / neighbours - 1


def _neighbour_share(share: Floats, reach: int) -> float:
    return float(_pair_sum(share[..., None], reach)[0])


def _pair_sum(values: Floats, reach: int) -> Floats:
    """The sum of v_a v_b over ordered pairs of blocks at most `reach` apart on every axis."""
    axes = tuple(range(values.ndim - 1))
    side = 2 * reach + 1
    around = uniform_filter(values, side, mode="constant", axes=axes)
    sums: Floats = (values * around).sum(axes) * side ** len(axes)
    return sums


def _correlation(values: Floats, lag: int) -> Floats:
    """The highest correlation along an axis of blocks `lag` apart."""
    axes = tuple(range(values.ndim - 1))
    squares = np.maximum(np.square(values).sum(axes), np.finfo(float).tiny)
    along = (np.moveaxis(values, axis, 0) for axis in axes)
    highest: Floats = np.max([(v[lag:] * v[:-lag]).sum(axes) for v in along], axis=0) / squares
    return highest
