"""Moves between blocks the part of a pair sum that is no error of the estimate.

A block's pair sum swells when a neighbouring block has a point too many, and, under the
translation correction, shrinks at the window's edge. Both effects cancel over the window, but they
can be many times the true error, and would swamp it in the variance of the blocks. Counts on a
finer grid predict them. What is moved sums to zero, so no estimate changes.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import fftconvolve

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.points.edges import MAX_WEIGHT, border_distances
from vanhove_estimators.points.geometry import directions
from vanhove_tiling.arrays import Floats
from vanhove_tiling.points import PointTile

_CELLS = 2**16
_MOST_CELLS_A_SIDE = 8
_MOST_NODES = 12
_SHELLS = 12
_CELLS_A_REACH = 16


def cell_sums(tile: PointTile, weights: Floats | None, reach: float) -> Floats:
    """The owned points, or their weights, in each cell of each block."""
    grid, ndim = tile.blocks, tile.window.ndim
    wanted = min(math.ceil(_CELLS_A_REACH * min(grid.side) / reach), _MOST_CELLS_A_SIDE)
    per_side = max(1, min(wanted, round((_CELLS / len(grid)) ** (1 / ndim))))
    index, first = tile.block, grid.overlapping(tile.core).lo
    corners = np.indices(tile.block_shape).reshape(ndim, -1)
    for axis, values in enumerate(tile.own.xyz.T[::-1]):
        within = values - grid.edges[axis][first[axis] + corners[axis]].take(tile.block)
        cell = (within * (per_side / grid.side[axis])).astype(np.intp)
        index = index * per_side + np.minimum(cell, per_side - 1)
    shape = tile.block_shape + (per_side,) * ndim
    return np.bincount(index, weights, math.prod(shape)).astype(np.float64).reshape(shape)


@dataclass(frozen=True, eq=False)
class Attribution:
    """The predicted surplus of each block, from the `cell_sums` of a pass."""

    blocks: BlockSums
    cells: Floats
    correction: str
    #: The longest distance of a pair.
    reach: float

    def surplus(self, r: Floats, half_width: float | None) -> Floats:
        """As a share of the sum over pairs within r, or within `half_width` of r."""
        nodes = min(_MOST_NODES, 2 + math.ceil(2 * r[-1] / min(self.blocks.grid.side)))
        radii = r if len(r) <= nodes else np.linspace(r[0], r[-1], nodes + 1)
        at_nodes = np.stack([self._surplus(radius, half_width) for radius in radii], axis=-1)
        shares: Floats = at_nodes @ [np.interp(r, radii, row) for row in np.eye(len(radii))]
        return shares

    def _surplus(self, r: float, half_width: float | None) -> Floats:
        cover, excess, reach = self._cover, self._excess, r + (half_width or 0)
        if not reach or not self.cells.any():
            return np.zeros(self.blocks.volume.shape)
        stencil = self._stencil(r, half_width)

        def around(values: Floats) -> Floats:
            smoothed: Floats = fftconvolve(values, stencil, "same")
            return smoothed

        seen, centres = around(cover), cover
        if self.correction == "isotropic":
            centres = cover / np.maximum(seen, 1 / MAX_WEIGHT)
        elif self.correction == "border":
            centres = cover * np.clip((self._border - reach) / self._side.mean() + 0.5, 0, 1)
        pairs = centres * seen
        if not pairs.any():
            return np.zeros(self.blocks.volume.shape)
        moved = centres * around(excess) - excess * (seen if centres is cover else around(centres))
        if self.correction == "translate":
            moved += pairs - cover * (pairs.sum() / cover.sum())
        split = [n for blocks in self.blocks.grid.shape for n in (blocks, self.cells.shape[-1])]
        shares: Floats = moved.reshape(split).sum(tuple(range(1, len(split), 2))) / pairs.sum()
        return shares

    def _stencil(self, r: float, half_width: float | None) -> Floats:
        """The chance of each offset between the cells of a pair of uniform points."""
        ndim, t = len(self._side), (np.arange(_SHELLS) + 0.5) / _SHELLS
        radii = r * t if half_width is None else np.abs(r + half_width * (2 * t - 1))
        chance = radii ** (ndim - 1) * (1 if half_width is None else t * (1 - t))
        rays = directions(ndim, 64 * ndim)
        lags, chance = np.kron(radii[:, None], rays), chance.repeat(len(rays))
        if self.correction == "translate":
            overlap = (1 - np.abs(lags) / self.blocks.window.sides[::-1]).clip(0).prod(1)
            chance = chance / np.maximum(overlap, 1 / MAX_WEIGHT)
        lags /= self._side
        middle = np.abs(lags).max(0).astype(int) + 2
        below, stencil = np.floor(lags).astype(int), np.zeros(2 * middle + 1)
        for corner in itertools.product((0, 1), repeat=ndim):
            share = (1 - np.abs(lags - below - corner)).prod(1)
            np.add.at(stencil, tuple((below + corner + middle).T), chance * share)
        chances: Floats = stencil / stencil.sum()
        return chances

    @cached_property
    def _side(self) -> Floats:
        side: Floats = np.divide(self.blocks.grid.side, self.cells.shape[-1])
        return side

    @cached_property
    def _centres(self) -> Floats:
        """The centre of each cell, with x, y, z along the last axis."""
        grid = self.blocks.grid
        axes = [
            start + side * (np.arange(count * self.cells.shape[-1]) + 0.5)
            for start, side, count in zip(grid.extent.lo, self._side, grid.shape, strict=True)
        ]
        return np.stack(np.meshgrid(*axes, indexing="ij")[::-1], axis=-1)

    @cached_property
    def _cover(self) -> Floats:
        """The share of each cell that is in the window."""
        window, centres = self.blocks.window, self._centres
        cover: Floats = np.clip((window.hi - centres) / self._side[::-1] + 0.5, 0, 1).prod(-1)
        if window.polygon is not None:
            cover *= window.contains(centres.reshape(-1, 2)).reshape(cover.shape)
        return cover

    @cached_property
    def _border(self) -> Floats:
        window, centres = self.blocks.window, self._centres
        reach = self.reach + self._side.max()
        gaps = border_distances(window, centres.reshape(-1, window.ndim), reach)
        return gaps.reshape(centres.shape[:-1])

    @cached_property
    def _excess(self) -> Floats:
        """Each cell's count less its expectation, in units of that of a whole cell."""
        ndim = len(self._side)
        interleaved = [axis + k * ndim for axis in range(ndim) for k in (0, 1)]
        counts = self.cells.transpose(interleaved).reshape(self._cover.shape)
        excess: Floats = counts * (self._cover.sum() / max(counts.sum(), 1e-300)) - self._cover
        return excess
