"""The Gaussian determinantal process, simulated by the spectral method.

The kernel is made periodic on a box a little larger than the window. Each of its sines and cosines
is kept with the probability of its eigenvalue, and points are drawn one by one from the projection
process that those span (Hough, Krishnapur, Peres and Virág 2006).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import qr

from vanhove_estimators.points.fields import LogLinear
from vanhove_estimators.simulated import SimulatedPoints
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.errors import InputError, listed, number, positive
from vanhove_tiling.grid import Box
from vanhove_tiling.jit import kernel
from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.region import Region

#: Expected points at the highest intensity. The cost grows with their cube.
MAX_POINTS = 4000
#: In units of alpha. Across a gap this wide, the pair correlation is within 4e-6 of 1.
_MARGIN = 2.5
#: The kernel's spectrum beyond this many standard units holds under 1e-6 of the points.
_SPECTRUM = 4.0
_MOST_PROPOSALS = 2048
_MOST_FREQUENCIES = 2**20


def alpha_max(intensity: float, ndim: int) -> float:
    """The largest scale for which the process exists."""
    return float(intensity ** (-1 / ndim) / math.sqrt(math.pi))


class DPP:
    """The determinantal process with pair correlation 1 - exp(-2r²/α²): its points repel.

    It cannot be simulated tile by tile. The highest intensity times the window's volume may be
    at most 4,000.

    Args:
        intensity: Points a unit area or volume; with `slopes`, at the origin.
        alpha: The range of repulsion. In the plane it is at most 1/√(π · highest intensity).
        slopes: One for each of x, y[, z], for the intensity `intensity` · exp(slopes · u).

    Examples:
        >>> DPP(intensity=4, alpha=0.03, slopes=(4, 0)).sample(size=(1, 1), seed=1).kind
        'points'
    """

    def __init__(
        self, intensity: float, alpha: float, *, slopes: Sequence[float] | None = None
    ) -> None:
        self.intensity, self.alpha = positive("intensity", intensity), positive("alpha", alpha)
        self.slopes = None if slopes is None else tuple(number("slopes", s) for s in listed(slopes))

    def sample(
        self, size: Sequence[float], seed: int = 0, *, replicate: int = 0, unit: str | None = None
    ) -> PointSource:
        """One realisation, seen from the origin to `size` (x, y or x, y, z).

        It is simulated at once and whole, and a larger window does not extend it.
        """
        return self._realise(Region.of_size(size, unit), seed, replicate)

    def truth(self, ndim: int = 2) -> dict[str, float]:
        """The exact values of what `measure` and `fit.dpp` estimate."""
        if self.slopes is None:
            return {"intensity": self.intensity, "alpha": self.alpha}
        slopes = {f"beta_{axis}": s for axis, s in zip("xyz", self.slopes, strict=False)}
        return {"alpha": self.alpha, "beta0": math.log(self.intensity), **slopes}

    def _realise(self, window: Region, seed: int, replicate: int) -> PointSource:
        """In any window. Slopes count from its lowest corner."""
        slopes = self.slopes or (0.0,) * window.ndim
        if len(slopes) != window.ndim:
            raise InputError(f"slopes is {slopes}. Give one for each of the {window.ndim} axes.")
        trend = LogLinear(self.intensity, np.array(slopes), np.array(window.lo))
        with np.errstate(over="ignore"):
            highest = trend.highest(window)
        if highest * window.extent.size > MAX_POINTS * (1 + 1e-9):
            raise InputError(
                f"{self} needs {highest * window.extent.size:,.0f} points in this window, and the "
                f"limit is {MAX_POINTS:,}, since it cannot be tiled. Give a smaller size."
            )
        if self.alpha > (limit := alpha_max(highest, window.ndim)) * (1 + 1e-9):
            raise InputError(
                f"No determinantal process has alpha = {self.alpha:g} at an intensity of "
                f"{highest:g}. Give alpha of at most {limit:.10g}."
            )
        return DeterminantalPoints(self, window, seed, replicate, trend)

    def __repr__(self) -> str:
        slopes = "" if self.slopes is None else f", slopes={self.slopes!r}"
        return f"DPP(intensity={self.intensity!r}, alpha={self.alpha!r}{slopes})"


class DeterminantalPoints(SimulatedPoints):
    """A stationary process at the highest intensity, thinned to the trend."""

    def __init__(
        self, model: DPP, window: Region, seed: int, replicate: int, trend: LogLinear
    ) -> None:
        super().__init__(model, window, seed, replicate, trend.highest(window))
        random = np.random.default_rng(self._key)
        period = window.sides + _MARGIN * model.alpha
        if self._density * period.prod() > 2 * MAX_POINTS:
            raise InputError(f"The window is too thin for {model}. Give sides of several alpha.")
        waves = _kept_waves(self._density, model.alpha, period, random)
        xyz = _projection_points(waves, random) * period + window.lo
        xyz = xyz[window.contains(xyz)]
        self._xyz = xyz[random.random(len(xyz)) * self._density < trend.at(xyz)]

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        return len(self.read(lo, hi))

    def _pieces(self, box: Box[float]) -> Iterator[Points]:
        yield Points(self._xyz)


def _kept_waves(
    density: float, alpha: float, period: Floats, random: np.random.Generator
) -> Floats:
    """Whole frequencies k, a row each, kept with the probability of their eigenvalues."""
    ndim, spread = len(period), period / (math.pi * alpha)
    peak = density * (math.sqrt(math.pi) * alpha) ** ndim
    last = np.ceil(_SPECTRUM * spread)

    def eigenvalues(waves: Floats) -> Floats:
        values: Floats = peak * np.exp(-np.square(waves / spread).sum(1))
        return values

    if (2 * last + 1).prod() <= _MOST_FREQUENCIES or peak > 0.5:
        grid = np.meshgrid(*(np.arange(-k, k + 1) for k in last))
        waves = np.stack(grid, axis=-1).reshape(-1, ndim)
        return waves.compress(random.random(len(waves)) < eigenvalues(waves), axis=0)
    # Too many to list. Hitting each a Poisson number of times, with mean -ln(1 - p), does as well.
    drawn = random.normal(size=(random.poisson(2 * density * period.prod()), ndim))
    waves = np.rint(drawn * spread / math.sqrt(2))
    chance = eigenvalues(waves)
    return np.unique(waves[2 * chance * random.random(len(waves)) < -np.log1p(-chance)], axis=0)


def _projection_points(waves: Floats, random: np.random.Generator) -> Floats:
    """As many points in the unit cube as there are functions √2 cos(2πk·u - π/4).

    Those of k and -k are orthonormal, and span the sine and the cosine. Proposals are screened in
    batches, so that nearly all the work is matrix products.
    """
    count, ndim = waves.shape
    points, free = [np.zeros((0, ndim))], np.eye(count)
    while left := free.shape[1]:
        proposals = random.random((min(2 * count, _MOST_PROPOSALS), ndim))
        levels = random.random(len(proposals)) * count
        turns = proposals @ waves.T
        # Single precision is ample once whole turns are gone, and its cosine is far faster.
        angles = (2 * math.pi * (turns - np.rint(turns)) - math.pi / 4).astype(np.float32)
        rests = np.cos(angles).astype(np.float64) @ free
        hopeful = np.square(rests).sum(1) > levels
        rests = rests[hopeful]
        taken = _accepted(rests @ rests.T, levels[hopeful], left)
        if len(taken):
            points.append(proposals[hopeful][taken])
            free = free @ qr(rests[taken].T, check_finite=False)[0][:, len(taken) :]
    return np.concatenate(points)


@kernel
def _accepted(gram: Floats, levels: Floats, most: int) -> Integers:
    """The proposals whose squared distance from the span of those taken exceeds their level."""
    size = len(levels)
    factor, taken, count = np.empty((most, size)), np.empty(most, np.int64), 0
    rest = np.array([gram[i, i] for i in range(size)])
    for i in range(size):
        if count == most or rest[i] <= levels[i]:
            continue
        row = gram[i, i:]  # becomes the next column of a Cholesky factor
        for earlier in range(count):
            weight, other = factor[earlier, i], factor[earlier, i:]
            for j in range(len(row)):
                row[j] -= weight * other[j]
        scale = 1 / math.sqrt(rest[i])
        for j in range(i, size):
            factor[count, j] = gram[i, j] * scale
            rest[j] -= factor[count, j] ** 2
        taken[count] = i
        count += 1
    return taken[:count]
