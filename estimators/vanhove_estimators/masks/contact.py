"""The spherical contact distribution, free of the bias of a raw distance transform.

The pixels within r of a pixel make a lattice ball, which is smaller than the ball of radius r. How
often a smooth set hits a test set depends on the test set's mean width. So each lattice ball is
given half its mean width as its radius, and the curve is interpolated between the two lattice balls
whose radii enclose r.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.masks.distance import count_clear_balls
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.window import PixelWindow

# Past this many pixel diagonals, a lattice ball falls short of its radius by under 0.1%.
_ROUND_ENOUGH = {2: 256, 3: 48}


@dataclass(frozen=True)
class ContactDistribution:
    """H(r) = P(the set is within r of x | x is not in the set), over x with that ball in view."""

    distances: tuple[float, ...]
    workspace = 8.0

    def halo(self, window: PixelWindow) -> list[int]:
        reach = math.sqrt(_balls(self.distances, window.spacing).squared[-1])
        return [math.floor(reach / h) for h in _relative(window.spacing)]

    def measure(self, tile: MaskTile) -> Sums:
        spacing = tile.window.spacing
        squared, relative = _balls(self.distances, spacing).squared, _relative(spacing)
        return {
            "clear": count_clear_balls(tile, tile.background, squared, relative),
            "placed": count_clear_balls(tile, tile.valid, squared, relative),
        }

    def finish(self, blocks: BlockSums) -> Findings:
        balls = _balls(self.distances, blocks.window.spacing)

        def distribution(sums: Sums) -> Floats:
            hit = 1 - sums["clear"] / sums["placed"]
            values: Floats = (hit[..., balls.index] * balls.weights).sum(-1)
            return values

        undefined = "no ball that large about a background pixel fits in the window"
        curve = blocks.curve(self.distances, distribution, undefined=undefined)
        return {"contact_distribution": curve}


@dataclass(frozen=True)
class _Balls:
    squared: Floats  # bounds on the squared distance, in units of the shortest pixel side
    index: NDArray[np.intp]  # the two balls about each distance
    weights: Floats


def _relative(spacing: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(h / min(spacing) for h in spacing)


@lru_cache(maxsize=32)
def _balls(distances: tuple[float, ...], spacing: tuple[float, ...]) -> _Balls:
    pairs = np.array([_enclosing(r / min(spacing), _relative(spacing)) for r in distances])
    squared, index = np.unique(pairs[:, :2], return_inverse=True)
    return _Balls(squared, index, np.column_stack([1 - pairs[:, 2], pairs[:, 2]]))


def _enclosing(r: float, spacing: tuple[float, ...]) -> tuple[float, float, float]:
    """Squared bounds of the lattice balls on either side of radius r, and the outer's weight."""
    diagonal = math.hypot(*spacing)
    if r == 0 or r > _ROUND_ENOUGH[len(spacing)] * diagonal:
        return r * r, r * r, 0.0
    points = _shell(max(r - diagonal, 0), r + 2 * diagonal, spacing)
    squares = np.square(points).sum(1)
    # Distances that single precision could confuse must not be told apart.
    ends = np.flatnonzero(np.diff(squares) > 4e-6 * squares[1:])
    groups = np.maximum.reduceat(points @ _octant(len(spacing)).T, np.append(0, ends + 1))
    radii = np.maximum.accumulate(groups[:-1]).mean(1)
    bounds = (squares[ends] + squares[ends + 1]) / 2
    outer = int(np.searchsorted(radii, r, "right"))
    weight = (r - radii[outer - 1]) / (radii[outer] - radii[outer - 1])
    return bounds[outer - 1], bounds[outer], weight


def _shell(inner: float, outer: float, spacing: tuple[float, ...]) -> Floats:
    """The lattice points of the positive orthant between two radii, nearest first."""
    axes = np.meshgrid(*(np.arange(0, outer + h, h) for h in spacing), indexing="ij", sparse=True)
    squares = sum(np.square(axis) for axis in axes)
    points: Floats = np.argwhere((squares >= inner**2) & (squares <= outer**2)) * np.array(spacing)
    return points[np.argsort(np.square(points).sum(1))]


@lru_cache
def _octant(ndim: int) -> Floats:
    """Directions spread evenly over the positive orthant, and the same under any order of axes."""
    if ndim == 2:
        angles = (np.arange(128) + 0.5) * np.pi / 256
        return np.column_stack([np.cos(angles), np.sin(angles)])
    height, angle = np.meshgrid((np.arange(10) + 0.5) / 10, (np.arange(10) + 0.5) * np.pi / 20)
    ring = np.sqrt(1 - height**2)
    units = np.stack([ring * np.cos(angle), ring * np.sin(angle), height], -1).reshape(-1, 3)
    return np.vstack([np.roll(units, turn, axis=1) for turn in range(3)])
