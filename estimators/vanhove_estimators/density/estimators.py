"""The natural, kernel and Minkowski-content estimators at the nodes of a grid.

Each returns the estimates and their variances, stacked. What is undefined is NaN.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from vanhove_estimators.density.kernels import KERNELS, Kernel
from vanhove_estimators.density.mass_preserving import reweighted
from vanhove_estimators.density.nodes import Elements, Nodes
from vanhove_estimators.density.sets import Observed
from vanhove_estimators.geometry import unit_ball
from vanhove_tiling.arrays import Floats

Copies = Sequence[Observed]
#: What a variance comes from: independent copies, independent grains, or one copy's own scatter.
Errors = Literal["copies", "grains", "scatter"]
T = TypeVar("T")

CORRECTIONS = ("uniform", "diggle", "none")
ENOUGH_COPIES = 8
#: How many nodes a Minkowski estimate is averaged over, along the radius of the average.
AVERAGED_NODES = {2: 16, 3: 6}
_LATTICE_SIDE = {2: 1024, 3: 96}


def independent_units(copies: Copies) -> Errors:
    """Copies need no assumption, but a few of them say less than many grains."""
    if copies[0].has_grains and len(copies) < ENOUGH_COPIES:
        return "grains"
    return "copies" if len(copies) > 1 else "scatter"


def with_window(copies: Copies, fact: Callable[[Observed], T]) -> Iterator[tuple[Observed, T]]:
    """Each copy with a `fact` of its window, which is found once if they all have the same."""
    shared = [fact(copies[0])] if copies[0].fills_region else []
    for copy in copies:
        yield copy, shared[0] if shared else fact(copy)


@dataclass(frozen=True, kw_only=True)
class Estimator(ABC):
    """`radius` is a number, or a function of the arrays x, y[, z] that never exceeds `largest`."""

    radius: float | Callable[..., Floats]
    largest: float
    errors: Errors
    #: For errors from scatter: the variance a unit of density, where the window hides nothing.
    dispersion: float = 1.0

    @property
    def reach(self) -> float:
        """How far from a node the data matter."""
        return self.largest

    def longest_tile(self, ndim: int) -> float:
        return math.inf

    def radii(self, nodes: Nodes) -> Floats:
        radius = self.radius(*nodes.coordinates()) if callable(self.radius) else self.radius
        return np.full(nodes.shape, radius, np.float64)

    @abstractmethod
    def __call__(self, copies: Copies, nodes: Nodes) -> Floats: ...


class _Ratio:
    """The ratio of two sums over copies, and its variance from the differences between them."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._sums = np.zeros((6, *shape))

    def add(self, top: Floats, bottom: Floats) -> None:
        top = np.where(bottom > 0, top, 0.0)
        terms = (top, bottom, top * top, top * bottom, bottom * bottom, bottom > 0)
        for total, term in zip(self._sums, terms, strict=True):
            total += term

    @property
    def bottom(self) -> Floats:
        bottom: Floats = np.where(self._sums[1] > 0, self._sums[1], np.nan)
        return bottom

    @property
    def value(self) -> Floats:
        value: Floats = self._sums[0] / self.bottom
        return value

    @property
    def variance(self) -> Floats:
        _, _, tops, products, bottoms, count = self._sums
        residual = tops - 2 * self.value * products + self.value**2 * bottoms
        residual[residual < 1e-13 * tops] = 0
        variance: Floats = (
            residual * count / np.where(count > 1, count - 1, np.nan) / self.bottom**2
        )
        return variance


@dataclass(frozen=True, kw_only=True)
class KernelEstimator(Estimator):
    """The kernel's integral over the set, with one of the `CORRECTIONS` at the rim.

    With the uniform kernel it is the natural estimator.
    """

    kernel: Kernel
    correction: str

    def __call__(self, copies: Copies, nodes: Nodes) -> Floats:
        radii, ratio, squares = self.radii(nodes), _Ratio(nodes.shape), np.zeros(nodes.shape)
        whole, box = self.kernel.mass(len(nodes.axes), radii), nodes.around(float(radii.max()))
        for copy, support in with_window(copies, lambda c: c.support(nodes, radii, self.kernel)):
            groups = copy.elements(box)
            if self.correction == "diggle":
                groups = (reweighted(g, copy.region, self.largest, self.kernel) for g in groups)
            total, square = nodes.integrals(groups, radii, self.kernel)
            ratio.add(total, support if self.correction == "uniform" else whole * (support > 0))
            squares += square
        if self.errors == "copies":
            variance = ratio.variance
        elif self.errors == "grains":  # Campbell's theorem for the Poisson process of grains
            variance = squares / ratio.bottom**2
        else:
            variance = self.dispersion * ratio.value * whole / ratio.bottom
        return np.stack([ratio.value, variance])


