"""Power cells among the generators at hand.

A cell starts as a large box and is cut by its nearest neighbours, in order, until none farther can
reach it. Where they do not suffice, at a void or near a heavy generator, the tree is searched for
whatever beats the generator at a vertex.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.estimates import Floats
from vanhove_estimators.laguerre import clipping
from vanhove_estimators.laguerre.clipping import EMPTY, NO_ROOM, POINT, Shape, Vector, bare
from vanhove_estimators.laguerre.neighbours import (
    SHELLS,
    Nearby,
    corner,
    gap,
    gather,
    minus,
    position,
    rank,
    squared,
)
from vanhove_estimators.laguerre.tree import CHILD, HIGH, LOW, START, STOP, WEIGHT, Indices, Tree
from vanhove_tiling.jit import kernel

Flags = NDArray[np.bool_]

#: The generator is in its own cell; the cell is empty within the walls, and may not be beyond them.
OWN, WALLED = 1, 2

_VERTICES_AT_ONCE = 2**17
#: How many neighbours are ranked for a cell, in the plane and in space. Only speed depends on it.
_RANKED = (32.0, 130.0)


class Frame(NamedTuple):
    """Cells start as the box from `far_lo` to `far_hi`, and end within the walls `lo` and `hi`."""

    #: Of the cells: 2, 3 or POINT.
    ndim: int
    lo: Vector
    hi: Vector
    far_lo: Vector
    far_hi: Vector
    #: Lengths below this are rounding.
    slack: float


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of some generators."""

    #: The place of each generator among those given.
    index: Indices
    sites: Floats
    volume: Floats
    status: NDArray[np.uint8]
    #: How many vertices each cell has, and all of them, relative to their generators.
    counts: Indices
    vertices: Floats

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, chosen: Flags) -> Cells:
        if chosen.all():
            return self
        each = (self.index, self.sites, self.volume, self.status, self.counts)
        kept: list[Any] = [values.compress(chosen, 0) for values in each]
        kept.append(self.vertices.compress(chosen.repeat(self.counts), 0))
        return Cells(*kept)

    def has(self, status: int) -> Flags:
        flags: Flags = self.status & status > 0
        return flags


