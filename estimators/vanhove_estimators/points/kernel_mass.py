"""How much of a Gaussian kernel lies in the window: the edge correction of intensities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.special import ndtr

from vanhove_estimators.points.gauss import REACH
from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.region import Region

#: Cells along each side of the raster that stands for a polygon.
RASTER = 1024

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_LEAST_MASS = 1e-6


def kernel_mass(window: Region, sigma: float) -> BoxMass | PolygonMass:
    if window.polygon is None:
        return BoxMass(window, sigma)
    return PolygonMass(window, sigma) if sigma > window.sides.min() / RASTER else _finest(window)


def pixel_centres(edges: Sequence[Floats]) -> Floats:
    """A row of x, y[, z] for each pixel, in array order."""
    middles = np.meshgrid(*((cuts[1:] + cuts[:-1]) / 2 for cuts in edges[::-1]), indexing="ij")
    return np.stack(middles[::-1], axis=-1).reshape(-1, len(edges))


@dataclass(frozen=True)
class BoxMass:
    """In a box the mass is a product over the axes, in closed form."""

    window: Region
    sigma: float

    def at(self, xyz: Floats) -> Floats:
        lo, hi = (self.window.lo - xyz) / self.sigma, (self.window.hi - xyz) / self.sigma
        masses: Floats = (ndtr(hi) - ndtr(lo)).prod(1)
        return masses

    def in_pixels(self, edges: Sequence[Floats]) -> Floats:
        """The mean over each pixel."""
        means = []
        for lo, hi, cuts in zip(self.window.lo, self.window.hi, edges, strict=True):
            hidden = _tail_integral((hi - cuts) / self.sigma)
            hidden -= _tail_integral((cuts - lo) / self.sigma)
            means.append(1 - self.sigma * np.diff(hidden) / np.diff(cuts))
        product: Floats = reduce(np.multiply.outer, means[::-1])
        return product

    def corrected_integral(self, xyz: Floats) -> Floats:
        """What each point adds to the integral of the edge-corrected intensity."""
        product = np.ones(len(xyz))
        for lo, hi, values in zip(self.window.lo, self.window.hi, xyz.T, strict=True):
            length = (hi - lo) / self.sigma
            gaps = np.linspace(0, min(length / 2, REACH), 65)[:, None]
            first, last = np.maximum(gaps - 5, 0), np.minimum(gaps + 5, length)
            u = first + (last - first) * (_NODES + 1) / 2
            density = np.exp(-np.square(u - gaps) / 2) / (ndtr(length - u) - ndtr(-u))
            table = (density * (last - first)) @ _WEIGHTS / math.sqrt(8 * math.pi)
            product *= np.interp(
                np.minimum(values - lo, hi - values) / self.sigma, gaps[:, 0], table
            )
        return product


def _tail_integral(z: Floats) -> Floats:
    """The integral from z on of the normal upper tail."""
    values: Floats = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * ndtr(-z)
    return values


@dataclass(frozen=True)
class PolygonMass:
    """In a polygon it is interpolated from a raster, which resolves σ down to 1/500 of a side."""

    window: Region
    sigma: float

    def at(self, xyz: Floats) -> Floats:
        return self._interpolated(self._mass, xyz)

    def in_pixels(self, edges: Sequence[Floats]) -> Floats:
        """The value at the centre of each pixel, and NaN where that is outside the window."""
        centres = pixel_centres(edges)
        values = np.where(self.window.contains(centres), self.at(centres), np.nan)
        return values.reshape([len(cuts) - 1 for cuts in edges[::-1]])

    def corrected_integral(self, xyz: Floats) -> Floats:
        return self._interpolated(self._integral, xyz)

    @cached_property
    def _cover(self) -> Floats:
        wanted = np.log2(8 * self.window.sides[::-1] / self.sigma)
        ny, nx = (2 ** np.ceil(wanted.clip(6, math.log2(RASTER)))).astype(int)
        cover: Floats = _raster(self.window).reshape(ny, -1, nx, RASTER // nx).mean((1, 3))
        return np.pad(cover, 1)

    @cached_property
    def _step(self) -> Floats:
        step: Floats = self.window.sides[::-1] / np.subtract(self._cover.shape, 2)
        return step

    @cached_property
    def _mass(self) -> Floats:
        return self._smoothed(self._cover)

    @cached_property
    def _integral(self) -> Floats:
        return self._smoothed(self._cover / self._mass)

    def _smoothed(self, values: Floats) -> Floats:
        cells = np.maximum(self.sigma / self._step, 1)
        smoothed: Floats = gaussian_filter(values, cells, mode="constant").clip(_LEAST_MASS)
        return smoothed

    def _interpolated(self, values: Floats, xyz: Floats) -> Floats:
        places = (xyz - self.window.lo)[:, ::-1] / self._step + 0.5
        found: Floats = map_coordinates(values, places.T, order=1, mode="nearest")
        return found


@lru_cache(maxsize=2)
def _finest(window: Region) -> PolygonMass:
    """The raster cannot tell narrower kernels apart, so they share this one."""
    return PolygonMass(window, window.sides.min() / RASTER)


@lru_cache(maxsize=2)
def _raster(window: Region) -> Flags:
    x, y = (np.linspace(a, b, RASTER + 1) for a, b in zip(window.lo, window.hi, strict=True))
    bands = [pixel_centres([x, y[row : row + 129]]) for row in range(0, RASTER, 128)]
    return np.concatenate([window.contains(band) for band in bands]).reshape(RASTER, RASTER)