def hits(copies: Copies, nodes: Nodes, radii: Floats) -> Iterator[tuple[Floats, Floats]]:
    """For each copy: where the ball lies in the window and meets the set, and where it lies in it.

    `radii` may have leading axes of its own.
    """
    reach = float(radii.max())
    for copy, clearance in with_window(copies, lambda c: c.clearance(nodes, reach)):
        fits = clearance >= radii * (1 - 1e-12)
        hit = fits & (copy.distances(nodes, reach) <= radii * (1 + 1e-12))
        yield hit.astype(np.float64), fits.astype(np.float64)


def tube(copies: Copies, radius: Floats | float) -> Floats:
    """The volume within `radius` of a flat set, for each unit of the set."""
    across = copies[0].region.ndim - copies[0].dimension
    return np.asarray(unit_ball(across) * np.asarray(radius) ** across)


@dataclass(frozen=True, kw_only=True)
class MinkowskiEstimator(Estimator):
    """The share of copies that come within the radius, over the cross-section of that tube.

    Only balls that lie in the window count: the chance of a hit is not in proportion to the part
    of the ball that is seen. With `average`, hits are pooled over the places that near.
    """

    average: float | None = None

    @property
    def reach(self) -> float:
        return self.largest + (self.average or 0.0)

    def longest_tile(self, ndim: int) -> float:
        """Averaged hits are found on a finer lattice, of which a tile can hold only so much."""
        return (self.average or math.inf) * _LATTICE_SIDE[ndim] / AVERAGED_NODES[ndim]

    def __call__(self, copies: Copies, nodes: Nodes) -> Floats:
        if self.average is not None:
            return self._averaged(copies, nodes, self.average)
        radii, ratio = self.radii(nodes), _Ratio(nodes.shape)
        for hit, fits in hits(copies, nodes, radii):
            ratio.add(hit, fits)
        return np.stack(
            [ratio.value / tube(copies, radii), ratio.variance / tube(copies, radii) ** 2]
        )

    def _averaged(self, copies: Copies, nodes: Nodes, average: float) -> Floats:
        ndim, ratio = len(nodes.axes), _Ratio(nodes.shape)
        lattice = _lattice(copies[0], nodes, average)
        places = np.stack(lattice.coordinates(), -1).reshape(-1, 1, ndim)
        radii, spans = self.radii(lattice), np.full(nodes.shape, average)

        def pooled(values: Floats) -> Floats:
            some = np.flatnonzero(values)
            group = Elements.of(places[some], values.ravel()[some])
            return nodes.integrals([group], spans, KERNELS["uniform"])[0]

        counts = np.zeros(0)
        seen = with_window(copies, lambda c: c.clearance(nodes, 0.0) >= 0)
        for (hit, fits), (copy, inside) in zip(hits(copies, lattice, radii), seen, strict=True):
            if not (counts.size and copy.fills_region):
                counts = pooled(fits) * inside
            ratio.add(pooled(hit / tube(copies, radii)), counts)
        if self.errors == "copies":
            return np.stack([ratio.value, ratio.variance])
        variance = self.dispersion * ratio.value * averaged_count(ndim) / ratio.bottom
        return np.stack([ratio.value, variance])


def averaged_count(ndim: int) -> float:
    return float(unit_ball(ndim) * AVERAGED_NODES[ndim] ** ndim)


def _lattice(copy: Observed, nodes: Nodes, average: float) -> Nodes:
    """The nodes near `nodes` of one lattice that covers the whole window."""
    extent = copy.region.extent
    box, axes = nodes.around(average) & extent, []
    for start, length, lo, hi in zip(extent.lo, extent.shape, box.lo, box.hi, strict=True):
        count = math.ceil(length / average * AVERAGED_NODES[box.ndim])
        step = length / count
        first, last = math.floor((lo - start) / step), math.ceil((hi - start) / step)
        axes.append(start + step * (np.arange(first, min(last, count)) + 0.5))
    return Nodes(tuple(axes))
