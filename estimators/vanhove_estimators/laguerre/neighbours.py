"""The generators near a leaf of the tree, and near one generator in order of distance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.estimates import Floats
from vanhove_estimators.laguerre.clipping import Vector, bare
from vanhove_estimators.laguerre.tree import CHILD, DEPTH, HIGH, LOW, START, STOP, Indices, Tree

SHELLS = 32
_ROOM = 2000


class Nearby(NamedTuple):
    """Room for the generators around one leaf."""

    x: Floats
    y: Floats
    z: Floats
    site: NDArray[np.uint32]
    #: For one generator: the shell of each of them, those within reach, and their sites by shell.
    shell: NDArray[np.uint32]
    within: NDArray[np.uint32]
    ranked: NDArray[np.uint32]
    starts: NDArray[np.uint32]
    stack: Indices

    @staticmethod
    def for_tree(tree: Tree) -> Nearby:
        x, y, z = np.empty((3, _ROOM))
        site, shell, within, ranked, starts = np.empty((5, _ROOM), np.uint32)
        stack = np.empty(tree.links[-1, DEPTH] + 2, np.int64)
        return Nearby(x, y, z, site, shell, within, ranked, starts, stack)


@bare
def position(tree: Tree, site: int) -> Vector:
    i = np.uint32(site)
    return tree.sites[i, 0], tree.sites[i, 1], tree.sites[i, 2]


@bare
def corner(bounds: Floats, node: int, end: int) -> Vector:
    i = np.uint32(node)
    return bounds[i, end], bounds[i, end + 1], bounds[i, end + 2]


@bare
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@bare
def squared(a: Vector) -> float:
    return a[0] ** 2 + a[1] ** 2 + a[2] ** 2


@bare
def gap(lo: Vector, hi: Vector, other_lo: Vector, other_hi: Vector) -> float:
    """The squared distance between two boxes."""
    a, b = minus(lo, other_hi), minus(other_lo, hi)
    return squared((max(a[0], b[0], 0.0), max(a[1], b[1], 0.0), max(a[2], b[2], 0.0)))


@bare
def gather(tree: Tree, leaf: int, reach: float, near: Nearby) -> int:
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
            at = position(tree, site)
            near.x[count], near.y[count], near.z[count] = at
            near.site[count] = site
            count = np.uint32(count + (gap(lo, hi, at, at) < reach))
    return int(count)


@bare
def rank(near: Nearby, gathered: int, at: Vector, reach: float) -> int:
    """Sort those within a squared distance of `at` into shells, and return their number."""
    shell, within, starts = near.shell, near.within, near.starts
    scale = SHELLS / reach
    for i in range(gathered):
        distance = squared(minus((near.x[i], near.y[i], near.z[i]), at))
        shell[i] = np.int32(min(distance * scale, SHELLS))
    count = np.uint32(0)
    for i in range(gathered):
        within[count] = i
        count = np.uint32(count + (shell[i] < SHELLS))
    for i in range(SHELLS + 1):
        starts[i] = 0
    for i in range(count):
        starts[np.uint32(shell[within[i]] + 1)] += 1
    for i in range(SHELLS):
        starts[i + 1] += starts[i]
    for i in range(count):
        its = shell[within[i]]
        near.ranked[starts[its]] = near.site[within[i]]
        starts[its] += 1
    return int(count)
