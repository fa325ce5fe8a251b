"""The kernel behind K and the pair correlation: weighted sums over the pairs of a tile."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.bins import Bins, Indices, neighbours
from vanhove_estimators.estimates import Floats
from vanhove_estimators.points.edges import BORDER, ISOTROPIC, MAX_WEIGHT, TRANSLATE, circle_share
from vanhove_tiling.jit import inline, kernel

_TABLE = 2**13


class Ladder(NamedTuple):
    """Rising distances, then infinity, with a table that finds a value's place among them."""

    rungs: Floats
    table: NDArray[np.uint16]
    scale: float


def ladder(distances: Floats) -> Ladder:
    scale = (_TABLE - 1) / max(distances.max(initial=0), 1e-150)
    # Entries err low, whatever the rounding, since the search only climbs.
    table = distances.searchsorted((np.arange(_TABLE) - 1e-6) / scale).astype(np.uint16)
    return Ladder(np.append(distances, np.inf), table, float(scale))


class Centres(NamedTuple):
    """What is known of each point of a tile, in the order of the bins."""

    #: The block of a point that the tile owns, and -1 for the others.
    block: Indices
    #: The distance to the window's border.
    border: Floats
    #: The reciprocal of the intensity; empty if the pattern is homogeneous.
    weight: Floats


@inline
def _first_at_least(steps: Ladder, value: float) -> int:
    k = np.uint64(steps.table[np.uint64(min(max(value * steps.scale, 0.0), _TABLE - 1.0))])
    while steps.rungs[k] < value:
        k += np.uint64(1)
    return int(np.int64(k))


@inline
def _translation_weights(bins: Bins, i: int, found: Indices, box: Floats, out: Floats) -> None:
    xs, ys, zs = bins.x, bins.y, bins.z
    x, y, z = xs[i], ys[i], zs[i]
    width, height, depth = box[1, 0] - box[0, 0], box[1, 1] - box[0, 1], box[1, 2] - box[0, 2]
    for m in range(len(found)):
        j = np.uint64(found[m])
        out[m] = (width - abs(xs[j] - x)) * (height - abs(ys[j] - y)) * (depth - abs(zs[j] - z))
    volume = width * height * depth
    for m in range(len(found)):
        out[m] = volume / max(out[m], volume / MAX_WEIGHT)


@inline
def _add_steps(radii: Ladder, stop: int, d: Floats, weights: Floats, steps: Floats) -> None:
    """Add each pair at the first radius that holds it; it is taken off again at `stop`."""
    total = 0.0
    for m in range(len(d)):
        k = _first_at_least(radii, d[m])
        if k < stop:
            steps[np.uint64(k)] += weights[m]
            total += weights[m]
    steps[stop] -= total


@inline
def _add_kernels(
    radii: Ladder, stop: int, half_width: float, d: Floats, weights: Floats, sums: Floats
) -> None:
    inverse, rungs = 1 / half_width, radii.rungs
    for m in range(len(d)):
        distance, weight = d[m], weights[m]
        first = _first_at_least(radii, distance - half_width)
        last = min(_first_at_least(radii, distance + half_width), stop)
        for k in range(np.uint64(first), np.uint64(last)):
            sums[k] += weight * max(1 - ((rungs[k] - distance) * inverse) ** 2, 0.0)


@kernel
def add_pairs(
    bins: Bins,
    centres: Centres,
    box: Floats,
    correction: int,
    reach: float,
    slack: float,
    k_radii: Ladder,
    g_radii: Ladder,
    half_width: float,
    steps: Floats,
    kernels: Floats,
    coincident: Indices,
) -> None:
    """Add the ordered pairs whose first point the tile owns to that point's block.

    `steps` gets the increments of the sum for K, with one column to spare. `kernels` gets the
    sums of 1 - ((r - d) / half_width)². `coincident` counts points that share their place.
    """
    size = len(bins.x) + 1
    found, distances, weights = np.empty(size, np.int64), np.empty(size), np.empty(size)
    for i in range(size - 1):
        block, border = centres.block[i], centres.border[i]
        if block < 0:
            continue
        x, y, z = bins.x[i], bins.y[i], bins.z[i]
        k_stop, g_stop, limit = len(k_radii.rungs) - 1, len(g_radii.rungs) - 1, reach
        if correction == BORDER:
            k_stop = _first_at_least(k_radii, border + 2 * slack)
            g_stop = _first_at_least(g_radii, border + slack - half_width)
            limit = min(reach, border + 2 * slack)
        count = neighbours(bins, x, y, z, limit, i, found, distances)
        d, w, zeros = distances[:count], weights[:count], 0
        for m in range(count):
            d[m], w[m] = math.sqrt(d[m]), 1.0
            zeros += d[m] == 0
        coincident[block] += zeros > 0

        if correction == TRANSLATE:
            _translation_weights(bins, i, found[:count], box, w)
        elif correction == ISOTROPIC and border < reach:
            for m in range(count):
                w[m] = 1 / max(circle_share(x, y, d[m], box), 1 / MAX_WEIGHT)
        if len(centres.weight):
            for m in range(count):
                w[m] *= centres.weight[i] * centres.weight[found[m]]
        if k_stop:
            _add_steps(k_radii, k_stop, d, w, steps[block])
        if g_stop:
            _add_kernels(g_radii, g_stop, half_width, d, w, kernels[block])