def power_cells(tree: Tree, chosen: Indices, frame: Frame, used: Flags) -> Iterator[Cells]:
    """The cells of the `chosen` sites of the tree, a batch at a time.

    Each site that may have cut a cell is marked in `used`.
    """
    near, room = Nearby.for_tree(tree), min(_VERTICES_AT_ONCE, 64 * len(chosen) + 256)
    while len(chosen):
        batch = chosen[: room // 4]
        volume, status = np.empty(len(batch)), np.empty(len(batch), np.uint8)
        counts, vertices = np.empty(len(batch), np.int64), np.empty((room, 3))
        found = (volume, status, counts, vertices)
        done = _cells(tree, batch, frame, Shape.with_room(room), near, used, found)
        if done == 0:
            room *= 4
            continue
        batch, chosen, counts = batch[:done], chosen[done:], counts[:done]
        index, sites = tree.order[batch], tree.sites.take(batch, 0)
        yield Cells(index, sites, volume[:done], status[:done], counts, vertices[: counts.sum()])


@bare
def _cut(shape: Shape, frame: Frame, count: int, normal: Vector, offset: float) -> int:
    slack = frame.slack * (abs(normal[0]) + abs(normal[1]) + abs(normal[2]))
    if frame.ndim == 2:
        return clipping.cut_polygon(shape, count, normal, offset, slack)
    if frame.ndim == 3:
        return clipping.cut_polyhedron(shape, count, normal, offset, slack)
    return EMPTY if offset < 0 else count


@bare
def _security(radius: float, excess: float) -> float:
    """The squared distance past which no generator cuts a cell of this squared radius."""
    return (math.sqrt(radius) + math.sqrt(radius + excess)) ** 2


@bare
def _threatens(tree: Tree, node: int, site: int, shape: Shape, ndim: int, count: int) -> bool:
    """Whether a generator of the node could beat the site at a vertex of its cell."""
    at = position(tree, site)
    lo, hi = minus(corner(tree.bounds, node, LOW), at), minus(corner(tree.bounds, node, HIGH), at)
    excess = tree.sites[site, 3] - tree.bounds[node, WEIGHT]
    for v in range(count):
        vertex = (shape.x[v], shape.y[v], shape.z[v] if ndim == 3 else 0.0)
        if gap(lo, hi, vertex, vertex) < squared(vertex) + excess:
            return True
    return False


@bare
def _next_leaf(
    tree: Tree, site: int, shape: Shape, ndim: int, count: int, stack: Indices, top: int
) -> tuple[int, int]:
    """Go on with the search, nearer child first: a leaf that threatens or -1, and the new top."""
    bounds, at = tree.bounds, position(tree, site)
    excess = tree.sites[site, 3] - bounds[0, WEIGHT]
    limit = _security(clipping.farthest(shape, ndim, count), excess)
    while top:
        top -= 1
        node = stack[top]
        if not _threatens(tree, node, site, shape, ndim, count):
            continue
        child = tree.links[node, CHILD]
        if child == 0:
            return node, top
        first = gap(corner(bounds, child, LOW), corner(bounds, child, HIGH), at, at)
        second = gap(corner(bounds, child + 1, LOW), corner(bounds, child + 1, HIGH), at, at)
        stack[top] = child + (first <= second)
        top += max(first, second) <= limit
        stack[top] = child + (first > second)
        top += min(first, second) <= limit
    return -1, 0


@bare
def _within_walls(shape: Shape, frame: Frame, count: int, at: Vector, radius: float) -> int:
    lo, hi = minus(frame.lo, at), minus(frame.hi, at)
    for wall in range(2 * frame.ndim):
        axis, sign = wall >> 1, 1.0 if wall & 1 else -1.0
        offset = hi[axis] if wall & 1 else -lo[axis]
        if count > 0 and offset**2 < radius:
            normal = (sign * (axis == 0), sign * (axis == 1), sign * (axis == 2))
            count = _cut(shape, frame, count, normal, offset)
    return count


@bare
def _by_ranked(
    tree: Tree, site: int, frame: Frame, shape: Shape, near: Nearby, used: Flags, ranked: Any
) -> tuple[int, float, float]:
    """Start a cell. Returns its vertices, its squared radius, and its least offset."""
    number, shell = ranked
    at, weight = position(tree, site), tree.sites[site, 3]
    count = clipping.start_box(shape, frame.ndim, minus(frame.far_lo, at), minus(frame.far_hi, at))
    radius, limit, least = np.inf, np.inf, 0.0
    for i in range(number):
        other = near.ranked[i]
        normal = minus(position(tree, other), at)
        distance = squared(normal)
        if distance > limit:
            break
        offset = (distance + (tree.sites[other, 3] - weight)) / 2
        least = min(least, offset)
        if frame.ndim == 3 and offset * abs(offset) >= radius * distance:
            continue
        count = _cut(shape, frame, count, normal, offset)
        used[other] = True
        if count <= 0:
            break
        if i & 7 == 7:
            radius = clipping.farthest(shape, frame.ndim, count)
            limit = _security(radius, weight - tree.bounds[0, WEIGHT]) + shell
    return count, clipping.farthest(shape, frame.ndim, count), least


@bare
def _by_search(
    tree: Tree, site: int, frame: Frame, shape: Shape, near: Nearby, used: Flags, state: Any
) -> tuple[int, float]:
    """Finish a cell with the generators beyond the squared distance `done`."""
    count, least, done = state
    at, weight = position(tree, site), tree.sites[site, 3]
    near.stack[0], top = 0, 1
    while count > 0:
        leaf, top = _next_leaf(tree, site, shape, frame.ndim, count, near.stack, top)
        if leaf < 0:
            break
        radius = clipping.farthest(shape, frame.ndim, count)
        for other in range(tree.links[leaf, START], tree.links[leaf, STOP]):
            normal = minus(position(tree, other), at)
            distance = squared(normal)
            offset = (distance + (tree.sites[other, 3] - weight)) / 2
            least = min(least, offset)
            if count > 0 and distance >= done and offset * abs(offset) < radius * distance:
                count = _cut(shape, frame, count, normal, offset)
                used[other] = True
    return count, least


@bare
def _cell(
    tree: Tree, site: int, frame: Frame, shape: Shape, near: Nearby, used: Flags, ranked: Any
) -> tuple[int, int]:
    """Build one cell in `shape`. Returns its vertices and its status."""
    number, reach = ranked
    count, radius, least = _by_ranked(
        tree, site, frame, shape, near, used, (number, reach / SHELLS)
    )
    if count <= 0:
        return count, 0
    count = _within_walls(shape, frame, count, position(tree, site), radius)
    done = reach * (1 - 1e-9) if number else 0.0
    if _security(radius, tree.sites[site, 3] - tree.bounds[0, WEIGHT]) > done:
        count, least = _by_search(tree, site, frame, shape, near, used, (count, least, done))
    if count == EMPTY:
        return count, 0 if frame.ndim == POINT else WALLED
    return count, OWN if least >= 0 else 0


@bare
def _gather_some(tree: Tree, leaf: int, reach: float, near: Nearby) -> tuple[int, float]:
    """Gather within the squared `reach`, or within less where that is too crowded."""
    if reach == 0:
        reach = squared(minus(corner(tree.bounds, leaf, HIGH), corner(tree.bounds, leaf, LOW))) / 4
    for _ in range(8 if reach > 1e-290 else 0):
        gathered = gather(tree, leaf, reach, near)
        if gathered >= 0:
            return gathered, reach
        reach /= 3
    return 0, 0.0


@bare
def _record(shape: Shape, ndim: int, count: int, vertices: Floats, start: int) -> float:
    """Copy out the vertices of a cell, and return its volume."""
    for v in range(count):
        row = np.uint32(start + v)
        vertices[row, 0], vertices[row, 1] = shape.x[v], shape.y[v]
        vertices[row, 2] = shape.z[v] if ndim == 3 else 0.0
    return clipping.volume(shape, count) if ndim == 3 else clipping.area(shape, count)


@kernel
def _cells(
    tree: Tree,
    chosen: Indices,
    frame: Frame,
    shape: Shape,
    near: Nearby,
    used: Flags,
    found: Any,
) -> int:
    """Fill `found` for as many of the chosen sites as there is room for, and return how many."""
    volume, status, counts, vertices = found
    wanted = _RANKED[1] if frame.ndim == 3 else _RANKED[0]
    leaf, gathered, reach, number, written = -1, 0, 0.0, 0, 0
    for i in range(len(chosen)):
        site = chosen[i]
        if tree.leaf[site] != leaf and frame.ndim != POINT:
            leaf = tree.leaf[site]
            reach *= (wanted / max(number, 1)) ** 0.4  # follows the density from leaf to leaf
            gathered, reach = _gather_some(tree, leaf, reach, near)
        number = rank(near, gathered, position(tree, site), reach) if gathered else 0
        count, status[i] = _cell(tree, site, frame, shape, near, used, (number, reach))
        if count == NO_ROOM or written + count > len(vertices):
            return i
        counts[i], volume[i] = count, _record(shape, frame.ndim, count, vertices, written)
        written += count
    return len(chosen)
