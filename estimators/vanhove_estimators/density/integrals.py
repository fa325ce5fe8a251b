"""Exact integrals of a kernel over a simplex, and distances to one.

The kernel is centred on the origin and has the squared radius `r2`. It is 1, or 1 - |z|²/r² if
`curved`.
"""

import math

from vanhove_estimators.geometry import Vector, cross, dot, minus
from vanhove_tiling.arrays import Floats
from vanhove_tiling.jit import inline, kernel


@inline
def corner(vertices: Floats, i: int, j: int) -> Vector:
    z = vertices[i, j, 2] if vertices.shape[2] == 3 else 0.0
    return vertices[i, j, 0], vertices[i, j, 1], z


@inline
def normalised(a: Vector) -> tuple[Vector, float]:
    """The direction of a vector and its length. The null vector is given the direction of x."""
    length = math.sqrt(dot(a, a))
    return ((a[0] / length, a[1] / length, a[2] / length) if length else (1.0, 0.0, 0.0)), length


@inline
def at_point(a: Vector, r2: float, curved: bool) -> float:
    room = r2 - dot(a, a)
    return 0.0 if room < 0 else (room / r2 if curved else 1.0)


@inline
def along_segment(a: Vector, unit: Vector, length: float, r2: float, curved: bool) -> float:
    across = cross(a, unit)
    room = r2 - dot(across, across)
    if room <= 0:
        return 0.0
    start, half = dot(a, unit), math.sqrt(room)
    low, high = max(start, -half), min(start + length, half)
    if low >= high:
        return 0.0
    if not curved:
        return high - low
    return (high - low) * (room - (low * low + low * high + high * high) / 3) / r2


@inline
def sector(h: float, a: float, b: float, c2: float, r2: float, curved: bool) -> float:
    """Over the sector of the disc that the edge of `wedge` subtends."""
    angle = math.atan2(h * (b - a), h * h + a * b) if a < b else 0.0
    return angle * (c2 * c2 / (4 * r2) if curved else c2 / 2)


@kernel
def wedge(h: float, a: float, b: float, c2: float, r2: float, curved: bool) -> float:
    """Over the triangle between an edge and the centre of a plane's disc, of squared radius `c2`.

    The edge runs from `a` to `b` along a line at the signed distance `h`. Summed over the edges
    of a polygon, these give the integral over the polygon.
    """
    half = math.sqrt(max(c2 - h * h, 0.0))
    low, high = max(a, -half), min(b, half)
    if low >= high:
        return sector(h, a, b, c2, r2, curved)
    inner = h * (high - low) / 2
    if curved:
        inner *= (c2 - (h * h + (low * low + low * high + high * high) / 3) / 2) / r2
    return inner + sector(h, a, low, c2, r2, curved) + sector(h, high, b, c2, r2, curved)


@inline
def edge_frame(a: Vector, b: Vector, normal: Vector) -> Vector:
    """The h, a and b of `wedge`, for an edge that runs anticlockwise about `normal`."""
    unit, length = normalised(minus(b, a))
    start = dot(a, unit)
    return dot(cross(a, unit), normal), start, start + length


@kernel
def over_triangle(a: Vector, b: Vector, c: Vector, r2: float, curved: bool) -> float:
    normal, area = normalised(cross(minus(b, a), minus(c, a)))
    c2 = r2 - dot(a, normal) ** 2
    if area == 0 or c2 <= 0:
        return 0.0
    total = 0.0
    for start, end in ((a, b), (b, c), (c, a)):
        h, low, high = edge_frame(start, end, normal)
        if h < 0 and h * h >= c2:
            return 0.0
        total += wedge(h, low, high, c2, r2, curved)
    return total if total > 1e-15 * c2 else 0.0  # sectors that should cancel leave rounding


@inline
def to_segment(a: Vector, unit: Vector, length: float) -> float:
    """The squared distance."""
    across, start = cross(a, unit), dot(a, unit)
    return dot(across, across) + max(start, -start - length, 0.0) ** 2


@kernel
def to_triangle(a: Vector, b: Vector, c: Vector) -> float:
    """The squared distance."""
    normal, area = normalised(cross(minus(b, a), minus(c, a)))
    nearest, above = math.inf, area > 0
    for start, end in ((a, b), (b, c), (c, a)):
        unit, length = normalised(minus(end, start))
        nearest = min(nearest, to_segment(start, unit, length))
        above &= dot(cross(start, unit), normal) >= 0
    return dot(a, normal) ** 2 if above else nearest
