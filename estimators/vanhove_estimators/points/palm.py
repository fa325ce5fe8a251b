"""The sums behind the Palm likelihood: pairs by distance, and the room that each distance had."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vanhove_estimators.bins import Bins, bin_points, neighbours
from vanhove_estimators.points.edges import border_distances
from vanhove_estimators.points.fields import LogLinear
from vanhove_estimators.points.geometry import STEPS, corners, directions, slack, sphere
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.jit import kernel
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region
from vanhove_tiling.source import Sums

_RINGS = 64
_RAYS = {2: 128, 3: 512}


@dataclass(frozen=True, eq=False)
class PalmSums:
    """For pairs within `reach`. In a polygon only points that far from the border are centres."""

    window: Region
    reach: float
    trend: LogLinear | None

    @cached_property
    def r(self) -> Floats:
        """The distances that pairs are shared between. The first stands for 0, where g may be 0."""
        return np.linspace(0, self.reach, STEPS + 1).clip(self.reach / STEPS / 4)

    def measure(self, tile: PointTile) -> Sums:
        xyz, window, count = tile.points.xyz, self.window, math.prod(tile.block_shape)
        own, block, room = xyz[: tile.owned], tile.block.astype(np.int64), slack(window)
        if window.polygon is not None:
            block[border_distances(window, own, self.reach) + room < self.reach] = -1
        bins, pairs = bin_points(xyz, self.reach / 2), np.zeros((count, STEPS + 1))
        blocks = np.append(block, np.full(len(xyz) - tile.owned, -1))[bins.order]
        _add_distances(bins, blocks, self.reach + room, pairs)

        rays, radii = directions(window.ndim, _RAYS[window.ndim]), self._rings
        slopes = self.trend.slopes if self.trend else np.zeros(window.ndim)
        gains = np.exp(np.outer(rays @ slopes, radii)) / len(rays)
        levels = self.trend.at(own) if self.trend else np.ones(len(own))
        rings: Floats = np.bincount(block + 1, levels, count + 1)[1:, None] * gains.sum(0)
        if window.polygon is None:
            edge = np.flatnonzero(border_distances(window, own, self.reach) < self.reach)
            box, step = corners(window), self.reach / _RINGS
            _hide_rays(own[edge], block[edge], levels[edge], box, rays, step, gains, rings)
        sums = {"palm pairs": pairs, "palm rings": rings}
        return {name: values.reshape(*tile.block_shape, -1) for name, values in sums.items()}

    def counts(self, sums: Sums) -> Floats:
        """The pairs at each of `r`, then what a Poisson process would have there."""
        level = 1.0 if self.trend else (sums["points"] / sums["volume"])[:, None]
        return np.stack([sums["palm pairs"], level * sums["palm rings"] @ self._shells])

    @cached_property
    def _rings(self) -> Floats:
        return np.linspace(0, self.reach, _RINGS + 1)

    @cached_property
    def _shells(self) -> Floats:
        """From the share of each ring that is seen, to the volume seen about each of `r`."""
        step = self.reach / STEPS
        r = np.linspace(0, self.reach, STEPS + 1)
        # Each distance stands for a tent about it; those at the ends for half of one.
        volumes = step * sphere(r, self.window.ndim)
        volumes[[0, -1]] = step / 2 * sphere(r[[0, -1]] + [step / 3, -step / 3], self.window.ndim)
        shells: Floats = (1 - np.abs(r - self._rings[:, None]) / self._rings[1]).clip(0) * volumes
        return shells


@kernel
def _add_distances(bins: Bins, block: Integers, reach: float, pairs: Floats) -> None:
    found, squares = np.empty(len(block) + 1, np.int64), np.empty(len(block) + 1)
    for i in range(len(block)):
        if block[i] < 0:
            continue
        row = pairs[block[i]]
        for m in range(neighbours(bins, bins.x[i], bins.y[i], bins.z[i], reach, i, found, squares)):
            if squares[m] > 0:  # coincident points would make the likelihood unbounded
                place = math.sqrt(squares[m]) * (STEPS / reach)
                k = min(int(place), STEPS - 1)
                row[k] += k + 1 - place
                row[k + 1] += place - k


@kernel
def _hide_rays(
    xyz: Floats,
    block: Integers,
    levels: Floats,
    box: Floats,
    rays: Floats,
    step: float,
    gains: Floats,
    rings: Floats,
) -> None:
    """Take from `rings` the part of each ray from each point that lies outside the box."""
    count = rings.shape[1]
    for i in range(len(xyz)):
        for ray in range(len(rays)):
            leaves = step * count
            for axis in range(xyz.shape[1]):
                wall = box[int(rays[ray, axis] > 0), axis]
                if rays[ray, axis] != 0:
                    leaves = min(leaves, (wall - xyz[i, axis]) / rays[ray, axis])
            for k in range(np.uint64(math.ceil(leaves / step)), np.uint64(count)):
                rings[block[i], k] -= levels[i] * gains[ray, k]
