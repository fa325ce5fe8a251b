"""Kernels that take each simplex to the nodes of a grid within its reach.

`axes` are the rising coordinates of the nodes along z, y and x; a plane has the one level z = 0.
"""

import math

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.density.integrals import (
    along_segment,
    at_point,
    corner,
    edge_frame,
    normalised,
    over_triangle,
    sector,
    to_segment,
    to_triangle,
    wedge,
)
from vanhove_estimators.geometry import dot, minus
from vanhove_tiling.arrays import Floats
from vanhove_tiling.jit import inline, kernel

Axes = tuple[Floats, Floats, Floats]

#: Along the last axis of a tally: the sum; the current grain's part; earlier parts squared; its id.
TOTAL, CURRENT, SQUARES, GRAIN = range(4)

_UP = (0.0, 0.0, 1.0)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Substituting a sine smooths the square roots at the ends of each piece of a quadrature.
_NODES, _WEIGHTS = np.sin(np.pi / 2 * _NODES), _WEIGHTS * np.pi / 2 * np.cos(np.pi / 2 * _NODES)


@inline
def _between(axis: Floats, a: float, b: float, c: float, reach: float) -> tuple[int, int]:
    """The range of nodes within `reach` of the span of three coordinates."""
    first = last = np.searchsorted(axis, min(a, b, c) - reach)
    end = max(a, b, c) + reach
    while last < len(axis) and axis[last] <= end:
        last += 1
    return int(first), int(last)


@inline
def _near_row(
    x0: float, y0: float, x1: float, y1: float, y: float, reach: float
) -> tuple[float, float]:
    """The span along x of the part of a segment that is within `reach` of a row."""
    if y0 == y1:
        return x0, x1
    low = min(max((y - reach - y0) / (y1 - y0), 0.0), 1.0)
    high = min(max((y + reach - y0) / (y1 - y0), 0.0), 1.0)
    return x0 + low * (x1 - x0), x0 + high * (x1 - x0)


@kernel
def _rows(vertices: Floats, i: int, axes: Axes, reach: float, rows: NDArray[np.int64]) -> int:
    """Fill `rows` with the level, row, first and last column of the nodes that may be in reach."""
    z, y, x = axes
    count = vertices.shape[1]
    a, b, c = corner(vertices, i, 0), corner(vertices, i, 1 % count), corner(vertices, i, count - 1)
    levels, lines = _between(z, a[2], b[2], c[2], reach), _between(y, a[1], b[1], c[1], reach)
    first, last = _between(x, a[0], b[0], c[0], reach)
    is_long, n = count == 2 and abs(a[0] - b[0]) > 4 * reach, 0
    for row in range(lines[0], lines[1]):
        if is_long:
            left, right = _near_row(a[0], a[1], b[0], b[1], y[row], reach)
            first, last = _between(x, left, right, right, reach)
        for level in range(levels[0], levels[1]):
            rows[n, 0], rows[n, 1], rows[n, 2], rows[n, 3] = level, row, first, last
            n += 1
    return n


@kernel
def add_integrals(
    vertices: Floats,
    weights: Floats,
    grains: NDArray[np.int64],
    axes: Axes,
    radii: Floats,
    reach: float,
    curved: bool,
    tally: Floats,
) -> None:
    """Add the kernel's integral over each simplex. Those of one grain must follow each other."""
    z, y, x = axes
    count, rows = vertices.shape[1], np.empty((len(z) * len(y), 4), np.int64)
    for i in range(len(vertices)):
        a, b = corner(vertices, i, 0), corner(vertices, i, 1 % count)
        c, grain = corner(vertices, i, count - 1), float(grains[i])
        unit, length = normalised(minus(b, a))
        for n in range(_rows(vertices, i, axes, reach, rows)):
            level, row = rows[n, 0], rows[n, 1]
            for column in range(rows[n, 2], rows[n, 3]):
                node, r2 = (x[column], y[row], z[level]), radii[level, row, column] ** 2
                if count == 2:
                    value = along_segment(minus(a, node), unit, length, r2, curved)
                elif count == 1:
                    value = at_point(minus(a, node), r2, curved)
                else:
                    value = over_triangle(
                        minus(a, node), minus(b, node), minus(c, node), r2, curved
                    )
                if value > 0:
                    part = tally[level, row, column, CURRENT]
                    if tally[level, row, column, GRAIN] != grain:
                        tally[level, row, column, SQUARES] += part * part
                        tally[level, row, column, GRAIN], part = grain, 0.0
                    tally[level, row, column, CURRENT] = part + weights[i] * value
                    tally[level, row, column, TOTAL] += weights[i] * value


