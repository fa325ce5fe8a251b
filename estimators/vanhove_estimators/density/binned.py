"""Bandwidths from the data: cross-validation and plug-in, on the set binned to a fine lattice.

Both need the noise: the part of the measure's autocorrelation that pairs each grain with itself.
It comes from dealing independent units into groups, whose differences hold nothing else.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from vanhove_estimators.bandwidth_search import Search
from vanhove_estimators.density.estimators import Copies, independent_units, with_window
from vanhove_estimators.density.kernels import Kernel
from vanhove_estimators.density.nodes import Elements, Nodes
from vanhove_estimators.density.sets import Observed
from vanhove_estimators.poisson import mix
from vanhove_tiling.arrays import Floats
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.jit import kernel as compiled
from vanhove_tiling.region import Region
from vanhove_tiling.simplices import cut, sizes

GROUPS = 8

_CELLS = {2: (192**2, 1024**2), 3: (40**3, 96**3)}
_FEWEST_CELLS = 1.5  # in a bandwidth
_STEP = 2 ** (1 / 9)
_STRIDE = 3
_PIECES_AT_ONCE = 2**19
_ROUNDS = 10


def largest_bandwidth(region: Region) -> float:
    """The cap, where no trend shows and the best bandwidth would be infinite."""
    return float(region.extent.size ** (1 / region.ndim) / 2)


def lattice_of(copies: Copies) -> Grid[float]:
    extent = copies[0].region.extent
    cells = np.clip(8 * sum(copy.detail() for copy in copies), *_CELLS[extent.ndim])
    side = (extent.size / cells) ** (1 / extent.ndim)
    while math.prod(max(1, n / side) for n in extent.shape) > 1.01 * cells:
        side *= 1.1  # a thin window has one cell across, and too many along
    return copies[0].grid((side,) * extent.ndim)


@compiled
def _dealt(grains: NDArray[np.int64], key: np.uint64) -> NDArray[np.int64]:
    groups = np.empty(len(grains), np.int64)
    for i in range(len(grains)):
        groups[i] = mix(mix(np.uint64(grains[i])) ^ key) % np.uint64(GROUPS)
    return groups


@dataclass(frozen=True)
class Binning:
    """For the cells with the given centres: the window, then each group's measure, a copy."""

    lattice: Grid[float]
    key: int

    def __call__(self, copies: Copies, centres: Nodes) -> Floats:
        cuts = [
            edges[edges.searchsorted(axis[0]) - 1 :][: len(axis) + 1]
            for edges, axis in zip(self.lattice.edges, centres.axes, strict=True)
        ]
        box = Box(tuple(float(c[0]) for c in cuts), tuple(float(c[-1]) for c in cuts))
        sums, by_grain = (
            np.zeros((1 + GROUPS, *centres.shape)),
            independent_units(copies) == "grains",
        )
        for number, (copy, volumes) in enumerate(with_window(copies, lambda c: c.volumes(cuts))):
            sums[0] += volumes
            for found in copy.elements(box):
                groups = _dealt(found.grain, np.uint64(self.key)) if by_grain else number % GROUPS
                self._add(sums, found, 1 + np.full(len(found.grain), groups), cuts, copy)
        return sums / len(copies)

    def _add(
        self, sums: Floats, found: Elements, planes: Any, cuts: list[Floats], copy: Observed
    ) -> None:
        dimension = found.vertices.shape[1] - 1
        pieces = sizes(found.vertices).sum() * (2 / min(self.lattice.side)) ** dimension
        for rows in np.array_split(np.arange(len(planes)), 1 + int(pieces / _PIECES_AT_ONCE)):
            parts, parent, cell = cut(found.vertices.take(rows, 0), cuts, copy.region.extent.hi)
            index = planes[rows[parent]] * sums[0].size + cell
            np.add.at(sums.reshape(-1), index, sizes(parts) * found.weights[rows[parent]])


