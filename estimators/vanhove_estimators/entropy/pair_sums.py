"""Compiled sums of a kernel over pairs of marks.

Weights are rounded to whole multiples of `UNIT`. Their sums then do not depend on the order of the
marks, and the loops vectorise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vanhove_estimators.bins import Bins, bins_between, run_between
from vanhove_estimators.poisson import mix, uniform
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.jit import fused, inline, kernel

DEGREE = 12
UNIT = 2.0**-36
#: Short runs are read in whole vectors of this many marks, since a scalar remainder costs more.
LANES = 8

Mark = tuple[float, float, float, float]


class Profile(NamedTuple):
    """A kernel over its peak, by the gap of two marks: 1 - cosine, or the squared distance."""

    flat: bool
    axial: bool
    #: Whether the kernel is too wide for `powers`, and is computed from `taper` and `curved`.
    wide: bool
    #: The gap at which the kernel ends.
    reach: float
    taper: float
    #: The power of sin(angle) / angle in the volume density.
    curved: int
    periods: tuple[float, ...]
    #: The coefficients of a polynomial in 2 gap / reach - 1, from the constant up.
    powers: tuple[float, ...]


def packed(marks: Floats) -> Floats:
    """Four rows of coordinates, with zeros for those that the manifold lacks and `LANES` spare."""
    rows = np.zeros((4, len(marks) + LANES))
    rows[: marks.shape[1], : len(marks)] = marks.T
    return rows


@inline
def _mark(marks: Floats, i: int) -> Mark:
    return marks[0, i], marks[1, i], marks[2, i], marks[3, i]


@inline
def _wrapped_square(step: float, period: float) -> float:
    return min(abs(step), period - abs(step)) ** 2


@fused
def _gap(profile: Profile, a: Mark, b: Mark) -> float:
    if profile.flat:
        return (
            _wrapped_square(a[0] - b[0], profile.periods[0])
            + _wrapped_square(a[1] - b[1], profile.periods[1])
            + _wrapped_square(a[2] - b[2], profile.periods[2])
        )
    cosine = (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
    return 1 - (abs(cosine) if profile.axial else cosine)


@fused
def _narrow(profile: Profile, gap: float) -> int:
    c, t = profile.powers, min(gap * (2 / profile.reach) - 1, 1.0)
    t2 = t * t
    t4 = t2 * t2
    low = (c[0] + c[1] * t) + (c[2] + c[3] * t) * t2
    middle = (c[4] + c[5] * t) + (c[6] + c[7] * t) * t2
    high = (c[8] + c[9] * t) + (c[10] + c[11] * t) * t2
    weight = low + (middle + (high + c[12] * t4) * t4) * t4
    return int(weight / UNIT + 0.5) * (gap <= profile.reach)


@inline
def _wide(profile: Profile, gap: float) -> int:
    if gap > profile.reach:
        return 0
    angle = max(math.acos(min(1 - gap, 1.0)), 1e-100)
    weight = (1 - profile.taper * angle**2) * (angle / math.sin(angle)) ** profile.curved
    return int(weight / UNIT + 0.5)


@inline
def _holds(low: float, high: float, dx: float, dy: float, dz: float) -> bool:
    return (min(dx, dy, dz) >= low) & (max(dx, dy, dz) <= high)


@kernel
def window_sums(
    profile: Profile, bins: Bins, marks: Floats, at: Floats, probes: Floats, low: float, high: float
) -> tuple[Floats, Integers]:
    """For each probe, the weight and the number of the marks in a window about its place `at`.

    The window runs from `low` to `high` along each axis, both included. `marks` are packed, in the
    order of `bins`, whose coordinates have `LANES` spare too; `probes` are packed.
    """
    sums, counts = np.empty(len(at)), np.empty(len(at), np.int64)
    xs, ys, zs = bins.x, bins.y, bins.z
    for i in range(len(at)):
        x, y, probe = at[i, 0], at[i, 1], _mark(probes, i)
        z = at[i, 2] if at.shape[1] == 3 else -(low + high) / 2
        slack = 1e-14 * (high - low + abs(x) + abs(y) + abs(z))
        below, above, total, count = low - slack, high + slack, 0, 0
        for iz in bins_between(bins, 2, z + below, z + above):
            for iy in bins_between(bins, 1, y + below, y + above):
                run = run_between(bins, iy, iz, x + below, x + above)
                if profile.wide:
                    for j in run:
                        if _holds(low, high, xs[j] - x, ys[j] - y, zs[j] - z):
                            total += _wide(profile, _gap(profile, probe, _mark(marks, j)))
                            count += 1
                else:
                    length = int(np.int64(run.stop - run.start))
                    for k in range((length + LANES - 1) & -LANES):
                        j = run.start + np.uint64(k)  # type: ignore[assignment]
                        near = _holds(low, high, xs[j] - x, ys[j] - y, zs[j] - z) & (k < length)
                        total += near * _narrow(profile, _gap(profile, probe, _mark(marks, j)))
                        count += near
        sums[i], counts[i] = total * UNIT, count
    return sums, counts


@inline
def _join(profile: Profile, marks: Floats, sums: Integers, n: int) -> None:
    """Add the pairs of mark `n` and each earlier one to the sums of both."""
    mark, total = _mark(marks, n), 0
    if profile.wide:
        for j in range(n):
            weight = _wide(profile, _gap(profile, mark, _mark(marks, j)))
            sums[j] += weight
            total += weight
    else:
        for j in range(n):
            weight = _narrow(profile, _gap(profile, mark, _mark(marks, j)))
            sums[j] += weight
            total += weight
    sums[n] = total


@inline
def _sum_of_logs(sums: Integers, n: int, own: float) -> float:
    total, product = 0.0, 1.0
    for j in range(n):
        product *= sums[j] * UNIT + own
        if j % 16 == 15:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel
def null_draws(
    profile: Profile, own: float, pool: Floats, scores: Floats, counts: Integers, keys: np.ndarray
) -> Floats:
    """Draw from the packed `pool` without replacement, once for each key.

    For each of the rising `counts`, give the mean log of the kernel sums of that many marks, each
    with `own` added, and their mean score: an array (2, counts, keys).
    """
    size, most = len(scores), counts[-1]
    found = np.empty((2, len(counts), len(keys)))
    marks, sums = np.empty((4, most)), np.empty(most, np.int64)
    taken = np.full(size, -1)
    for draw in range(len(keys)):
        key, step, row, score = mix(keys[draw]), 0, 0, 0.0
        for n in range(most):
            pick = -1
            while pick < 0 or taken[pick] == draw:
                pick, step = int(uniform(key, step) * size), step + 1
            taken[pick] = draw
            marks[0, n], marks[1, n], marks[2, n], marks[3, n] = _mark(pool, pick)
            score += scores[pick]
            _join(profile, marks, sums, n)
            if n + 1 == counts[row]:
                found[0, row, draw] = _sum_of_logs(sums, n + 1, own) / (n + 1)
                found[1, row, draw] = score / (n + 1)
                row += 1
    return found
