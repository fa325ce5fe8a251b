"""Rules for the standard deviation of the intensity's kernel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from vanhove_estimators.points.edges import checked_correction
from vanhove_estimators.points.geometry import default_rmax
from vanhove_estimators.points.kernel_intensity import NEAREST, KernelIntensity
from vanhove_estimators.points.nearest import nearest_distances
from vanhove_estimators.points.pairs import Pairs
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region

_DIGGLE_RADII = 512
_CANDIDATES = 16


def default_bandwidth(window: Region) -> float:
    return float(window.sides.min() / 8)


def diggle_pairs(window: Region, count: int) -> Pairs:
    """The K function behind Diggle's rule, with the correction that spatstat takes for it."""
    if window.ndim == 3:
        raise InputError("Diggle's bandwidth is planar. Give --bandwidth ppl, or a number.")
    by_count = "isotropic" if count < 1000 else "translate" if count < 3000 else "border"
    correction = checked_correction(by_count if window.polygon is None else None, window)
    r = np.linspace(0, default_rmax(window, count), _DIGGLE_RADII)
    return Pairs(window, ("K",), r, correction)


def diggle_criterion(r: Floats, k: Floats, intensity: float) -> tuple[Floats, Floats]:
    """Candidates for σ, and the mean squared error of each up to a constant (Diggle 1985)."""
    chosen = slice(1, _DIGGLE_RADII // 2)
    t = r[chosen]
    disc = math.pi * t * t
    overlaps = t * t * (_lens_areas() @ np.nan_to_num(np.diff(k)))
    errors = (1 / intensity - 2 * k[chosen]) / disc + overlaps / disc**2
    # The overlaps of discs of radius t need K up to 2t.
    return t / 2, np.where(np.isnan(k[2::2]), np.inf, errors)


@cache
def _lens_areas() -> Floats:
    """The overlap of two unit discs r/t apart, for each t and r of the grid."""
    steps = np.arange(_DIGGLE_RADII - 1)
    y = np.minimum(steps / (2 * steps[1 : _DIGGLE_RADII // 2, None]), 1)
    areas: Floats = 2 * (np.arccos(y) - y * np.sqrt(1 - y * y))
    return areas


def least_gap(tile: PointTile) -> float:
    """The least positive distance from a point of the tile to its nearest neighbour."""
    gaps = nearest_distances(tile.source, tile.own.xyz, 1)
    return float(gaps[gaps > 0].min(initial=math.inf))


def ppl_candidates(window: Region, gap: float) -> Floats:
    longest = math.hypot(*window.sides) / 2
    return np.geomspace(gap if gap < longest else longest / 100, longest, _CANDIDATES)


def ppl_criterion(estimates: Sequence[KernelIntensity], tile: PointTile) -> Floats:
    """The tile's part of the leave-one-out Poisson log likelihood of each estimate."""
    xyz = tile.own.xyz
    nearest = nearest_distances(tile.source, xyz, NEAREST)
    return np.array(
        [
            each.log_left_out(tile, tile.owned, nearest).sum()
            - each.mass.corrected_integral(xyz).sum()
            for each in estimates
        ]
    )
