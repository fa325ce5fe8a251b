"""A convex cell, cut down by half-spaces. Coordinates are relative to its generator.

A polygon keeps its vertices in order. A polyhedron keeps three edges at each vertex, in turning
order, as in Powell and Abel (2015): a cut then leaves a closed surface whichever side rounding puts
each vertex on, so lattices need no special case. Edge k of vertex v has the number 4v + k, and
`twin` gives the number of the same edge seen from its other end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.geometry import Vector
from vanhove_tiling.arrays import Floats
from vanhove_tiling.jit import bare

#: What a cut returns in place of a number of vertices.
EMPTY, NO_ROOM = 0, -1
#: The dimension of a cell that is only its generator: all that `own_cell` needs.
POINT = 0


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


class Shape(NamedTuple):
    """Room for one cell."""

    x: Floats
    y: Floats
    z: Floats
    #: How far each vertex is beyond the plane of the cut.
    beyond: Floats
    twin: NDArray[np.uint32]
    work: NDArray[np.uint32]

    @staticmethod
    def with_room(vertices: int) -> "Shape":
        x, y, z, beyond = np.empty((4, vertices + 40))  # the offset keeps them off one cache line
        twin, work = np.empty((2, 4 * vertices + 200), np.uint32)
        return Shape(x, y, z, beyond, twin, work)


@bare
def start_box(shape: Shape, ndim: int, lo: Vector, hi: Vector) -> int:
    """Start a cell in space, or as a point."""
    if ndim == POINT:
        shape.x[0] = shape.y[0] = shape.z[0] = 0.0
        return 1
    for v in range(8):
        shape.x[v] = hi[0] if v & 1 else lo[0]
        shape.y[v] = hi[1] if v & 2 else lo[1]
        shape.z[v] = hi[2] if v & 4 else lo[2]
        mirrored = (v ^ (v >> 1) ^ (v >> 2)) & 1
        for k in range(3):
            back = (3 - k) % 3
            shape.twin[4 * v + k] = 4 * (v ^ (1 << (back if mirrored else k))) + back
    return 8


@bare
def farthest(shape: Shape, ndim: int, count: int) -> float:
    """The squared distance of the farthest vertex."""
    most = 0.0
    for v in range(count):
        height = shape.z[v] ** 2 if ndim == 3 else 0.0
        most = max(most, shape.x[v] ** 2 + shape.y[v] ** 2 + height)
    return most


@bare
def cut_polygon(shape: Shape, count: int, normal: Vector, offset: float, slack: float) -> int:
    """Keep the part where normal·v <= offset. A vertex within `slack` of the line is on it."""
    x, y, beyond = shape.x, shape.y, shape.beyond
    outside = inside = 0
    for v in range(count):
        beyond[v] = normal[0] * x[v] + normal[1] * y[v] - offset
        outside += beyond[v] > slack
        inside += beyond[v] < -slack
    if outside == 0:
        return count
    if inside == 0:
        return EMPTY
    if 4 * count + 4 > len(x):
        return NO_ROOM
    # Each vertex and crossing is written to the spare row, and kept or not, without a branch.
    spare, n = shape.z, np.uint32(0)
    ax, ay, a = x[count - 1], y[count - 1], beyond[count - 1]
    for v in range(count):
        bx, by, b = x[v], y[v], beyond[v]
        share = 1 / (abs(a) + abs(b))
        spare[n] = (ax * abs(b) + bx * abs(a)) * share
        spare[np.uint32(n + 1)] = (ay * abs(b) + by * abs(a)) * share
        n = np.uint32(n + 2 * ((a > slack) != (b > slack)))
        spare[n], spare[np.uint32(n + 1)] = bx, by
        n = np.uint32(n + 2 * (b <= slack))
        ax, ay, a = bx, by, b
    count = int(np.int64(n)) >> 1
    for v in range(count):
        x[v], y[v] = spare[2 * v], spare[2 * v + 1]
    return count


@bare
def _turn(edge: np.uint32) -> np.uint32:
    """The next edge at the same vertex."""
    return np.uint32(edge - 2 if edge & 2 else edge + 1)


@bare
def cut_polyhedron(shape: Shape, count: int, normal: Vector, offset: float, slack: float) -> int:
    x, y, z, beyond, work = shape.x, shape.y, shape.z, shape.beyond, shape.work
    outside = 0
    for v in range(count):
        outside += normal[0] * x[v] + normal[1] * y[v] + normal[2] * z[v] - offset > slack
    if outside == 0:
        return count
    if count + 3 * outside >= len(x):
        return NO_ROOM
    outside = inside = 0
    for v in range(count):
        beyond[v] = normal[0] * x[v] + normal[1] * y[v] + normal[2] * z[v] - offset
        work[np.uint32(outside)] = v
        outside += beyond[v] > slack
        inside += beyond[v] < -slack
    if inside == 0:
        return EMPTY
    total = _cut_edges(shape, count, outside, slack)
    _close_faces(shape, count, total)
    return _remove(shape, total, outside)


@bare
def _cut_edges(shape: Shape, count: int, outside: int, slack: float) -> int:
    """Add a vertex on each edge that leaves the half-space, and note that edge in `work`."""
    x, y, z, beyond, twin, work = shape
    total = np.uint32(count)
    for i in range(outside):
        for k in range(3):
            work[total] = edge = np.uint32(4 * work[i] + k)
            total = np.uint32(total + (beyond[np.uint32(twin[edge] >> 2)] <= slack))
    for new in range(count, total):
        n = np.uint32(new)
        edge = work[n]
        back = twin[edge]
        lost, kept = np.uint32(edge >> 2), np.uint32(back >> 2)
        a, b = beyond[lost], abs(beyond[kept])
        a, b = a / (a + b), b / (a + b)
        x[n] = a * x[kept] + b * x[lost]
        y[n] = a * y[kept] + b * y[lost]
        z[n] = a * z[kept] + b * z[lost]
        twin[np.uint32(4 * n)] = back
        twin[back] = twin[edge] = 4 * n
    return int(total)


@bare
def _close_faces(shape: Shape, count: int, total: int) -> None:
    """Join each new vertex to the next, which lies across the lost part of a face."""
    twin = shape.twin
    for new in range(count, total):
        end = twin[_turn(shape.work[np.uint32(new)])]
        while end < 4 * count:
            end = twin[_turn(end)]
        twin[np.uint32(4 * new + 1)] = end + 2
        twin[np.uint32(end + 2)] = 4 * new + 1


@bare
def _remove(shape: Shape, total: int, outside: int) -> int:
    """Fill the places of the lost vertices with the last ones."""
    x, y, z, _, twin, work = shape
    for i in range(outside - 1, -1, -1):
        total -= 1
        hole, last = work[np.uint32(i)], np.uint32(total)
        if hole != last:
            x[hole], y[hole], z[hole] = x[last], y[last], z[last]
            for k in range(3):
                back = twin[np.uint32(4 * last + k)]
                twin[np.uint32(4 * hole + k)] = back
                twin[back] = 4 * hole + k
    return total


@bare
def area(shape: Shape, count: int) -> float:
    x, y = shape.x, shape.y
    twice = 0.0
    for v in range(2, count):
        twice += (x[v - 1] - x[0]) * (y[v] - y[0]) - (x[v] - x[0]) * (y[v - 1] - y[0])
    return abs(twice) / 2


@bare
def _spoke(shape: Shape, edge: np.uint32) -> Vector:
    """From the first vertex to that of an edge."""
    v = np.uint32(edge >> 2)
    return shape.x[v] - shape.x[0], shape.y[v] - shape.y[0], shape.z[v] - shape.z[0]


@bare
def volume(shape: Shape, count: int) -> float:
    """The sum of the tetrahedra between the first vertex and a fan of triangles on each face."""
    twin, walked = shape.twin, shape.work
    for edge in range(4 * count):
        walked[edge] = edge & 3 == 3
    total = 0.0
    for first in range(4 * count):
        if walked[first]:
            continue
        along = _turn(twin[first])
        a, b = _spoke(shape, np.uint32(first)), _spoke(shape, along)
        while along != first:
            walked[along] = 1
            along = _turn(twin[along])
            c = _spoke(shape, along)
            total += a[0] * (b[1] * c[2] - b[2] * c[1]) + a[1] * (b[2] * c[0] - b[0] * c[2])
            total += a[2] * (b[0] * c[1] - b[1] * c[0])
            b = c
    return abs(total) / 6