@kernel
def lower_distances(vertices: Floats, axes: Axes, reach: float, squares: Floats) -> None:
    """Lower each node's squared distance to that of any simplex within `reach`."""
    z, y, x = axes
    count, rows = vertices.shape[1], np.empty((len(z) * len(y), 4), np.int64)
    for i in range(len(vertices)):
        a, b = corner(vertices, i, 0), corner(vertices, i, 1 % count)
        c = corner(vertices, i, count - 1)
        unit, length = normalised(minus(b, a))
        for n in range(_rows(vertices, i, axes, reach, rows)):
            level, row = rows[n, 0], rows[n, 1]
            for column in range(rows[n, 2], rows[n, 3]):
                node = (x[column], y[row], z[level])
                start = minus(a, node)
                if count == 3:
                    square = to_triangle(start, minus(b, node), minus(c, node))
                else:
                    square = to_segment(start, unit, length) if count == 2 else dot(start, start)
                squares[level, row, column] = min(squares[level, row, column], square)


@kernel
def add_rim(
    edges: Floats, axes: Axes, radii: Floats, reach: float, curved: bool, mass: Floats
) -> None:
    """Turn the whole kernel's `mass`, at nodes strictly inside a polygon, into that within it."""
    _, y, x = axes
    rows = np.empty((len(y), 4), np.int64)
    for i in range(len(edges)):
        for n in range(_rows(edges, i, axes, reach, rows)):
            row = rows[n, 1]
            for column in range(rows[n, 2], rows[n, 3]):
                node, r2 = (x[column], y[row], 0.0), radii[0, row, column] ** 2
                start, end = minus(corner(edges, i, 0), node), minus(corner(edges, i, 1), node)
                h, a, b = edge_frame(start, end, _UP)
                if h * h < r2:
                    lost = sector(h, a, b, r2, r2, curved) - wedge(h, a, b, r2, r2, curved)
                    mass[0, row, column] -= lost


@kernel
def polygon_mass(edges: Floats, x: float, y: float, radius: float, curved: bool) -> float:
    """The kernel's integral over a polygon, for any centre, even one on an edge."""
    node, mass = (x, y, 0.0), 0.0
    for i in range(len(edges)):
        start, end = minus(corner(edges, i, 0), node), minus(corner(edges, i, 1), node)
        h, a, b = edge_frame(start, end, _UP)
        mass += wedge(h, a, b, radius**2, radius**2, curved)
    return mass


@kernel
def box_masses(below: Floats, above: Floats, radii: Floats, curved: bool) -> Floats:
    """The kernel's integral over a box in space, from each centre's distances to its faces.

    Slices across z are exact. They are integrated between the heights at which the disc
    reaches a side or a corner.
    """
    masses, kinks = np.zeros(len(radii)), np.zeros(9)
    for i in range(len(radii)):
        r2, gaps = radii[i] ** 2, (below[i, 0], below[i, 1], above[i, 0], above[i, 1])
        for side in range(4):
            kinks[2 * side] = math.sqrt(max(r2 - gaps[side] ** 2, 0.0))
            kinks[2 * side + 1] = math.sqrt(max(r2 - gaps[side] ** 2 - gaps[side - 1] ** 2, 0.0))
        for end in (min(below[i, 2], radii[i]), min(above[i, 2], radii[i])):
            low = 0.0
            while low < end:
                high = end
                for kink in kinks:
                    high = kink if low < kink < high else high
                for k in range(len(_NODES)):
                    c2 = r2 - ((high + low + (high - low) * _NODES[k]) / 2) ** 2
                    for side in range(4):
                        part = wedge(gaps[side], -gaps[side - 1], gaps[side - 3], c2, r2, curved)
                        masses[i] += part * _WEIGHTS[k] * (high - low) / 2
                low = high
    return masses
