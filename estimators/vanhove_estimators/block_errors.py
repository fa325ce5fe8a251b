"""Standard errors from the influence of each block on an estimate.

The variance is the sum of z_a z_b over all pairs of blocks within `reach` blocks of each other.
Influences sum to zero, which removes the share c of all pairs that are neighbours; dividing by
1 - c restores it, and 1/c - 1 is the degrees of freedom of Student's t.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter
from scipy.special import stdtrit

from vanhove_tiling.arrays import Flags, Floats

_MAX_REACH = 6
_FEWEST_DEGREES = 4.0
# A reach that had to grow until fewer degrees of freedom were left may well be too short.
_SOUND_DEGREES = 8.0
_WEAK_CORRELATION = 0.25
_SIGNIFICANT = 3.0
# Neighbours may lower the variance, but a sum near or below zero is noise.
_FLOOR = 0.25


@dataclass(frozen=True)
class BlockErrors:
    se: Floats
    half_width: Floats  # of the 95% interval
    reliable: Flags
    reach: NDArray[np.int64]


@dataclass(frozen=True)
class Range:
    """How many blocks the structure's own correlation spans, and whether the window allows that."""

    reach: int = 1
    reliable: bool = True

    @staticmethod
    def of(content: Floats, volume: Floats) -> Range:
        """From how much of the structure, and how much of the window, each block holds."""
        share = volume / volume.sum()
        excess = content - share * content.sum()
        excess[np.abs(excess) <= 1e-12 * content.max()] = 0
        errors = block_errors(excess[..., None], share, Range())
        return Range(int(errors.reach[0]), bool(errors.reliable[0]))


def block_errors(influence: Floats, share: Floats, least: Range) -> BlockErrors:
    """Errors of several estimates.

    `share` is each block's part of the window; `influence` has one more axis, for the estimates.
    The reach starts at the structure's own, since an estimate's correlation can be too faint to
    show and yet matter. It grows while blocks that far apart are still correlated.
    """
    axes = tuple(range(share.ndim))
    independent = np.square(influence).sum(axes)
    # A handful of blocks are all neighbours, and can only be taken as independent.
    reach = least.reach if _degrees(_neighbour_share(share, 1)) >= 1 else 0
    total, neighbours = _pair_sum(influence, reach), _neighbour_share(share, reach)
    chosen, chosen_neighbours = total, np.full(total.shape, neighbours)
    chosen_reach = np.full(total.shape, reach)
    growing = independent > 0
    reliable = ~growing | (least.reliable and reach > 0 and _degrees(neighbours) >= _FEWEST_DEGREES)

    while reach and growing.any():
        wider = _pair_sum(influence, reach + 1)
        wider_neighbours = _neighbour_share(share, reach + 1)
        noise = np.sqrt(2 * max(wider_neighbours - neighbours, 0)) * np.maximum(total, independent)
        growing &= (_correlation(influence, reach) > _WEAK_CORRELATION) | (
            wider - total > _SIGNIFICANT * noise + 1e-9 * independent
        )
        if reach == _MAX_REACH or _degrees(wider_neighbours) < _FEWEST_DEGREES:
            reliable &= ~growing
            break
        reach, total, neighbours = reach + 1, wider, wider_neighbours
        chosen = np.where(growing, total, chosen)
        chosen_neighbours[growing], chosen_reach[growing] = neighbours, reach
        reliable &= ~growing | (_degrees(neighbours) >= _SOUND_DEGREES)

    with np.errstate(divide="ignore", invalid="ignore"):
        se = np.sqrt(np.maximum(chosen, _FLOOR * independent) / (1 - chosen_neighbours))
        half_width = se * stdtrit(1 / chosen_neighbours - 1, 0.975)
    return BlockErrors(se, half_width, reliable, chosen_reach)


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
