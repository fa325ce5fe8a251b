"""Directions and planes of the pixel lattice, and their weights in a mean over all directions."""

import itertools
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.arrays import Floats

Steps = NDArray[np.int64]

# Bytes a pixel for a statistic that works on a dozen or so planes of bits.
PACKED_WORKSPACE = 2.0


def axis_steps(ndim: int) -> Steps:
    return np.eye(ndim, dtype=np.int64)


def directions(ndim: int, longest: int = 1) -> Steps:
    """The shortest step along each lattice line with components up to `longest`, one of ±h."""
    span = range(-longest, longest + 1)
    steps = itertools.product(span, repeat=ndim)
    return np.array([h for h in steps if h > (0,) * ndim and np.gcd.reduce(h) == 1])


def lengths(steps: Steps, spacing: tuple[float, ...]) -> Floats:
    norms: Floats = np.linalg.norm(steps * np.array(spacing), axis=-1)
    return norms


def direction_weights(vectors: Floats) -> Floats:
    """The share of all directions that is nearest to each of ±`vectors`."""
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    if units.shape[1] == 2:
        angles = np.arctan2(units[:, 0], units[:, 1]) % np.pi
        order = np.argsort(angles)
        gaps = np.diff(angles[order], append=angles[order[0]] + np.pi)
        weights = np.empty(len(units))
        weights[order] = (gaps + np.roll(gaps, 1)) / (2 * np.pi)
        return weights
    from scipy.spatial import SphericalVoronoi  # slow to import, and only volumes need it

    areas: Floats = SphericalVoronoi(np.vstack([units, -units]), threshold=1e-12).calculate_areas()
    return areas[: len(units)] / (2 * np.pi)


@lru_cache
def weighted_directions(spacing: tuple[float, ...], longest: int = 1) -> tuple[Steps, Floats]:
    steps = directions(len(spacing), longest)
    return steps, direction_weights(steps * np.array(spacing))


@lru_cache
def weighted_planes(spacing: tuple[float, ...]) -> tuple[Steps, Floats]:
    """Two steps that span each of the nine lattice planes with rectangular cells, and weights."""
    axes = axis_steps(3)
    planes = []
    for along in range(3):
        u, v = np.delete(axes, along, axis=0)
        planes += [(u, v), (axes[along], u + v), (axes[along], u - v)]
    bases = np.array(planes)
    scaled = bases * np.array(spacing)
    return bases, direction_weights(np.cross(scaled[:, 0], scaled[:, 1]))


def corners(basis: Steps) -> Steps:
    """The corners of the cell that `basis` spans, the origin first."""
    return _choices(len(basis)) @ basis


@lru_cache
def _choices(count: int) -> Steps:
    return np.array(list(itertools.product((0, 1), repeat=count)), np.int64)
