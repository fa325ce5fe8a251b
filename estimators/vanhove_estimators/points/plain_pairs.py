"""The fast path of K, for pairs of owned points whose two ends have the same weight.

The points of a few bins share one list of candidates. Every candidate is weighed in vector
instructions, which costs less than first picking out those within reach.
"""

from __future__ import annotations

import math

import numpy as np

from vanhove_estimators.bins import Bins, bins_between
from vanhove_estimators.points.edges import MAX_WEIGHT
from vanhove_estimators.points.ladders import Ladder, find_places
from vanhove_tiling.arrays import Flags, Floats, Integers
from vanhove_tiling.jit import inline, kernel

#: Columns after the last radius. Candidates beyond it take turns in them, so as not to queue.
SPARE = 8

_BINS_A_GROUP = 4
# Lists are padded with far points to a multiple of this, which spares loops a scalar tail.
_LANES = 8


@inline
def _gather(
    bins: Bins, block: Integers, first: int, stop: int, reach: float, xyz: Floats, rows: Integers
) -> int:
    """Copy the sorted points from `first` on that may be in reach of one before `stop`."""
    xs, ys, zs, starts, (nx, ny, _) = bins.x, bins.y, bins.z, bins.starts, bins.shape
    x0 = x1 = xs[first]
    y0 = y1 = ys[first]
    z0 = z1 = zs[first]
    for i in range(first + 1, stop):
        x0, y0, z0 = min(x0, xs[i]), min(y0, ys[i]), min(z0, zs[i])
        x1, y1, z1 = max(x1, xs[i]), max(y1, ys[i]), max(z1, zs[i])
    margin = reach + 1e-14 * (reach + abs(x0) + abs(y0) + abs(z0))
    along, size = bins_between(bins, 0, x0 - margin, x1 + margin), np.uint64(0)
    for iz in bins_between(bins, 2, z0, z1 + margin):
        for iy in bins_between(bins, 1, y0 - margin, y1 + margin):
            row = (iz * ny + iy) * nx
            start = max(starts[row + along.start], first)
            for j in range(np.uint64(start), np.uint64(starts[row + along.stop])):
                xyz[0, size], xyz[1, size], xyz[2, size], rows[size] = xs[j], ys[j], zs[j], block[j]
                size += np.uint64(1)
    return int(np.int64(size))


@kernel
def add_plain_pairs(
    bins: Bins,
    block: Integers,
    plain: Flags,
    radii: Ladder,
    inverse_sides: tuple[float, float, float],
    steps: Floats,
) -> int:
    """Add the pairs of each `plain` point with later ones; return how many are at distance 0.

    `inverse_sides` are those of the window for the translation correction, and else zeros.
    """
    room, (nx, ny, nz), top = len(block) + _LANES, bins.shape, len(radii.rungs) - 1
    xyz, rows, places = np.empty((3, room)), np.empty(room, np.int64), np.empty(room, np.uint32)
    d, weights, zeros = np.empty(room), np.empty(room), 0
    xs, ys, zs, (per_x, per_y, per_z) = xyz[0], xyz[1], xyz[2], inverse_sides
    start, density = radii.rungs[0], radii.density
    for row in range(0, nx * ny * nz, nx):
        for group in range(row, row + nx, _BINS_A_GROUP):
            first, stop = bins.starts[group], bins.starts[min(group + _BINS_A_GROUP, row + nx)]
            if first == stop:
                continue
            size = _gather(bins, block, first, stop, radii.rungs[top - 1], xyz, rows)
            others = 0
            for m in range(size, size + _LANES):
                xs[m], ys[m], zs[m] = 1e100, 0.0, 0.0
            for m in range(size):
                others += rows[m] != rows[0]
            for i in range(stop - first):
                if not plain[first + i]:
                    continue
                x, y, z, count, own = xs[i], ys[i], zs[i], size - i - 1, np.uint64(rows[i])
                later = np.uint64(i + 1)
                for m in range(np.uint64(-(-count // _LANES) * _LANES)):
                    dx, dy, dz = xs[later + m] - x, ys[later + m] - y, zs[later + m] - z
                    d[m] = math.sqrt(dx * dx + dy * dy + dz * dz)
                    shared = (1 - abs(dx) * per_x) * (1 - abs(dy) * per_y) * (1 - abs(dz) * per_z)
                    weights[m] = 1 / max(shared, 1 / MAX_WEIGHT)
                    zeros += d[m] == 0
                    beyond = np.int32(top + (np.int64(m) & (SPARE - 1)))
                    place = np.int32(min(max(np.ceil((d[m] - start) * density), 0.0), top + SPARE))
                    places[m] = min(place, beyond)
                if not density:
                    find_places(radii, d[:count], 0.0, places)
                for m in range(count):
                    steps[own, places[m]] += weights[m] if others else 2 * weights[m]
                for m in range(np.uint64(count if others else 0)):
                    steps[np.uint64(rows[later + m]), places[m]] += weights[m]
    return zeros
