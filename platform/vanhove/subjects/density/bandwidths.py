"""The choice of a bandwidth for `vanhove.density`, and the passes that it takes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from vanhove.subjects.density.passes import Passes
from vanhove_estimators.bandwidth_search import Search
from vanhove_estimators.density import minkowski_search
from vanhove_estimators.density.binned import Binned, Binning, largest_bandwidth, lattice_of
from vanhove_estimators.density.estimators import (
    Estimator,
    KernelEstimator,
    MinkowskiEstimator,
    averaged_count,
    independent_units,
)
from vanhove_estimators.density.kernels import KERNELS, Kernel
from vanhove_estimators.density.nodes import Nodes
from vanhove_estimators.density.optima import Optimum
from vanhove_estimators.poisson import random_key
from vanhove_tiling.errors import InputError, positive, unknown
from vanhove_tiling.grid import Grid
from vanhove_tiling.region import Region
from vanhove_tiling.simplices import Indices

RULES = ("cv", "plugin", "optimal", "pointwise")

_STREAM = 7  # apart from those that simulated the data
_SEARCHED_NODES = {2: 128, 3: 24}
_SOUND_PIXELS = 5  # times the finest bandwidth of a mask


@dataclass
class Chooser:
    """Builds an estimator from a bandwidth or a rule, and notes what there is to tell of it."""

    passes: Passes
    seed: int
    #: The share of the window that a mask or polygons cover.
    coverage: float
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def kernel(self, bandwidth: object, kernel: Kernel, correction: str) -> Estimator:
        if bandwidth == "cv":
            bandwidth = self._noted("cv", self._binned.cross_validation(kernel))
        elif bandwidth == "plugin":
            bandwidth = self._noted("plugin", self._binned.plug_in(kernel))
        radius, largest = self._radius(bandwidth, kernel)
        errors = independent_units(self.passes.copies)
        return KernelEstimator(
            radius=radius, largest=largest, errors=errors, kernel=kernel, correction=correction
        )

    def minkowski(self, bandwidth: object, average: object) -> Estimator:
        copies = self.passes.copies
        span = None if average is None else self._length("average", average)
        if bandwidth in ("cv", "plugin"):
            if span is None and len(copies) == 1:
                span = self._binned.cross_validation(KERNELS["uniform"]).best
            bandwidth = self._noted(
                bandwidth, self._search_hits(bandwidth, span is not None), False
            )
        radius, largest = self._radius(bandwidth, None)
        if span is None and len(copies) == 1:
            self.warnings.append(
                "From one copy the Minkowski estimate at a place has only two values, and no "
                "error. Give --average R to pool the places within R."
            )
        if largest < _SOUND_PIXELS * copies[0].finest:
            self.warnings.append(
                "The bandwidth is under 10 pixels, where the Minkowski estimate depends on how "
                "the boundary lies on the pixels. Prefer the kernel estimator."
            )
        pooled = span is not None and len(copies) == 1
        return MinkowskiEstimator(
            radius=radius, largest=largest, errors="scatter" if pooled else "copies", average=span
        )

    def with_errors(self, estimator: Estimator) -> Estimator:
        if estimator.errors != "scatter":
            return estimator
        dispersion = _dispersion(self.passes, estimator)
        if math.isnan(dispersion):
            self.warnings.append(
                "There are no standard errors: the window is too small, or too empty, to compare "
                "estimates at different places."
            )
        return replace(estimator, dispersion=dispersion)

    def _radius(self, bandwidth: object, kernel: Kernel | None) -> tuple[Any, float]:
        """A number or a function of place, and its largest value."""
        if not isinstance(bandwidth, str):
            radius = self._length("bandwidth", bandwidth)
            return radius, radius
        if bandwidth not in RULES:
            raise unknown("bandwidth", bandwidth, RULES)
        region, copies = self.passes.region, self.passes.copies
        model = copies[0].source.model if copies[0].has_grains else None
        optimum = Optimum(model, region, len(copies), kernel)
        if bandwidth == "pointwise":
            return optimum.pointwise, largest_bandwidth(region)
        radius = optimum.overall()
        if radius == largest_bandwidth(region):
            self._warn_of_cap("optimal", radius)
        return radius, radius

    def _length(self, name: str, given: object) -> float:
        region, finest = self.passes.region, self.passes.copies[0].finest
        length = proportionate(name, given, region)
        if length < finest:
            raise InputError(
                f"{name} is {length:g} {region.unit}, which is under two pixels. "
                f"Give at least {finest:g}."
            )
        return length

    @cached_property
    def _lattice(self) -> Grid[float]:
        return lattice_of(self.passes.copies)

    @cached_property
    def _binned(self) -> Binned:
        copies, lattice = self.passes.copies, self._lattice
        self.details["seed"] = self.seed
        job = Binning(lattice, random_key(self.seed, 0, _STREAM))
        sums = self.passes.whole(job, Nodes.centres(lattice), 0.0, "Binning")
        if not sums[1:].any():
            raise InputError(
                "The window holds nothing to choose a bandwidth from. Check --window, or give a "
                "number for --bandwidth."
            )
        if independent_units(copies) != "scatter":
            return Binned(sums, lattice, copies)
        # A boundary is correlated over about two mean chords of the rarer phase.
        chord = min(self.coverage, 1 - self.coverage) * sums[0].sum() / sums[1:].sum()
        return Binned(
            sums, lattice, copies, 2 * chord * (math.pi if lattice.extent.ndim == 2 else 4)
        )

    def _search_hits(self, rule: object, averaged: bool) -> Search:
        copies, binned, ndim = self.passes.copies, self._binned, self.passes.region.ndim
        every = [
            slice(n // _SEARCHED_NODES[ndim] // 2, None, -(-n // _SEARCHED_NODES[ndim]))
            for n in binned.mass.shape
        ]
        centres = Nodes.centres(self._lattice).axes
        nodes = Nodes(tuple(axis[part] for axis, part in zip(centres, every, strict=True)))
        radii = minkowski_search.candidates(copies, binned.mean)
        job = partial(minkowski_search.hit_shares, radii)
        shares = self.passes.whole(job, nodes, radii[-1], "Counting hits")
        if np.isnan(shares).all():
            raise InputError(
                f"No ball of radius {radii[0]:g} fits in the window. Use the kernel estimator."
            )
        if averaged or rule == "plugin":
            trials = len(copies) * (averaged_count(ndim) if averaged else 1)
            return minkowski_search.as_stationary(copies, radii, shares, binned.mean, trials)
        kernel = KERNELS["epanechnikov"]
        pilot = binned.smoothed(kernel, binned.cross_validation(kernel).best)[tuple(every)]
        return minkowski_search.against_pilot(copies, radii, shares, pilot)

    def _noted(self, rule: object, search: Search, on_lattice: bool = True) -> float:
        self.details["bandwidth_search"] = {rule: search.facts()}
        if on_lattice and search.best == search.radii[-1]:
            self._warn_of_cap(rule, search.best)
        elif search.best in (search.radii[0], search.radii[-1]):
            self.warnings.append(
                f"The {rule} bandwidth stopped at the end of its range, {search.best:.6g}."
                + " The set has finer detail, or its objects cluster or repeat." * on_lattice
            )
        return search.best

    def _warn_of_cap(self, rule: object, radius: float) -> None:
        self.warnings.append(
            f"The {rule} bandwidth stopped at its cap, {radius:.6g}: the density may be constant."
        )


def proportionate(name: str, given: object, region: Region) -> float:
    """The option `name` as a length that could be meant for this window."""
    length, longest = positive(name, given), region.sides.max()
    if not 1e-9 * longest <= length <= 1e3 * longest:
        raise InputError(
            f"{name} is {length:g}, out of all proportion to the window. "
            f"Give it in the data's units ({region.unit})."
        )
    return length


def _dispersion(passes: Passes, estimator: Estimator) -> float:
    """The scale of the errors of one copy without grains, from how its estimates differ.

    Three balls that touch in a row are nearly independent, and their second difference has no
    linear trend. Balls too large for many rows are shrunk, and the variance scaled by volume.
    """
    extent, name = passes.region.extent, "radius"
    span = estimator.largest
    if isinstance(estimator, MinkowskiEstimator) and estimator.average:
        name, span = "average", estimator.average
    small = min(span, max(largest_bandwidth(passes.region) / 6, passes.copies[0].finest))
    changes: dict[str, Any] = {name: small}
    trial = replace(estimator, **changes)
    numbers = [_rows_of_three(length / (2 * small), extent.ndim) for length in extent.shape]
    starts = zip(extent.lo, extent.shape, numbers, strict=True)
    nodes = Nodes(tuple(lo + min(small, n / 2) + 2 * small * i for lo, n, i in starts))
    values, variances = passes.whole(
        trial, nodes, small, "Finding errors", trial.longest_tile(extent.ndim)
    )
    seen = expected = 0.0
    for axis, index in enumerate(numbers):
        first = np.flatnonzero(index[2:] - index[:-2] == 2)
        a, b, c = (values.take(first + k, axis) for k in range(3))
        u, v, w = (variances.take(first + k, axis) for k in range(3))
        seen, expected = seen + np.nansum((a - 2 * b + c) ** 2), expected + np.nansum(u + 4 * v + w)
    scale = (small / span) ** extent.ndim
    return seen / expected * scale if expected else math.nan


def _rows_of_three(places: float, ndim: int) -> Indices:
    """All whole numbers below `places`, or runs of three spread among them."""
    count, most = max(int(places), 1), 32 if ndim == 2 else 8
    if count <= 3 * most:
        return np.arange(count)
    return (np.arange(most)[:, None] * (count - 3) // (most - 1) + np.arange(3)).ravel()
