"""Poisson points on demand, the same whichever box asks for them.

Space is cut into fixed cells. The random numbers of a cell are a hash of the seed, the replicate,
a stream and the cell's index, so no state passes between tiles or workers. Masks ask for points
in array order; the order of the axes is otherwise the caller's choice.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import whole
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.jit import inline, kernel

AT_ONCE = 2**17

_POINTS_A_CELL = 16.0
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def random_key(seed: int, replicate: int = 0, stream: int = 0) -> int:
    """The key of one independent stream of one realisation."""
    sequence = np.random.SeedSequence(
        whole("seed", seed, 0), spawn_key=(whole("replicate", replicate, 0), stream)
    )
    return int(sequence.generate_state(1, np.uint64)[0])


@inline
def mix(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inline
def uniform(key: np.uint64, draw: int) -> float:
    """Draw number `draw` of the stream `key`, in the open interval (0, 1)."""
    bits = mix(key + np.uint64(draw + 1) * _GOLDEN) >> np.uint64(12)
    return (float(bits) + 0.5) * 2.0**-52


@inline
def poisson_quantile(mean: float, level: float) -> int:
    """By inversion, which suits small means."""
    count, mass = 0, math.exp(-mean)
    while level > mass > 0:
        level -= mass
        count += 1
        mass *= mean / count
    return count


@kernel
def _points(key: np.uint64, side: float, lo: Floats, hi: Floats, marks: int) -> Floats:
    ndim = len(lo)
    first, shape = np.empty(ndim, np.int64), np.empty(ndim, np.int64)
    cells = 1
    for axis in range(ndim):
        # The slack takes in a cell whose points could round onto the edge of the box.
        first[axis] = math.floor(lo[axis] / side - 1e-6)
        shape[axis] = math.floor(hi[axis] / side + 1e-6) + 1 - first[axis]
        cells *= shape[axis]

    corners, keys = np.empty((cells, ndim), np.int64), np.empty(cells, np.uint64)
    counts = np.empty(cells, np.int64)
    total = 0
    for cell in range(cells):
        rest, state = cell, key
        for axis in range(ndim - 1, -1, -1):
            corners[cell, axis] = first[axis] + rest % shape[axis]
            rest //= shape[axis]
            state = mix(state + np.uint64(corners[cell, axis]) * _GOLDEN)
        keys[cell], counts[cell] = state, poisson_quantile(_POINTS_A_CELL, uniform(state, 0))
        total += counts[cell]

    rows = np.empty((total, ndim + marks))
    n = 0
    for cell in range(cells):
        for point in range(counts[cell]):
            # Each point has its own stream, so asking for more marks moves no point.
            own = mix(keys[cell] ^ mix(np.uint64(point + 1)))
            inside = True
            for axis in range(ndim):
                rows[n, axis] = (corners[cell, axis] + uniform(own, axis)) * side
                inside &= lo[axis] <= rows[n, axis] < hi[axis]
            for mark in range(ndim, ndim + marks):
                rows[n, mark] = uniform(own, mark)
            n += inside
    return rows[:n]


@dataclass(frozen=True)
class PoissonProcess:
    """One realisation of a stationary Poisson process in all of space."""

    intensity: float
    key: int

    def points(
        self, lo: Sequence[float], hi: Sequence[float], marks: int = 0
    ) -> tuple[Floats, Floats]:
        """The points in the half-open box, a row each, and `marks` uniform numbers for each."""
        ndim = len(lo)
        side = (_POINTS_A_CELL / self.intensity) ** (1 / ndim)
        bounds = np.array([lo, hi], np.float64)
        rows = _points(np.uint64(self.key), side, bounds[0], bounds[1], marks)
        return rows[:, :ndim], rows[:, ndim:]

    def pieces(
        self, box: Box[float], marks: int = 0, at_once: float = AT_ONCE
    ) -> Iterator[tuple[Floats, Floats]]:
        """The `points` in a box of any size, about `at_once` at a time."""
        side = (at_once / self.intensity) ** (1 / box.ndim)
        for piece in [box] if max(box.shape) <= side else Grid(box, (side,) * box.ndim):
            yield self.points(piece.lo, piece.hi, marks)
