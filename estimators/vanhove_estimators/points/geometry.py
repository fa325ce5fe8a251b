"""Balls, directions, and the lengths that conventions derive from a window."""

import math

import numpy as np

from vanhove_estimators.geometry import unit_ball
from vanhove_tiling.arrays import Floats
from vanhove_tiling.region import Region

STEPS = 512

_MOST_NEIGHBOURS = 1000
_STOYAN = {2: 0.15, 3: 0.26}


def ball(r: Floats, ndim: int) -> Floats:
    return unit_ball(ndim) * r**ndim


def sphere(r: Floats, ndim: int) -> Floats:
    return ndim * unit_ball(ndim) * r ** (ndim - 1)


def directions(ndim: int, count: int) -> Floats:
    """Evenly spread unit vectors, a row each. With any vector comes its opposite."""
    half = np.arange(count // 2) + 0.5
    if ndim == 2:
        angle = math.pi * half / len(half)
        upper = np.column_stack([np.cos(angle), np.sin(angle)])
    else:
        z, angle = half / len(half), math.pi * (3 - math.sqrt(5)) * half
        across = np.sqrt(1 - z * z)
        upper = np.column_stack([across * np.cos(angle), across * np.sin(angle), z])
    return np.concatenate([upper, -upper])


def corners(window: Region) -> Floats:
    """The lowest and the highest corner, with three axes as kernels take them."""
    return np.array([(*window.lo, -1.0)[:3], (*window.hi, 1.0)[:3]], np.float64)


def slack(window: Region) -> float:
    """How far rounding can move a distance. One this close to r counts as equal to r."""
    return 16 * math.ulp(float(max(map(abs, (*window.lo, *window.hi)))))


def default_rmax(window: Region, count: int) -> float:
    """A quarter of the shortest side, or less if a ball that wide holds over 1,000 points."""
    volume = _MOST_NEIGHBOURS * window.volume / max(count, 1)
    return float(
        min(window.sides.min() / 4, (volume / unit_ball(window.ndim)) ** (1 / window.ndim))
    )


def default_half_width(window: Region, count: int) -> float:
    """Stoyan's rule for the kernel of the pair correlation."""
    return float(_STOYAN[window.ndim] * (window.volume / max(count, 1)) ** (1 / window.ndim))
