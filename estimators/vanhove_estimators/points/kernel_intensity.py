"""The Gaussian kernel estimate of an intensity: at points, at probes and in pixels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.estimates import NORMAL_95, Estimate, numbered
from vanhove_estimators.points.gauss import REACH, Lattice, direct_masses, direct_sums
from vanhove_estimators.points.kernel_mass import BoxMass, PolygonMass, kernel_mass
from vanhove_estimators.points.nearest import nearest_distances
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region
from vanhove_tiling.source import Sums

#: How many neighbours stand in for the whole sum at a point that is far from all others.
NEAREST = 8

_LONELY = 1e-6
_SMALL_LATTICE = 2**16
_LARGEST_LATTICE = 2**23
_CROWD = 2**16
_NODES_A_POINT = 16


@dataclass(frozen=True, eq=False)
class KernelIntensity:
    """Σ φ(u - x_i) / m(u), where m is the kernel's mass in the window.

    If `preserving`, the divisor is m(x_i), and the integral is the number of points. A narrow
    kernel is summed from the points within `reach`. A wide one needs `lattice` to hold all points.
    """

    window: Region
    sigma: float
    preserving: bool = False
    lattice: Lattice | None = None

    @property
    def reach(self) -> float:
        return 0.0 if self.lattice else REACH * self.sigma

    @cached_property
    def mass(self) -> BoxMass | PolygonMass:
        return kernel_mass(self.window, self.sigma)

    @property
    def height(self) -> float:
        return float((math.sqrt(2 * math.pi) * self.sigma) ** -self.window.ndim)

    def is_wide(self, count: int) -> bool:
        """Whether one lattice over the window is better than a halo about each tile."""
        lo, hi = np.array([self.window.lo, self.window.hi])
        nodes = Lattice.shape(self.sigma, lo, hi).prod()
        crowd = count * (np.minimum(2 * REACH * self.sigma / (hi - lo), 1)).prod()
        return bool(nodes <= (_LARGEST_LATTICE if crowd > _CROWD else _SMALL_LATTICE))

    def spread(self, xyz: Floats) -> Lattice:
        """A lattice over the window with these points on it."""
        lattice = Lattice.empty(self.sigma, *np.array([self.window.lo, self.window.hi]))
        lattice.spread(xyz, self._weights(xyz))
        return lattice

    def contributions(self, xyz: Floats, place: Floats) -> Floats:
        """What each point adds to the estimate at one place."""
        kernels = self.height * np.exp(-np.square((xyz - place) / self.sigma).sum(1) / 2)
        shares: Floats = kernels / self.mass.at(xyz if self.preserving else place[None])
        return shares

    def at_points(self, tile: PointTile) -> Floats:
        return np.exp(self.log_left_out(tile, len(tile.points)))

    def log_left_out(self, tile: PointTile, count: int, nearest: Floats | None = None) -> Floats:
        """The log of the estimate at each of the first `count` points from all the others.

        `nearest` may hold their distances to their `NEAREST` neighbours.
        """
        xyz, targets = tile.points.xyz, tile.points.xyz[:count]
        lattice = self.lattice or self._local_lattice(xyz)
        weights = np.ones(len(xyz))
        sums = lattice.at(targets) if lattice else direct_sums(xyz, weights, targets, self.sigma)
        lonely = sums - 1 < _LONELY  # where taking off the point's own kernel leaves rounding
        logs = np.log(np.maximum(sums - 1, _LONELY))
        if lonely.any():
            far = (
                nearest_distances(tile.source, targets[lonely], NEAREST)
                if nearest is None
                else nearest[lonely]
            )
            logs[lonely] = np.logaddexp.reduce(-np.square(far / self.sigma) / 2, axis=1)
        values: Floats = logs + np.log(self.height / self.mass.at(targets))
        return values

    def pixel_masses(self, xyz: Floats, edges: Sequence[Floats]) -> Floats:
        """What some points' kernels put in the pixels with `edges` along x, y[, z]. It adds up."""
        pixel = min(float(cuts[1] - cuts[0]) for cuts in edges)
        lattice = self._local_lattice(xyz) if self.sigma > pixel else None
        if lattice:
            return lattice.pixel_masses(edges)
        return direct_masses(xyz, self._weights(xyz), edges, self.sigma)

    def in_pixels(self, masses: Floats, edges: Sequence[Floats]) -> Floats:
        """The mean of the estimate over each pixel, from the `pixel_masses` of all points."""
        inside = self.mass.in_pixels(edges)
        if self.preserving:
            inside = np.where(np.isnan(inside), np.nan, 1.0)
        values: Floats = masses / inside / reduce(np.multiply.outer, map(np.diff, edges[::-1]))
        return values

    def _weights(self, xyz: Floats) -> Floats:
        return 1 / self.mass.at(xyz) if self.preserving else np.ones(len(xyz))

    def _local_lattice(self, xyz: Floats) -> Lattice | None:
        """A lattice over these points, where they are dense enough for it to pay."""
        if not len(xyz):
            return None
        lo, hi = xyz.min(0), xyz.max(0)
        if Lattice.shape(self.sigma, lo, hi).prod() > _NODES_A_POINT * len(xyz):
            return None
        lattice = Lattice.empty(self.sigma, lo, hi)
        lattice.spread(xyz, self._weights(xyz))
        return lattice


@dataclass(frozen=True, eq=False)
class Probes:
    """A weighted sum of estimates at a few places, with the errors of a Poisson process."""

    estimates: Sequence[KernelIntensity]
    weights: Sequence[float]
    places: Floats

    def halo(self, window: Region) -> float:
        return 0.0

    def measure(self, tile: PointTile) -> Sums:
        xyz, sums = (
            tile.own.xyz,
            np.zeros((*tile.block_shape, len(self.places), 2)),
        )
        for number, place in enumerate(self.places):
            terms = np.dot(self.weights, [e.contributions(xyz, place) for e in self.estimates])
            sums[..., number, :] = tile.sum(np.column_stack([terms, terms * terms]))
        return {"powers": sums}

    def finish(self, blocks: BlockSums) -> Findings:
        window, findings = blocks.window, {}
        totals = blocks.sums["powers"].sum(tuple(range(window.ndim))).tolist()
        for number, (total, variance) in enumerate(totals):
            value, se = max(total, 0.0), math.sqrt(variance)
            interval = max(value - NORMAL_95 * se, 0.0), value + NORMAL_95 * se
            name = numbered("density", number)
            findings[name] = Estimate(value, se, interval, window.length_unit(-window.ndim))
        return findings
