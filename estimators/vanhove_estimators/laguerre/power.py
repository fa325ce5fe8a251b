"""Power cells among the generators at hand.

A cell starts as a large box and is cut by its closest neighbours, then by those nearby that can
still reach it. Where they do not suffice, at a void or near a heavy generator, the tree is
searched for whatever beats the generator at a vertex.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.geometry import Vector, minus
from vanhove_estimators.laguerre import clipping
from vanhove_estimators.laguerre.bit_sets import BITS
from vanhove_estimators.laguerre.cells import OWN, WALLED, Cells
from vanhove_estimators.laguerre.clipping import EMPTY, NO_ROOM, POINT, Frame, Shape
from vanhove_estimators.laguerre.neighbours import (
    CLOSE,
    FAR,
    Group,
    Nearby,
    corner,
    gap,
    gather,
    next_reach,
    position,
    rank,
    squared,
)
from vanhove_estimators.laguerre.octets import OCTET
from vanhove_estimators.laguerre.planar import cut_together
from vanhove_estimators.laguerre.tree import CHILD, HIGH, LOW, START, STOP, WEIGHT, Tree
from vanhove_tiling.arrays import Flags, Floats, Integers
from vanhove_tiling.jit import bare, kernel

#: Of a cell: its vertices, its least offset, and the squared distance within which it is done.
State = tuple[int, float, float]
Partial = tuple[int, float]

_VERTICES_AT_ONCE = 2**17


def power_cells(tree: Tree, chosen: Integers, frame: Frame, used: Flags) -> Iterator[Cells]:
    """The cells of the `chosen` sites of the tree, a batch at a time.

    Each site that may have cut a cell is marked in `used`.
    """
    near, group = Nearby.for_tree(tree), Group.empty()
    room = min(_VERTICES_AT_ONCE, 64 * len(chosen) + 256)
    while len(chosen):
        batch = chosen[: room // 4]
        (volume, radius), status = np.empty((2, len(batch))), np.empty(len(batch), np.uint8)
        counts, pool = np.empty(len(batch), np.int64), np.empty((room, 3))
        found = (volume, status, radius, counts, pool)
        done = _cells(tree, batch, frame, Shape.with_room(room), near, group, used, found)
        if done == 0:
            room *= 4
            continue
        batch, chosen, counts = batch[:done], chosen[done:], counts[:done]
        each = (volume[:done], status[:done], radius[:done], counts, counts.cumsum() - counts)
        yield Cells(tree.order[batch], tree.sites.take(batch, 0), *each, pool)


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
    tree: Tree, site: int, shape: Shape, ndim: int, count: int, stack: Integers, top: int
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
def _start(tree: Tree, site: int, frame: Frame, shape: Shape, group: Group, m: int) -> Partial:
    if frame.ndim == 2:
        for v in range(OCTET):
            shape.x[v], shape.y[v] = group.octets[m, 0, v], group.octets[m, 1, v]
        return int(group.corners[m]), group.least[m]
    at = position(tree, site)
    lo, hi = minus(frame.far_lo, at), minus(frame.far_hi, at)
    return clipping.start_box(shape, frame.ndim, lo, hi), 0.0


@bare
def _by_ranked(
    tree: Tree,
    site: int,
    frame: Frame,
    shape: Shape,
    group: Group,
    m: int,
    used: Flags,
    cell: Partial,
) -> Partial:
    count, least = cell
    at, weight = position(tree, site), tree.sites[site, 3]
    while count > 0 and group.next[m] < group.stop[m]:
        other = group.ranked[m, group.next[m]]
        group.next[m] += 1
        normal = minus(position(tree, other), at)
        offset = (squared(normal) + (tree.sites[other, 3] - weight)) / 2
        count, least = _cut(shape, frame, count, normal, offset), min(least, offset)
        used[other] = True
    return count, least


@bare
def _by_search(
    tree: Tree, site: int, frame: Frame, shape: Shape, near: Nearby, used: Flags, state: State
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
def _finish(
    tree: Tree, site: int, frame: Frame, shape: Shape, near: Nearby, used: Flags, state: State
) -> tuple[int, int, float]:
    """Finish a cell that has met its ranked neighbours: its vertices, status and squared radius."""
    count, least, reach = state
    if count <= 0:
        return count, 0, 0.0
    radius = clipping.farthest(shape, frame.ndim, count)
    count = _within_walls(shape, frame, count, position(tree, site), radius)
    done = reach * (1 - 1e-9)
    if _security(radius, tree.sites[site, 3] - tree.bounds[0, WEIGHT]) > done:
        count, least = _by_search(tree, site, frame, shape, near, used, (count, least, done))
        radius = clipping.farthest(shape, frame.ndim, count)
    if count == EMPTY:
        return count, 0 if frame.ndim == POINT else WALLED, 0.0
    return count, OWN if least >= 0 else 0, radius


@bare
def _record(shape: Shape, ndim: int, count: int, vertices: Floats, start: int) -> float:
    """Copy out the vertices of a cell, and return its volume."""
    for v in range(count):
        row = np.uint32(start + v)
        vertices[row, 0], vertices[row, 1] = shape.x[v], shape.y[v]
        vertices[row, 2] = shape.z[v] if ndim == 3 else 0.0
    return clipping.volume(shape, count) if ndim == 3 else clipping.area(shape, count)


@bare
def _leaf_end(tree: Tree, sites: Integers, first: int) -> int:
    stop, most = first + 1, min(len(sites), first + BITS)
    while stop < most and tree.leaf[sites[stop]] == tree.leaf[sites[first]]:
        stop += 1
    return stop


@kernel
def _cells(
    tree: Tree,
    chosen: Integers,
    frame: Frame,
    shape: Shape,
    near: Nearby,
    group: Group,
    used: Flags,
    found: tuple[Floats, NDArray[np.uint8], Floats, Integers, Floats],
) -> int:
    """Fill `found` for as many of the chosen sites as there is room for, and return how many."""
    volume, status, radii, counts, pool = found
    first, written, reach = 0, 0, 0.0
    while first < len(chosen):
        members, close, gathered = chosen[first : _leaf_end(tree, chosen, first)], 0, 0
        if frame.ndim != POINT:
            gathered, reach = gather(tree, tree.leaf[members[0]], reach, near)
        if frame.ndim == 2:
            close = cut_together(tree, members, frame, near, group, used, (gathered, reach))
        for m in range(len(members)):
            i, site = first + m, members[m]
            count, least = _start(tree, site, frame, shape, group, m)
            for stage in range(FAR if frame.ndim == 2 else CLOSE, FAR + 1):
                if frame.ndim != 2:
                    radius = clipping.farthest(shape, frame.ndim, count)
                    plan = (frame.ndim, gathered, reach, stage)
                    close += rank(tree, site, near, group, m, plan, radius) * (stage == CLOSE)
                count, least = _by_ranked(tree, site, frame, shape, group, m, used, (count, least))
            state = (count, least, reach)
            count, status[i], radii[i] = _finish(tree, site, frame, shape, near, used, state)
            if count == NO_ROOM or written + count > len(pool):
                return i
            counts[i], volume[i] = count, _record(shape, frame.ndim, count, pool, written)
            written += count
        first, reach = first + len(members), next_reach(reach, frame.ndim, close / len(members))
    return len(chosen)
