"""Poisson and Thomas processes, and their realisations as lazy sources."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import pdtr

from vanhove_estimators.points.fields import Field, Function, PixelMap
from vanhove_estimators.poisson import AT_ONCE, PoissonProcess, mix, uniform
from vanhove_estimators.simulated import SimulatedPoints
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.errors import InputError, positive
from vanhove_tiling.grid import Box
from vanhove_tiling.jit import kernel
from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.region import Region

MAX_CLUSTER = 10**5
#: In standard deviations along an axis. One offspring in 2.5e8 lies farther, and is dropped.
_CLUSTER_REACH = 6.0
_SURVEY = 2**16
_HEADROOM = 1.25


class Poisson:
    """A Poisson process.

    Args:
        intensity: Points a unit area or volume: a number; a function of the arrays x, y[, z]; or
            a map that fills the window, as an array in (y, x) or (z, y, x) order whose first row
            is at y = 0.
        maximum: A bound on a function. By default it is found on a grid over the window, and then
            a larger window need not extend a smaller one.

    Examples:
        >>> points = Poisson(lambda x, y: 1000 * np.exp(-3 * x)).sample(size=(1, 1), seed=1)
        >>> list(points.to_pandas())
        ['x', 'y']
    """

    def __init__(
        self, intensity: float | Callable[..., Any] | ArrayLike, *, maximum: float | None = None
    ) -> None:
        if maximum is not None and not callable(intensity):
            raise InputError("maximum is for an intensity that is a function. Leave it out.")
        self.maximum = None if maximum is None else positive("maximum", maximum)
        self.intensity: Any = intensity
        if isinstance(intensity, list | tuple) or np.ndim(intensity):  # type: ignore[arg-type]
            self.intensity = _checked_map(intensity)
        elif not callable(intensity):
            self.intensity = positive("intensity", intensity)

    def sample(
        self, size: Sequence[float], seed: int = 0, *, replicate: int = 0, unit: str | None = None
    ) -> PointSource:
        """One realisation, seen from the origin to `size` (x, y or x, y, z) and simulated lazily.

        It depends on `seed` and `replicate` alone, and a larger window extends it.
        """
        return self._realise(Region.of_size(size, unit), seed, replicate)

    def truth(self, ndim: int = 2) -> dict[str, float]:
        """The mean intensity, unless it is a function."""
        return {} if callable(self.intensity) else {"intensity": float(np.mean(self.intensity))}

    def _realise(self, window: Region, seed: int, replicate: int) -> PointSource:
        if isinstance(self.intensity, float):
            return PoissonPoints(self, window, seed, replicate, self.intensity, None)
        field: Field
        if callable(self.intensity):
            field = Function(self.intensity)
            bound = self.maximum or _HEADROOM * _survey(field, Box(window.lo, window.hi)).max()
        else:
            field, bound = PixelMap.over(self.intensity, window), self.intensity.max()
        if not 0 < bound < math.inf:
            raise InputError(f"The intensity reaches {bound:g}. Give one that is finite and not 0.")
        return PoissonPoints(self, window, seed, replicate, float(bound), field)

    def __repr__(self) -> str:
        if isinstance(self.intensity, float):
            return f"Poisson(intensity={self.intensity!r})"
        return f"Poisson(intensity=<a {'function' if callable(self.intensity) else 'map'}>)"


def _checked_map(given: object) -> Floats:
    try:
        values = np.array(given, np.float64)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim not in (2, 3) or not values.size or not (values >= 0).all():
        raise InputError(
            "The intensity map is not a 2D or 3D array of numbers that are at least 0. "
            "Give rows of equal length, with 0 where no points lie."
        )
    return values


def _survey(field: Field, box: Box[float], places: int = _SURVEY) -> Floats:
    """The intensity on a grid over a box in x, y, z order."""
    count = round(places ** (1 / box.ndim)) + 1
    axes = [np.linspace(a, b, count) for a, b in zip(box.lo, box.hi, strict=True)]
    return field.at(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, box.ndim))


class PoissonPoints(SimulatedPoints):
    """A stationary process of intensity `bound`, thinned to `field` if there is one."""

    def __init__(
        self,
        model: Poisson,
        window: Region,
        seed: int,
        replicate: int,
        bound: float,
        field: Field | None,
    ) -> None:
        super().__init__(model, window, seed, replicate, bound)
        self._field = field

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        box = self._clipped(lo, hi)
        if self._field is None or not box.size:
            return super().count(lo, hi)
        return float(np.nan_to_num(_survey(self._field, box, 2**10)).mean() * box.size)

    def _pieces(self, box: Box[float]) -> Iterator[Points]:
        process = PoissonProcess(self._density, self._key)
        for xyz, marks in process.pieces(box, marks=int(self._field is not None)):
            if self._field is None:
                yield Points(xyz)
                continue
            values = self._field.at(xyz)
            if len(bad := np.flatnonzero(~((values >= 0) & (values <= self._density)))):
                raise InputError(
                    f"The intensity is {values[bad[0]]:g} at {tuple(xyz[bad[0]].tolist())}, and "
                    f"must lie between 0 and {self._density:g}. Correct it, or raise `maximum`."
                )
            yield Points(xyz[marks[:, 0] * self._density < values])


class Thomas:
    """Gaussian clusters about the points of a stationary Poisson process.

    Args:
        kappa: Clusters a unit area or volume.
        sigma: The standard deviation of each coordinate about a cluster's centre.
        mu: The mean of the Poisson number of points in a cluster.

    Examples:
        >>> Thomas(kappa=10, sigma=0.05, mu=10).truth()["intensity"]
        100.0
    """

    def __init__(self, kappa: float, sigma: float, mu: float) -> None:
        self.kappa, self.sigma = positive("kappa", kappa), positive("sigma", sigma)
        self.mu = positive("mu", mu)
        if self.mu > MAX_CLUSTER:
            raise InputError(f"mu is {self.mu:g}. Give at most {MAX_CLUSTER:,} points a cluster.")

    def sample(
        self, size: Sequence[float], seed: int = 0, *, replicate: int = 0, unit: str | None = None
    ) -> PointSource:
        """One realisation, seen from the origin to `size` (x, y or x, y, z) and simulated lazily.

        Clusters whose centres lie outside the window are included. The realisation depends on
        `seed` and `replicate` alone, and a larger window extends it.
        """
        return self._realise(Region.of_size(size, unit), seed, replicate)

    def truth(self, ndim: int = 2) -> dict[str, float]:
        """The exact values of what `measure` and `fit.thomas` estimate."""
        own = {"kappa": self.kappa, "sigma": self.sigma, "mu": self.mu}
        return {"intensity": self.kappa * self.mu, **own}

    def _realise(self, window: Region, seed: int, replicate: int) -> PointSource:
        return ThomasPoints(self, window, seed, replicate)

    def __repr__(self) -> str:
        return f"Thomas(kappa={self.kappa!r}, sigma={self.sigma!r}, mu={self.mu!r})"


class ThomasPoints(SimulatedPoints):
    def __init__(self, model: Thomas, window: Region, seed: int, replicate: int) -> None:
        super().__init__(model, window, seed, replicate, model.kappa * model.mu)
        self._reach = _CLUSTER_REACH * model.sigma
        if self._density * min(2 * self._reach, 1e100) ** window.ndim > 1e9:
            raise InputError(
                f"{model} has over 1e9 points in the clusters that reach one place. "
                "Check that kappa and sigma are in the same unit."
            )
        most = math.ceil(model.mu + 10 * math.sqrt(model.mu) + 20)
        self._size_law = pdtr(np.arange(most), model.mu)

    def _pieces(self, box: Box[float]) -> Iterator[Points]:
        process = PoissonProcess(self.model.kappa, self._key)
        around = box.grown((self._reach,) * box.ndim)
        for parents, marks in process.pieces(around, 2, max(AT_ONCE / max(self.model.mu, 1), 16)):
            sizes = self._size_law.searchsorted(marks[:, 0])
            yield Points(_offspring(parents.copy(), sizes, marks[:, 1].copy(), self.model.sigma))


@kernel
def _offspring(parents: Floats, sizes: Integers, seeds: Floats, sigma: float) -> Floats:
    """Each cluster draws from its own stream, so it is the same whichever box asks for it."""
    ndim = parents.shape[1]
    points, count = np.empty((sizes.sum(), ndim)), 0
    for parent in range(len(parents)):
        key = mix(np.uint64(seeds[parent] * 2.0**53))
        for child in range(sizes[parent]):
            near = True
            for axis in range(ndim):
                draw = 4 * child + axis // 2 * 2  # Box and Muller's method gives two axes a pair
                length = math.sqrt(-2 * math.log(uniform(key, draw)))
                step = length * math.cos(math.pi * (2 * uniform(key, draw + 1) - axis / 2))
                points[count, axis] = parents[parent, axis] + sigma * step
                near &= abs(step) < _CLUSTER_REACH
            count += near
    return points[:count]
