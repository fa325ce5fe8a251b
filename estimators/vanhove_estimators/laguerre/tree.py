"""A k-d tree of generators, in which each node knows its box and its least weight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.jit import inline, kernel

_LEAF = 28
#: The columns of `Tree.links`. A leaf has child 0, and the second child follows the first.
START, STOP, CHILD, DEPTH = range(4)
#: The columns of `Tree.bounds`: the low corner, the least weight, and the high corner.
LOW, WEIGHT, HIGH = 0, 3, 4


class Tree(NamedTuple):
    #: A row (x, y, z, h) for each generator, leaf by leaf. In the plane z is 0.
    sites: Floats
    #: Where each of those rows was in the input.
    order: Integers
    leaf: Integers
    links: Integers
    bounds: Floats

    @staticmethod
    def of(sites: Floats) -> Tree:
        sites, order = sites.copy(), np.arange(len(sites))
        nodes = len(sites) // 4
        while True:  # only very uneven points need more nodes than the first guess
            links, bounds = np.empty((nodes + 1, 4), np.int64), np.empty((nodes + 1, 7))
            if count := _split(sites, order, links, bounds):
                break
            nodes *= 2
        leaf = np.empty_like(order)
        _tighten(sites, leaf, links[:count], bounds)
        return Tree(sites, order, leaf, links[:count], bounds[:count])


@inline
def _enclose(sites: Floats, start: int, stop: int, bounds: Floats, node: int) -> None:
    for column in range(4):
        low, high = np.inf, -np.inf
        for i in range(start, stop):
            low, high = min(low, sites[i, column]), max(high, sites[i, column])
        bounds[node, LOW + column] = low
        if column < 3:
            bounds[node, HIGH + column] = high


@inline
def _longest(bounds: Floats, node: int) -> tuple[int, float]:
    """The longest axis of a box, and a cut that has its low end below it unless it is a point."""
    axis, length = 0, -1.0
    for other in range(3):
        if bounds[node, HIGH + other] - bounds[node, LOW + other] > length:
            axis, length = other, bounds[node, HIGH + other] - bounds[node, LOW + other]
    middle = bounds[node, LOW + axis] + length / 2
    return axis, middle if middle > bounds[node, LOW + axis] else bounds[node, HIGH + axis]


@inline
def _partition(sites: Floats, order: Integers, start: int, stop: int, axis: int, cut: float) -> int:
    """Move the rows below `cut` to the front. Every row is swapped, which spares a branch."""
    front = np.uint64(start)
    for row in range(start, stop):
        i = np.uint64(row)
        below = sites[i, np.uint64(axis)] < cut
        for column in range(4):
            sites[i, column], sites[front, column] = sites[front, column], sites[i, column]
        order[i], order[front] = order[front], order[i]
        front += np.uint64(below)
    return int(np.int64(front))


@kernel
def _split(sites: Floats, order: Integers, links: Integers, bounds: Floats) -> int:
    """Halve boxes until each holds few generators. Returns the nodes made, or 0 without room."""
    links[0, START], links[0, STOP], links[0, DEPTH] = 0, len(sites), 0
    _enclose(sites, 0, len(sites), bounds, 0)
    node, count = 0, 1
    while node < count:
        start, stop = links[node, START], links[node, STOP]
        links[node, CHILD] = 0
        for _ in range(2 if stop - start > _LEAF else 0):
            axis, cut = _longest(bounds, node)
            middle = _partition(sites, order, start, stop, axis, cut)
            if middle in (start, stop):
                _enclose(sites, start, stop, bounds, node)
                continue
            if count + 2 > len(links):
                return 0
            for child in range(count, count + 2):
                links[child, DEPTH] = links[node, DEPTH] + 1
                for column in range(7):
                    bounds[child, column] = bounds[node, column]
            links[count, START], links[count, STOP] = start, middle
            links[count + 1, START], links[count + 1, STOP] = middle, stop
            bounds[count, HIGH + axis] = bounds[count + 1, LOW + axis] = cut
            links[node, CHILD] = count
            count += 2
            break
        node += 1
    return count


@kernel
def _tighten(sites: Floats, leaf: Integers, links: Integers, bounds: Floats) -> None:
    for node in range(len(links) - 1, -1, -1):
        child = links[node, CHILD]
        if child == 0:
            _enclose(sites, links[node, START], links[node, STOP], bounds, node)
            for i in range(links[node, START], links[node, STOP]):
                leaf[i] = node
            continue
        for column in range(HIGH):
            bounds[node, column] = min(bounds[child, column], bounds[child + 1, column])
        for column in range(HIGH, HIGH + 3):
            bounds[node, column] = max(bounds[child, column], bounds[child + 1, column])
