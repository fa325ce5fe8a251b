"""A grid of bins over points, for visiting the neighbours of each without listing pairs.

Points are sorted by bin with x fastest, so the bins of one row hold one run of points. Everything
has three axes, in x, y, z order; planar points have z = 0.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.jit import inline, kernel

_BINS_A_POINT = 4


class Bins(NamedTuple):
    """Points in the order of their bins. Kernels take it as it is."""

    x: Floats
    y: Floats
    z: Floats
    #: The row of the input that each sorted point came from.
    order: Integers
    #: Where the points of each bin start, and at the end their number.
    starts: Integers
    origin: tuple[float, float, float]
    #: Bins a unit of length.
    scale: tuple[float, float, float]
    shape: tuple[int, int, int]


def bin_points(xyz: Floats, side: float) -> Bins:
    """Sort points into bins of about `side`; half the reach of a search is a good side.

    Bins are narrower along x, where they cost nothing, and wider if most would be empty.
    """
    x, y, z = columns(xyz)
    origin = np.array([v.min() if len(v) else 0.0 for v in (x, y, z)])
    lengths = np.array([v.max() if len(v) else 0.0 for v in (x, y, z)]) - origin
    sides = max(side, lengths.max() * 1e-9, 1e-150) * np.array([0.25, 1, 1])
    while (lengths // sides + 1).prod() > _BINS_A_POINT * len(xyz) + 1:
        sides *= 1.5
    (nx, ny, nz), (sx, sy, sz) = (lengths // sides + 1).astype(int).tolist(), (1 / sides).tolist()
    order, starts = np.empty(len(xyz), np.int64), np.zeros(nx * ny * nz + 1, np.int64)
    bins = Bins(x, y, z, order, starts, tuple(origin.tolist()), (sx, sy, sz), (nx, ny, nz))
    _sort(bins)
    return bins._replace(x=x[order], y=y[order], z=z[order])


def columns(xyz: Floats) -> tuple[Floats, Floats, Floats]:
    """Contiguous copies of x, y and z."""
    x, y, *z = (np.array(values, np.float64) for values in xyz.T)
    return x, y, z[0] if z else np.zeros(len(xyz))


@inline
def bin_along(bins: Bins, axis: int, value: float) -> int:
    """The index along `axis` of the bin that holds `value`, or else of the nearest."""
    position = (value - bins.origin[axis]) * bins.scale[axis]
    return int(min(max(position, 0.0), bins.shape[axis] - 1.0))


@inline
def bins_between(bins: Bins, axis: int, low: float, high: float) -> range:
    return range(bin_along(bins, axis, low), bin_along(bins, axis, high) + 1)


@inline
def run_between(bins: Bins, iy: int, iz: int, low: float, high: float) -> range:
    """The sorted points of one row of bins that may have x between `low` and `high`."""
    row = (iz * bins.shape[1] + iy) * bins.shape[0]
    first, last = bin_along(bins, 0, low), bin_along(bins, 0, high)
    # Unsigned indices spare the caller's loop a test for negative ones.
    return range(np.uint64(bins.starts[row + first]), np.uint64(bins.starts[row + last + 1]))


@inline
def neighbours(
    bins: Bins, x: float, y: float, z: float, reach: float, skip: int, found: Integers, d2: Floats
) -> int:
    """Count the points within `reach` of a place, other than the sorted point `skip`.

    Their sorted indices go to `found` and their squared distances to `d2`. Both need room for one
    more than all points.
    """
    return _search(bins, x, y, z, reach, 0, skip, found, d2)


@inline
def neighbours_from(
    bins: Bins, x: float, y: float, z: float, reach: float, first: int, found: Integers, d2: Floats
) -> int:
    """As `neighbours`, among the sorted points from `first` on; for visiting each pair once."""
    return _search(bins, x, y, z, reach, first, -1, found, d2)


@inline
def _search(
    bins: Bins,
    x: float,
    y: float,
    z: float,
    reach: float,
    first: int,
    skip: int,
    found: Integers,
    d2: Floats,
) -> int:
    xs, ys, zs, starts = bins.x, bins.y, bins.z, bins.starts
    margin = reach + 1e-14 * (reach + math.fabs(x) + math.fabs(y) + math.fabs(z))
    along, across = (
        bins_between(bins, 0, x - margin, x + margin),
        bins_between(bins, 1, y - margin, y + margin),
    )
    size, (nx, ny, _) = np.uint64(0), bins.shape
    for iz in bins_between(bins, 2, z - margin, z + margin):
        for iy in across:
            row = (iz * ny + iy) * nx
            start = max(starts[row + along.start], first)
            length = np.uint64(max(starts[row + along.stop] - start, 0))
            for k in range(length):
                j = np.uint64(start) + k
                square = (xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2
                found[size + k], d2[size + k] = j, math.inf if np.int64(j) == skip else square
            size += length
    return _keep(reach * reach, int(np.int64(size)), found, d2)


@inline
def _keep(limit: float, size: int, found: Integers, d2: Floats) -> int:
    """Move the entries within `limit` to the front, without a branch.

    Loading four before storing any is several times faster where loads may not overtake stores,
    as in most virtual machines.
    """
    count = np.uint64(0)
    for k in range(0, size - 3, 4):
        a, b, c, d = np.uint64(k), np.uint64(k + 1), np.uint64(k + 2), np.uint64(k + 3)
        for j, square in (
            (found[a], d2[a]),
            (found[b], d2[b]),
            (found[c], d2[c]),
            (found[d], d2[d]),
        ):
            found[count], d2[count] = j, square
            count += np.uint64(square <= limit)
    for k in range(size & ~3, size):
        found[count], d2[count] = found[k], d2[k]
        count += np.uint64(d2[count] <= limit)
    return int(np.int64(count))


@kernel
def _sort(bins: Bins) -> None:
    """Fill `order` and `starts` by a counting sort."""
    count, starts = len(bins.x), bins.starts
    home = np.empty(count, np.int64)
    for i in range(count):
        row = bin_along(bins, 2, bins.z[i]) * bins.shape[1] + bin_along(bins, 1, bins.y[i])
        home[i] = row * bins.shape[0] + bin_along(bins, 0, bins.x[i])
        starts[home[i]] += 1
    for k in range(1, len(starts)):
        starts[k] += starts[k - 1]
    for i in range(count - 1, -1, -1):
        starts[home[i]] -= 1
        bins.order[starts[home[i]]] = i
