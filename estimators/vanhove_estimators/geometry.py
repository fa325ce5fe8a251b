"""Balls, and the vectors that kernels keep in registers."""

import math

from vanhove_tiling.jit import bare

#: x, y and z. In the plane z is 0.
Vector = tuple[float, float, float]


def unit_ball(ndim: int) -> float:
    """The volume of the ball of radius 1."""
    return float(math.pi ** (ndim / 2) / math.gamma(ndim / 2 + 1))


@bare
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@bare
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@bare
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