class Binned:
    """The result of `Binning` over the whole lattice, and the criteria that it gives.

    One copy without grains has no independent units. Its noise is the excess of its
    autocovariance at lags below `gap` over that just beyond.
    """

    def __init__(
        self, sums: Floats, lattice: Grid[float], copies: Copies, gap: float = 0.0
    ) -> None:
        self.volume, self.mass, self._side = sums[0], sums[1:].sum(0), np.array(lattice.side)
        self.mean = float(self.mass.sum() / self.volume.sum())
        self._short = min(lattice.extent.shape)
        cap, cell = largest_bandwidth(copies[0].region), float(np.median(self._side))
        least = max(_FEWEST_CELLS * cell, copies[0].finest, gap)
        self.radii = cap / _STEP ** np.arange(max(0, int(math.log(cap / least, _STEP))), -1, -1.0)
        margins = np.minimum(np.ceil(cap / self._side + 1).astype(int), self.mass.shape)
        self._shape = [fft.next_fast_len(int(n), True) for n in self.mass.shape + margins]
        lags = [fft.fftfreq(n, 1 / (n * h)) for n, h in zip(self._shape, self._side, strict=True)]
        self._lag = np.sqrt(reduce(np.add.outer, map(np.square, lags)))
        self._spectra = [self._forward(self.mass), self._forward(self.volume)]
        units = independent_units(copies)
        if units == "scatter":
            self._noise = self._short_range(least)
        else:
            dealt = np.arange(GROUPS if units == "grains" else len(copies)) % GROUPS
            self._noise = self._between_groups(sums[1:], np.bincount(dealt) / len(dealt))
        self._noise_spectrum = self._forward(self._noise).real

    def smoothed(self, kernel: Kernel, radius: float) -> Floats:
        """The estimate at the centre of each cell."""
        mass, volume = self._convolved(self._forward(self._weights(kernel, radius)))
        return mass / volume

    def cross_validation(self, kernel: Kernel) -> Search:
        """∫λ̂² - 2∫λ̂ dμ without the pairs within a grain, less the same for a constant."""

        def criterion(radius: float) -> float:
            weights = self._weights(kernel, radius)
            mass, volume = self._convolved(self._forward(weights))
            excess = mass / volume - self.mean
            fit = (excess * (self.volume * (excess + 2 * self.mean) - 2 * self.mass)).sum()
            own = (self._noise * weights).sum() * (self.mass / volume).sum() / self.mass.sum()
            return float(fit + 2 * own)

        last = len(self.radii) - 1
        tried = {i: criterion(self.radii[i]) for i in {0, *range(last, 0, -_STRIDE)}}
        best = min(tried, key=tried.__getitem__)
        near = range(max(best - _STRIDE + 1, 0), min(best + _STRIDE, last))
        tried |= {i: criterion(self.radii[i]) for i in near if i not in tried}
        order = sorted(tried)
        return Search(self.radii[order], np.array([tried[i] for i in order]))

    def plug_in(self, kernel: Kernel) -> Search:
        """The squared bias, from a Gaussian pilot, plus the measured variance; iterated."""

        def variance(radius: float) -> float:
            spectrum = self._forward(self._weights(kernel, radius))
            return float(self._variances(spectrum, *self._convolved(spectrum)).sum())

        variances = np.array([variance(radius) for radius in self.radii.tolist()])
        bias = (kernel.second_moment(self.mass.ndim) / 2 * self.radii**2) ** 2
        # From a larger start, the pilot could smooth away a fine pattern and never find it.
        radius = self.cross_validation(kernel).best
        for _ in range(_ROUNDS):
            search = Search(self.radii, max(self._curvature(radius / 2), 0) * bias + variances)
            if search.best == radius:
                break
            radius = search.best
        return search

    def _curvature(self, deviation: float) -> float:
        """∫(Δλ)², from the part of the window where the pilot loses least across the rim."""
        deviation = min(deviation, max(self._short / 10, self._side.max()))
        waves = [2 * np.pi * fft.fftfreq(n) for n in self._shape]
        waves[-1] = waves[-1][: self._shape[-1] // 2 + 1]
        pairs = list(zip(waves, self._side, strict=True))
        laplacian = reduce(np.add.outer, [(2 * np.cos(w) - 2) / h**2 for w, h in pairs])
        gauss = np.exp(deviation**2 / 2 * laplacian)
        (mass, volume), (bent_mass, bent_volume) = (
            self._convolved(gauss),
            self._convolved(gauss * laplacian, ratio=False),
        )
        curvature = (bent_mass - mass / volume * bent_volume) / volume
        seen = volume[self.volume > 0]
        inner = (self.volume > 0) & (volume >= 0.99 * np.quantile(seen, 0.8))
        squares = self.volume * curvature**2 - self._variances(gauss * laplacian, mass, volume)
        return float(squares[inner].sum() * self.volume.sum() / self.volume[inner].sum())

    def _variances(self, spectrum: Any, mass: Floats, volume: Floats) -> Floats:
        """Each cell's part of the integrated variance of the measure under a filter."""
        noise = self._backward(self._noise_spectrum * np.abs(spectrum) ** 2).flat[0]
        variances: Floats = noise / self.mass.sum() * self.volume * mass / volume**2
        return variances

    def _between_groups(self, groups: Floats, shares: Floats) -> Floats:
        residuals = (group - p * self.mass for group, p in zip(groups, shares, strict=False))
        power = sum(np.abs(self._forward(residual)) ** 2 for residual in residuals)
        return self._backward(power) / float(1 - shares @ shares)

    def _short_range(self, gap: float) -> Floats:
        products = self._backward(np.abs(self._spectra[0] - self.mean * self._spectra[1]) ** 2)
        pairs = self._backward(np.abs(self._spectra[1]) ** 2)
        ring = (self._lag >= gap) & (self._lag < 1.5 * gap)
        level = products[ring].sum() / pairs[ring].sum() if pairs[ring].sum() > 0 else 0.0
        return np.where(self._lag < gap, products - level * pairs, 0.0)

    def _weights(self, kernel: Kernel, radius: float) -> Floats:
        if kernel.power:
            weights = np.maximum(1 - (self._lag / radius) ** 2, 0)
        else:
            weights = np.clip((radius - self._lag) / np.median(self._side) + 0.5, 0, 1)
        return np.asarray(weights / weights.sum())

    def _convolved(self, spectrum: Any, ratio: bool = True) -> tuple[Floats, Floats]:
        """The measure and the window under a filter. For a `ratio`, the latter is never zero."""
        cells = Box.of_shape(self.mass.shape).slices()
        mass, volume = (self._backward(own * spectrum)[cells] for own in self._spectra)
        if ratio:
            volume = np.where((self.volume > 0) & (volume > 1e-9 * volume.max()), volume, np.inf)
        return mass, volume

    def _forward(self, values: Floats) -> Any:
        return fft.rfftn(values, self._shape)

    def _backward(self, spectrum: Any) -> Floats:
        return np.asarray(fft.irfftn(spectrum, self._shape))
