"""The kernel behind K and the pair correlation: weighted sums over the pairs of a tile."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vanhove_estimators.bins import Bins, neighbours_from
from vanhove_estimators.points.edges import BORDER, ISOTROPIC, MAX_WEIGHT, TRANSLATE, circle_share
from vanhove_estimators.points.ladders import Ladder, Places, find_places
from vanhove_estimators.points.plain_pairs import SPARE, add_plain_pairs
from vanhove_tiling.arrays import Flags, Floats, Integers
from vanhove_tiling.jit import kernel

# Pairs are handled this many at a time, so that loops are long and stay in the cache.
_BATCH = 512


class Cloud(NamedTuple):
    """The points of a tile: those that it owns in the order of their bins, then the others."""

    x: Floats
    y: Floats
    z: Floats
    #: The distance to the window's border.
    border: Floats
    #: The reciprocal of the intensity; empty if the pattern is homogeneous.
    weight: Floats
    #: The block of each owned point.
    block: Integers


class Rules(NamedTuple):
    box: Floats
    correction: int
    reach: float
    slack: float
    k_radii: Ladder
    g_radii: Ladder
    half_width: float


class Totals(NamedTuple):
    """A row for each block."""

    #: The increments of the sum for K, then `SPARE` columns.
    steps: Floats
    #: The sums of 1 - ((r - d) / half_width)².
    kernels: Floats
    #: Ordered pairs at distance 0. Only their total has a meaning.
    coincident: Integers


def add_pairs(bins: Bins, cloud: Cloud, rules: Rules, totals: Totals) -> None:
    """Add every pair to the block of each end that the tile owns. `bins` holds those points."""
    done, translate = np.zeros(len(cloud.x), np.bool_), rules.correction == TRANSLATE
    if len(rules.k_radii.rungs) > 1 and not totals.kernels.size and not len(cloud.weight):
        done[: len(bins.x)] = translate | (cloud.border[: len(bins.x)] > 2 * rules.reach)
        x, y, z = (translate / (rules.box[1] - rules.box[0])).tolist()
        zeros = add_plain_pairs(bins, cloud.block, done, rules.k_radii, (x, y, z), totals.steps)
        totals.coincident[0] += 2 * zeros
    _add_others(bins, cloud, rules, totals, done)


@kernel
def _add_others(bins: Bins, cloud: Cloud, rules: Rules, totals: Totals, done: Flags) -> None:
    owned, size = len(bins.x), 0
    left, right = np.empty(owned + _BATCH, np.int64), np.empty(owned + _BATCH, np.int64)
    squares, near_border = np.empty(owned + _BATCH), False
    for i in range(len(cloud.x)):
        if not done[i]:
            x, y, z, first = cloud.x[i], cloud.y[i], cloud.z[i], i + 1 if i < owned else 0
            count = neighbours_from(bins, x, y, z, rules.reach, first, right[size:], squares[size:])
            for m in range(np.uint64(size), np.uint64(size + count)):
                left[m] = i
            size += count
            near_border |= cloud.border[i] <= 2 * rules.reach
        if size >= _BATCH or i == owned - 1 or i == len(cloud.x) - 1:
            ends = left[:size], right[:size]
            _add_batch(cloud, rules, totals, ends, squares[:size], i < owned, near_border)
            size, near_border = 0, False


@kernel
def _add_batch(
    cloud: Cloud,
    rules: Rules,
    totals: Totals,
    ends: tuple[Integers, Integers],
    d: Floats,
    owns_left: bool,
    near_border: bool,
) -> None:
    """`d` comes squared."""
    (left, right), zeros = ends, 0
    for m in range(len(d)):
        d[m] = math.sqrt(d[m])
        zeros += d[m] == 0
    weights = _symmetric_weights(cloud, rules, left, right)
    places, half_width = _places(rules.k_radii, d, 0.0), rules.half_width
    for side in range(1 - owns_left, 2):
        end, own = ends[side], weights
        blocks = np.empty(len(d), np.uint32)
        for m in range(len(d)):
            blocks[m] = cloud.block[np.uint64(end[m])]
        for m in range(len(d) if zeros else 0):
            totals.coincident[blocks[m]] += d[m] == 0
        if near_border and rules.correction == ISOTROPIC:
            own = _isotropic_weights(cloud, rules.box, end, d, weights)
        k_stops = g_stops = np.empty(0, np.uint32)
        if near_border and rules.correction == BORDER:
            borders = cloud.border[end]
            k_stops = _places(rules.k_radii, borders, 2 * rules.slack)
            g_stops = _places(rules.g_radii, borders, rules.slack - half_width)
        if totals.steps.shape[1] > SPARE:
            _add_steps(blocks, places, k_stops, own, totals.steps)
        if totals.kernels.shape[1]:
            _add_kernels(rules.g_radii, half_width, blocks, d, g_stops, own, totals.kernels)


@kernel
def _places(radii: Ladder, values: Floats, shift: float) -> Places:
    return find_places(radii, values, shift, np.empty(len(values), np.uint32))


@kernel
def _symmetric_weights(cloud: Cloud, rules: Rules, left: Integers, right: Integers) -> Floats:
    xs, ys, zs, box, weights = cloud.x, cloud.y, cloud.z, rules.box, np.empty(len(left))
    weights[:] = 1
    if rules.correction == TRANSLATE:
        width, height, depth = box[1, 0] - box[0, 0], box[1, 1] - box[0, 1], box[1, 2] - box[0, 2]
        for m in range(len(left)):
            i, j = np.uint64(left[m]), np.uint64(right[m])
            shared = (width - abs(xs[j] - xs[i])) * (height - abs(ys[j] - ys[i]))
            weights[m] = shared * (depth - abs(zs[j] - zs[i]))
        volume = width * height * depth
        for m in range(len(left)):
            weights[m] = volume / max(weights[m], volume / MAX_WEIGHT)
    for m in range(len(left) if len(cloud.weight) else 0):
        weights[m] *= cloud.weight[left[m]] * cloud.weight[right[m]]
    return weights


@kernel
def _isotropic_weights(
    cloud: Cloud, box: Floats, end: Integers, d: Floats, given: Floats
) -> Floats:
    weights = given.copy()
    for m in range(len(d)):
        if cloud.border[end[m]] < d[m]:
            share = circle_share(cloud.x[end[m]], cloud.y[end[m]], d[m], box)
            weights[m] /= max(share, 1 / MAX_WEIGHT)
    return weights


@kernel
def _add_steps(
    blocks: Places, places: Places, stops: Places, weights: Floats, steps: Floats
) -> None:
    """Add each pair at the first radius that holds it, and take it off again at any stop."""
    if not len(stops):
        for m in range(len(blocks)):
            steps[blocks[m], places[m]] += weights[m]
    for m in range(len(stops)):
        if places[m] < stops[m]:
            steps[blocks[m], places[m]] += weights[m]
            steps[blocks[m], stops[m]] -= weights[m]


@kernel
def _add_kernels(
    radii: Ladder,
    half_width: float,
    blocks: Places,
    d: Floats,
    stops: Places,
    weights: Floats,
    sums: Floats,
) -> None:
    firsts, lasts = _places(radii, d, -half_width), _places(radii, d, half_width)
    inverse, rungs = 1 / half_width, radii.rungs
    for m in range(len(stops)):
        lasts[m] = min(lasts[m], stops[m])
    for m in range(len(d)):
        block, distance, weight = blocks[m], d[m], weights[m]
        for k in range(np.uint64(firsts[m]), np.uint64(lasts[m])):
            sums[block, k] += weight * max(1 - ((rungs[k] - distance) * inverse) ** 2, 0.0)
