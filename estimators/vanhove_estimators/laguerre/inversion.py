"""From what cells show to the law of the weights (van der Jagt, Jongbloed and Vittorietti 2025).

Each function takes the jumps of a step function at the rising weights `h`, a row for each sample.
"""

import math

import numpy as np
from scipy.optimize import isotonic_regression

from vanhove_tiling.arrays import Floats
from vanhove_tiling.jit import inline, kernel

_LEVELS_AT_ONCE = 64
_SECTION_STEPS = 512


def first_estimator(own: Floats, h: Floats, ndim: int) -> Floats:
    """The jumps of F from those of G: each is divided by the chance of lying in one's own cell."""
    if ndim == 2:
        return _first_planar(np.ascontiguousarray(own), h)
    present = np.flatnonzero((own != 0).any(0))
    jumps, h = own.T[present], h[present]
    for start in range(0, len(h), _LEVELS_AT_ONCE):
        stop = min(start + _LEVELS_AT_ONCE, len(h))
        balls = 4 / 3 * math.pi * np.maximum(h[start:stop, None] - h[:stop], 0) ** 1.5
        earlier = balls[:, :start] @ jumps[:start]
        for i in range(start, stop):
            jumps[i] *= np.exp(earlier[i - start] + balls[i - start, start:i] @ jumps[start:i])
    every = np.zeros_like(own)
    every[:, present] = jumps.T
    return every


@kernel
def _first_planar(own: Floats, h: Floats) -> Floats:
    jumps = np.zeros_like(own)
    for row in range(len(own)):
        total = integral = 0.0
        for i in range(len(h)):
            integral += total * (h[i] - h[max(i - 1, 0)])
            if own[row, i] != 0:
                jumps[row, i] = own[row, i] * math.exp(math.pi * integral)
                total += jumps[row, i]
    return jumps


@inline
def _uncovered(total: float, integral: float, step: float) -> float:
    """The integral of exp(−πI) over a step of weight on which F is `total`."""
    rate = math.pi * total
    length = step if rate == 0 else -math.expm1(-rate * step) / rate
    return math.exp(-math.pi * integral) * length


@kernel
def mean_power(jumps: Floats, h: Floats) -> Floats:
    """m − h[0], where m is the mean over the plane of the least |y − x|² + h."""
    means = np.zeros(len(jumps))
    for row in range(len(jumps)):
        total = integral = 0.0
        for i in range(len(h)):
            total += jumps[row, i]
            step = h[i + 1] - h[i] if i + 1 < len(h) else np.inf
            means[row] += _uncovered(total, integral, step) if total < np.inf else 0.0
            integral += total * step
    return means


@kernel
def second_estimator(shares: Floats, h: Floats, means: Floats) -> Floats:
    """The jumps of F from those of V, given m − h[0]. They are NaN once the estimate breaks down.

    A cell of weight h has mean area πT(h), where T(h) is the integral of exp(−πI) from h on. So
    ΔF = ΔV / πT. This is the paper's recursion without its differences of numbers near 1: no jump
    is negative, and the estimate ends where T, which starts from m, is used up.
    """
    jumps = np.zeros_like(shares)
    for row in range(len(shares)):
        total, integral, tail = 0.0, 0.0, means[row]
        for i in range(len(h)):
            step = h[i] - h[max(i - 1, 0)]
            tail -= _uncovered(total, integral, step)
            integral += total * step
            if shares[row, i] != 0:
                jumps[row, i] = shares[row, i] / (math.pi * tail) if tail > 0 else np.nan
                total += jumps[row, i]
    return jumps


def isotonic_section(
    jumps: Floats, h: Floats, widths: Floats, span: tuple[float, float], z: Floats
) -> Floats:
    """The spatial H at z: the slope of the greatest convex minorant of U over `span`.

    Each jump is spread over its width about h. Left at one point, a bin would put a step into H.
    """
    if span[1] <= span[0]:
        return np.full((len(jumps), len(z)), np.nan)
    grid, step = np.linspace(*span, _SECTION_STEPS + 1, retstep=True)
    used = h - widths / 2 < span[1]
    ages, half = grid - h[used, None], widths[used, None] / 2
    roots = np.sqrt(np.maximum(ages, 0))
    spread = np.maximum(ages + half, 0) ** 1.5 - np.maximum(ages - half, 0) ** 1.5
    np.divide(spread, 3 * half, out=roots, where=half > 1e-3 * step)
    quotients = jumps[:, used] @ (2 / math.pi * np.diff(roots) / step)
    slopes = np.full((len(jumps), len(z)), np.nan)
    for row in np.flatnonzero(np.isfinite(quotients).all(1)):
        slopes[row] = np.interp(z, grid[1:] - step / 2, isotonic_regression(quotients[row]).x)
    return np.where(z < span[0], 0.0, slopes)


def smoothed(jumps: Floats, h: Floats, bandwidth: float, z: Floats) -> Floats:
    """The density at z by Epanechnikov's kernel. An undefined jump spoils only what it reaches."""
    kernel_ = 0.75 / bandwidth * np.maximum(1 - ((z - h[:, None]) / bandwidth) ** 2, 0)
    known = np.isfinite(jumps)
    density: Floats = np.where(known, jumps, 0) @ kernel_
    if not known.all():
        first = np.where(known, np.inf, h).min(1)
        density[z + bandwidth > first[:, None]] = np.nan
    return density
