"""Points, segments and triangles as arrays of shape (count, vertices, axes), and their cutting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.arrays import Floats

Indices = NDArray[np.intp]


def ends(vertices: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest coordinates of each simplex."""
    corners = list(np.moveaxis(vertices, 1, 0))
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def sizes(vertices: Floats) -> Floats:
    """One for a point, the length of a segment, or the area of a triangle."""
    if vertices.shape[1] == 1:
        return np.ones(len(vertices))
    span = vertices[:, 1] - vertices[:, 0]
    if vertices.shape[1] == 3:
        span = np.cross(span, vertices[:, 2] - vertices[:, 0]) / 2
    size: Floats = np.sqrt(np.einsum("ij,ij->i", span, span))
    return size


def cut(
    vertices: Floats, cuts: Sequence[Floats], top: Sequence[float]
) -> tuple[Floats, Indices, Indices]:
    """The pieces in the cells of a grid, the simplex that each is from, and its flat cell index.

    `cuts` and `top` are in array order. Cells are half-open, except where they end at `top`, so
    what lies along a cut has one owner. Whatever is outside the grid is left out.
    """
    parent, cell = np.arange(len(vertices)), np.zeros(len(vertices), np.intp)
    for axis, edges, end in zip(reversed(range(len(cuts))), cuts, top, strict=True):
        vertices, source, slab = cut_along(vertices, axis, edges, closed=edges[-1] >= end)
        parent, cell = parent[source], cell[source] * (len(edges) - 1) + slab
    return vertices, parent, cell


def cut_along(
    vertices: Floats, axis: int, edges: Floats, closed: bool = False
) -> tuple[Floats, Indices, Indices]:
    """As `cut`, for slabs across one coordinate."""
    parent, done = np.arange(len(vertices)), []
    while True:
        low, high = ends(vertices[:, :, axis])
        first = edges.searchsorted(low, "right") - 1
        if closed:
            first[(low == edges[-1]) & (high == low)] -= 1
        within = first < len(edges) - 1
        crossing = within & (high > edges[np.minimum(first + 1, len(edges) - 1)])
        whole, rest = np.flatnonzero(within & ~crossing & (first >= 0)), np.flatnonzero(crossing)
        done.append((vertices.take(whole, 0), parent[whole], first[whole]))
        if not len(rest):
            pieces, parents, slabs = map(np.concatenate, zip(*done, strict=True))
            return pieces, parents, slabs
        middle = (first[rest] + edges.searchsorted(high[rest], "left")) // 2
        vertices = _split(vertices[rest], axis, edges[np.maximum(middle, first[rest] + 1)])
        parent = np.tile(parent[rest], vertices.shape[1])


def _split(vertices: Floats, axis: int, level: Floats) -> Floats:
    """Two segments for each, which keep its direction, or three triangles, in stacked runs."""

    def meet(a: Floats, b: Floats) -> Floats:
        share = (level - a[:, axis]) / (b[:, axis] - a[:, axis])
        point: Floats = a + share[:, None] * (b - a)
        point[:, axis] = level
        return point

    if vertices.shape[1] == 2:
        a, b = vertices[:, 0], vertices[:, 1]
        middle = meet(a, b)
        parts = [[a, middle], [middle, b]]
    else:
        order = np.argsort(vertices[:, :, axis], axis=1)
        low, b, high = np.moveaxis(np.take_along_axis(vertices, order[:, :, None], 1), 1, 0)
        below = (b[:, axis] < level)[:, None]
        alone, c = np.where(below, high, low), np.where(below, low, high)
        p, q = meet(b, alone), meet(c, alone)
        parts = [[alone, p, q], [p, b, c], [p, c, q]]
    return np.concatenate([np.stack(part, 1) for part in parts])


def cell_sums(cell: Indices, values: Any, shape: Sequence[int]) -> Floats:
    """`values` summed by their flat index into an array of `shape`."""
    return np.bincount(cell, values, math.prod(shape)).astype(np.float64).reshape(shape)
