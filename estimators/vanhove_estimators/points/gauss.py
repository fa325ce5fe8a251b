"""Sums of Gaussian kernels, directly or through a lattice. They agree to 1e-11 of one kernel.

A Gaussian is the convolution of two narrower ones. On a lattice of step σ/2.5 the convolution
integral equals its sum, so points can be spread onto the lattice and values gathered from it, at a
cost that does not grow with σ. Kernels here have height 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from vanhove_estimators.bins import Bins, bin_points, neighbours
from vanhove_tiling.arrays import Floats
from vanhove_tiling.jit import inline, kernel

#: In standard deviations; beyond it a kernel is below 2e-14.
REACH = 8.0

_NODES_A_SIGMA = 2.5
_TAPS = 26
_PAD = _TAPS // 2 - 1


@dataclass(frozen=True, eq=False)
class Lattice:
    """Points spread onto nodes, which have three axes in z, y, x order."""

    sigma: float
    lo: Floats
    nodes: Floats

    @staticmethod
    def shape(sigma: float, lo: Floats, hi: Floats) -> Floats:
        counts: Floats = np.floor((hi - lo) * (_NODES_A_SIGMA / sigma)) + _TAPS
        return counts

    @staticmethod
    def empty(sigma: float, lo: Floats, hi: Floats) -> Lattice:
        """A lattice for points and targets in the closed box from `lo` to `hi`."""
        shape = (*Lattice.shape(sigma, lo, hi).astype(int), 1)[:3]
        return Lattice(sigma, lo, np.zeros(shape[::-1]))

    def spread(self, xyz: Floats, weights: Floats) -> None:
        _spread(self._places(xyz), weights, self.nodes)

    def at(self, xyz: Floats) -> Floats:
        scale = (2 / math.pi / _NODES_A_SIGMA**2) ** (len(self.lo) / 2)
        values: Floats = _gather(self._places(xyz), self.nodes) * scale
        return values

    def pixel_masses(self, edges: Sequence[Floats]) -> Floats:
        """The kernels' mass, at 1 a point, in the pixels with `edges` along x, y[, z]."""
        masses = self.nodes if len(edges) == 3 else self.nodes[0]
        for lo, cuts in zip(self.lo, edges, strict=True):
            nodes = (np.arange(masses.shape[-1]) - _PAD) / _NODES_A_SIGMA
            below = ndtr(math.sqrt(2) * ((cuts[:, None] - lo) / self.sigma - nodes))
            shares = np.diff(below, axis=0) / (math.sqrt(math.pi) * _NODES_A_SIGMA)
            masses = np.tensordot(shares, masses, (1, -1))
        return masses

    def _places(self, xyz: Floats) -> Floats:
        return np.ascontiguousarray((xyz - self.lo) * (_NODES_A_SIGMA / self.sigma))


@inline
def _taps(places: Floats, i: int, axis: int, taps: Floats) -> tuple[int, int]:
    """Fill one axis's weights by recurrence; give its first node and how many there are."""
    if axis == places.shape[1]:
        taps[0] = 1.0
        return 0, 1
    first, width = int(places[i, axis]), 1 / _NODES_A_SIGMA**2
    gap = places[i, axis] - first + _PAD
    value, ratio = math.exp(-gap * gap * width), math.exp((2 * gap - 1) * width)
    for tap in range(_TAPS):
        taps[tap] = value
        value *= ratio
        ratio *= math.exp(-2 * width)
    return first, _TAPS


@kernel
def _spread(places: Floats, weights: Floats, nodes: Floats) -> None:
    wx, wy, wz = np.empty(_TAPS), np.empty(_TAPS), np.empty(_TAPS)
    for i in range(len(places)):
        (x, nx), (y, ny) = _taps(places, i, 0, wx), _taps(places, i, 1, wy)
        z, nz = _taps(places, i, 2, wz)
        for c in range(nz):
            for b in range(ny):
                weight = weights[i] * wz[c] * wy[b]
                for a in range(nx):
                    nodes[z + c, y + b, np.uint64(x + a)] += weight * wx[a]


@kernel
def _gather(places: Floats, nodes: Floats) -> Floats:
    wx, wy, wz, sums = np.empty(_TAPS), np.empty(_TAPS), np.empty(_TAPS), np.zeros(_TAPS)
    values = np.zeros(len(places))
    for i in range(len(places)):
        (x, nx), (y, ny) = _taps(places, i, 0, wx), _taps(places, i, 1, wy)
        z, nz = _taps(places, i, 2, wz)
        for c in range(nz):
            for b in range(ny):
                weight = wz[c] * wy[b]
                for a in range(nx):
                    sums[a] += weight * nodes[z + c, y + b, np.uint64(x + a)]
        for a in range(nx):
            values[i] += sums[a] * wx[a]
            sums[a] = 0.0
    return values


def direct_sums(xyz: Floats, weights: Floats, targets: Floats, sigma: float) -> Floats:
    bins = bin_points(xyz, REACH * sigma / 2)
    return _direct_sums(bins, weights[bins.order], np.ascontiguousarray(targets), sigma)


@kernel
def _direct_sums(bins: Bins, weights: Floats, targets: Floats, sigma: float) -> Floats:
    found, squares = np.empty(len(weights) + 1, np.int64), np.empty(len(weights) + 1)
    sums, rate = np.zeros(len(targets)), -0.5 / sigma**2
    for i in range(len(targets)):
        x, y, z = targets[i, 0], targets[i, 1], targets[i, 2] if targets.shape[1] == 3 else 0.0
        for m in range(neighbours(bins, x, y, z, REACH * sigma, -1, found, squares)):
            sums[i] += weights[found[m]] * math.exp(rate * squares[m])
    return sums


def direct_masses(xyz: Floats, weights: Floats, edges: Sequence[Floats], sigma: float) -> Floats:
    """As `Lattice.pixel_masses`, point by point."""
    flat = np.array([-np.inf, np.inf])
    x, y, z = (np.array(cuts, np.float64) for cuts in (*edges, flat)[:3])
    masses = _direct_masses(np.ascontiguousarray(xyz), weights, x, y, z, sigma)
    return masses if len(edges) == 3 else masses[0]


@inline
def _shares(centre: float, edges: Floats, sigma: float, shares: Floats) -> tuple[int, int]:
    first = max(int(np.searchsorted(edges, centre - REACH * sigma)) - 1, 0)
    stop = min(int(np.searchsorted(edges, centre + REACH * sigma)) + 1, len(edges) - 1)
    scale = math.sqrt(0.5) / sigma
    below = math.erf((edges[first] - centre) * scale)
    for k in range(first, stop):
        above = math.erf((edges[k + 1] - centre) * scale)
        shares[k], below = (above - below) / 2, above
    return first, stop


@kernel
def _direct_masses(
    xyz: Floats, weights: Floats, x: Floats, y: Floats, z: Floats, sigma: float
) -> Floats:
    wx, wy, wz = np.empty(len(x)), np.empty(len(y)), np.empty(len(z))
    masses = np.zeros((len(z) - 1, len(y) - 1, len(x) - 1))
    for i in range(len(xyz)):
        (x0, x1), (y0, y1) = _shares(xyz[i, 0], x, sigma, wx), _shares(xyz[i, 1], y, sigma, wy)
        z0, z1 = _shares(xyz[i, 2] if xyz.shape[1] == 3 else 0.0, z, sigma, wz)
        for c in range(z0, z1):
            for b in range(y0, y1):
                weight = weights[i] * wz[c] * wy[b]
                for a in range(np.uint64(x0), np.uint64(x1)):
                    masses[c, b, a] += weight * wx[a]
    return masses
