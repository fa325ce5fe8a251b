"""The generators near a leaf of the tree, and near one generator in order of distance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.geometry import Vector, minus
from vanhove_estimators.laguerre.bit_sets import BITS, equal, lowest
from vanhove_estimators.laguerre.octets import OCTET
from vanhove_estimators.laguerre.tree import CHILD, DEPTH, HIGH, LOW, START, STOP, Tree
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.jit import bare

#: Neighbours are met in two stages: all the closest, and then those that can still cut.
CLOSE, FAR = 0, 1
_ROOM = 2000
# Only speed depends on these, which are for the plane and for space: how many neighbours are close,
# their squared distance as a share of the reach, and the shells that each stage is sorted into.
_CLOSE_NUMBER, _CLOSE_SHARE, _SHELLS = (12.0, 32.0), (0.3, 0.37), ((2, 1), (5, 2))
_NO_SHELL = 255


#: The dimension of the cells, how many are gathered and within what squared reach, and the stage.
Stage = tuple[int, int, float, int]


class Nearby(NamedTuple):
    """Room for the generators around one leaf."""

    x: Floats
    y: Floats
    z: Floats
    h: Floats
    site: NDArray[np.uint32]
    #: The shell of each of them about one generator.
    shell: NDArray[np.uint8]
    stack: Integers

    @staticmethod
    def for_tree(tree: Tree) -> Nearby:
        x, y, z, h = np.empty((4, _ROOM))
        site, shell = np.empty(_ROOM, np.uint32), np.empty(_ROOM + BITS, np.uint8)
        stack = np.empty(tree.links[-1, DEPTH] + 2, np.int64)
        return Nearby(x, y, z, h, site, shell, stack)


class Group(NamedTuple):
    """Up to 64 generators of one leaf. Each array has a place for each member."""

    #: Member m has yet to meet the sites ranked[m, next[m] : stop[m]].
    ranked: NDArray[np.uint32]
    next: NDArray[np.uint32]
    stop: NDArray[np.uint32]
    #: In the plane: each cell so far, its vertices, its least offset, and its next cut.
    octets: Floats
    corners: NDArray[np.uint32]
    least: Floats
    lines: Floats

    @staticmethod
    def empty() -> Group:
        next_, stop, corners = np.empty((3, BITS), np.uint32)
        ranked, lines = np.empty((BITS, _ROOM), np.uint32), np.empty((BITS, 4))
        spare = np.empty((2 * BITS + 1) * OCTET)
        aligned = spare[-spare.ctypes.data // 8 % OCTET :]  # so that no vector spans cache lines
        octets = aligned[: 2 * BITS * OCTET].reshape(BITS, 2, OCTET)
        return Group(ranked, next_, stop, octets, corners, np.empty(BITS), lines)


@bare
def position(tree: Tree, site: int) -> Vector:
    i = np.uint32(site)
    return tree.sites[i, 0], tree.sites[i, 1], tree.sites[i, 2]


@bare
def corner(bounds: Floats, node: int, end: int) -> Vector:
    i = np.uint32(node)
    return bounds[i, end], bounds[i, end + 1], bounds[i, end + 2]


@bare
def squared(a: Vector) -> float:
    return a[0] ** 2 + a[1] ** 2 + a[2] ** 2


@bare
def gap(lo: Vector, hi: Vector, other_lo: Vector, other_hi: Vector) -> float:
    """The squared distance between two boxes."""
    a, b = minus(lo, other_hi), minus(other_lo, hi)
    return squared((max(a[0], b[0], 0.0), max(a[1], b[1], 0.0), max(a[2], b[2], 0.0)))


@bare
def _gather(tree: Tree, leaf: int, reach: float, near: Nearby) -> int:
    """Copy the generators within a squared distance of a leaf. Returns -1 if there are too many."""
    links, bounds, stack = tree.links, tree.bounds, near.stack
    lo, hi = corner(bounds, leaf, LOW), corner(bounds, leaf, HIGH)
    stack[0], top, count = 0, 1, np.uint32(0)
    while top:
        top -= 1
        node = stack[top]
        child = links[node, CHILD]
        if child > 0:
            for side in range(child, child + 2):
                stack[top] = side
                top += gap(lo, hi, corner(bounds, side, LOW), corner(bounds, side, HIGH)) < reach
            continue
        if count + links[node, STOP] - links[node, START] > _ROOM:
            return -1
        for site in range(links[node, START], links[node, STOP]):
            near.x[count], near.y[count], near.z[count] = position(tree, site)
            near.h[count], near.site[count] = tree.sites[np.uint32(site), 3], site
            count = np.uint32(count + 1)
    return _keep_within(near, int(count), lo, hi, reach)


@bare
def _keep_within(near: Nearby, count: int, lo: Vector, hi: Vector, reach: float) -> int:
    x, y, z, h, site, shell, _ = near
    for i in range(count):
        shell[i] = gap(lo, hi, (x[i], y[i], z[i]), (x[i], y[i], z[i])) < reach
    _end_shells(shell, count)
    kept = np.uint32(0)
    for start in range(0, count, BITS):
        bits = equal(shell, start, 1)
        while bits:
            j, bits = np.uint32(start + lowest(bits)), bits & (bits - 1)
            x[kept], y[kept], z[kept], h[kept], site[kept] = x[j], y[j], z[j], h[j], site[j]
            kept = np.uint32(kept + 1)
    _end_shells(shell, int(kept))
    return int(kept)


@bare
def _end_shells(shell: NDArray[np.uint8], count: int) -> None:
    for i in range(BITS):
        shell[np.uint32(count) + np.uint32(i)] = _NO_SHELL


@bare
def gather(tree: Tree, leaf: int, reach: float, near: Nearby) -> tuple[int, float]:
    """Gather within the squared `reach`, or within less where that is too crowded."""
    if reach == 0:
        reach = squared(minus(corner(tree.bounds, leaf, HIGH), corner(tree.bounds, leaf, LOW))) / 4
    for _ in range(8 if reach > 1e-290 else 0):
        gathered = _gather(tree, leaf, reach, near)
        if gathered >= 0:
            return gathered, reach
        reach /= 3
    return 0, 0.0


@bare
def next_reach(reach: float, ndim: int, close: float) -> float:
    """The reach for the next leaf, from the mean number of close neighbours in this one."""
    return float(
        reach * (_CLOSE_NUMBER[int(np.int64(ndim == 3))] / max(close, 1)) ** (1 / max(ndim, 1))
    )


@bare
def rank(
    tree: Tree, site: int, near: Nearby, group: Group, m: int, stage: Stage, radius: float
) -> int:
    """List a stage's neighbours that can cut a cell of this squared radius. Returns how many."""
    ndim, gathered, reach, which = stage
    spatial = int(np.int64(ndim == 3))
    close, shells = reach * _CLOSE_SHARE[spatial], _SHELLS[spatial][which]
    inner, outer = (0.0, close) if which == CLOSE else (close, reach)
    at, weight, scale = position(tree, site), tree.sites[site, 3], shells / (outer - inner)
    for i in range(gathered):
        distance = squared(minus((near.x[i], near.y[i], near.z[i]), at))
        twice = distance + (near.h[i] - weight)
        cuts = (
            (twice * abs(twice) < 4 * radius * distance) & (distance >= inner) & (distance < outer)
        )
        near.shell[i] = np.int32(min((distance - inner) * scale, shells - 1) if cuts else _NO_SHELL)
    if which == CLOSE:
        group.next[m] = group.stop[m] = 0
    count = before = group.stop[m]
    for shell in range(shells):
        for start in range(0, gathered, BITS):
            bits = equal(near.shell, start, shell)
            while bits:
                group.ranked[np.uint32(m), count] = near.site[np.uint32(start + lowest(bits))]
                count, bits = np.uint32(count + 1), bits & (bits - 1)
    group.stop[m] = count
    return int(np.int64(count - before))
