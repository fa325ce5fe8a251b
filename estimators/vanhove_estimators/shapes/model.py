"""The Boolean model of segments, and its realisations as lazy sources."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from vanhove_estimators.laws import law_from
from vanhove_estimators.poisson import PoissonProcess, random_key
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, listed, number, positive, whole
from vanhove_tiling.grid import Box
from vanhove_tiling.region import Region
from vanhove_tiling.rim import clipped
from vanhove_tiling.shape_mask import ShapeMask
from vanhove_tiling.shapes import Shapes, ShapeSource
from vanhove_tiling.source import Source

MAX_GERMS = 10**13
MAX_GERMS_IN_REACH = 10**7

_GERMS_AT_ONCE = 2**15
_SURVEY_SIDE = {2: 257, 3: 41}
_HEADROOM = 1.25


@dataclass(frozen=True)
class _Monomial:
    scale: float
    powers: tuple[int, ...]

    @staticmethod
    def of(table: Mapping[str, Any]) -> _Monomial:
        if table.keys() != {"scale", "powers"}:
            raise InputError(
                f"intensity is {dict(table)}. For 700 x², give {{ scale = 700, powers = [2, 0] }}."
            )
        powers = tuple(whole("powers", power, 0) for power in listed(table["powers"]))
        return _Monomial(positive("scale", table["scale"]), powers)

    def __call__(self, *xyz: Floats) -> Any:
        if len(xyz) != len(self.powers):
            raise InputError(f"The intensity has {len(self.powers)} powers. Give one an axis.")
        return self.scale * math.prod(np.abs(v) ** k for v, k in zip(xyz, self.powers, strict=True))


class Segments:
    """Independent segments that start at the points of a Poisson process.

    Args:
        intensity: Germs a unit area or volume: a number; a function of the arrays x, y[, z]; or
            `{"scale": 700, "powers": [2, 0]}` for 700 |x|² |y|⁰. It must hold outside the window
            too, as far as a segment can reach.
        length: A number, or a law such as `{"law": "uniform", "low": 0, "high": 0.2}`.
        angle: Degrees from x towards y. By default all directions are alike.
        maximum: A bound on an intensity that varies. By default it is found on a grid over the
            window, and then a larger window need not extend a smaller one.

    Examples:
        >>> length = {"law": "uniform", "low": 0, "high": 0.2}
        >>> model = Segments(lambda x, y: 700 * x**2, length, angle=0)
        >>> round(float(model.mean_density(0.5, 0.5)), 6)
        13.3
    """

    def __init__(
        self,
        intensity: float | Callable[..., Any] | Mapping[str, Any],
        length: float | Mapping[str, Any],
        *,
        angle: float | None = None,
        maximum: float | None = None,
    ) -> None:
        self.intensity: Any = intensity
        if isinstance(intensity, Mapping):
            self.intensity = _Monomial.of(intensity)
        elif not callable(intensity):
            self.intensity = positive("intensity", intensity)
            if maximum is not None:
                raise InputError("maximum is for an intensity that varies. Leave it out.")
        self._maximum = None if maximum is None else positive("maximum", maximum)
        self._length = law_from("length", length)
        self._angle = None if angle is None else number("angle", angle)

    def sample(
        self,
        size: Sequence[float],
        seed: int = 0,
        *,
        replicate: int = 0,
        unit: str | None = None,
        window: Any = None,
        pixel_size: float | Sequence[float] | None = None,
    ) -> Source:
        """One realisation, seen from the origin to `size` and simulated lazily.

        Segments whose germs lie outside are included. A shapely polygon as `window` keeps only
        that part of the box. With `pixel_size` it is a mask of the pixels that segments cross.
        """
        region = Region.of_size(size, unit)
        if window is not None:
            region = _narrowed(region, window)
        segments = SimulatedSegments(self, region, seed, replicate)
        return segments if pixel_size is None else ShapeMask(segments, pixel_size)

    def truth(self, ndim: int = 2) -> dict[str, float]:
        """The exact values of what `measure` and `density` estimate, if the model is stationary."""
        if callable(self.intensity):
            return {}
        return {"length_density": self.intensity * self._length.moment(1)}

    def mean_density(self, *xyz: ArrayLike) -> Floats:
        """The expected length a unit area or volume at x, y[, z], by Gaussian quadrature."""
        nodes, weights = _unit_quadrature(6)
        return self._behind(xyz, nodes, weights, power=1)

    def _end_intensity(self, *xyz: ArrayLike) -> Floats:
        """The intensity of ends, of which each segment has two."""
        return self._behind(xyz, np.array([0.0, 1.0]), np.ones(2), power=0)

    def _behind(
        self, xyz: Sequence[ArrayLike], shares: Floats, weights: Floats, power: int
    ) -> Floats:
        """The mean of lengthᵖᵒʷᵉʳ Σ weight f(x - share · segment), with f the germ intensity."""
        places = np.stack(np.broadcast_arrays(*xyz), -1).astype(np.float64)
        if not callable(self.intensity):
            mean = self.intensity * self._length.moment(power) * weights.sum()
            return np.full(places.shape[:-1], mean)
        (u, chances), ndim = _unit_quadrature(16), places.shape[-1]
        turns, heights, odds = (np.arange(12) + 0.5) / 12, *_unit_quadrature(4 if ndim == 3 else 1)
        total = np.zeros(places.shape[:-1])
        lengths = self._length.quantile(u)
        steps, mass = np.outer(lengths, shares), np.outer(chances * lengths**power, weights)
        turns = turns if self._angle is None else turns[:1]
        for turn, (height, odd) in itertools.product(turns, zip(heights, odds, strict=True)):
            direction = self._directions(np.array([turn]), np.array([height]), ndim)
            germs = places[..., None, :] - steps.reshape(-1, 1) * direction
            total += self._germ_intensity(germs) @ mass.ravel() * odd / len(turns)
        return total

    def _directions(self, turn: Floats, height: Floats, ndim: int) -> Floats:
        """Unit vectors from two uniform numbers each."""
        fixed = self._angle is not None
        angle = np.full_like(turn, math.radians(self._angle or 0)) if fixed else 2 * np.pi * turn
        z = np.zeros_like(turn) if fixed or ndim == 2 else 2 * height - 1
        flat = np.sqrt(1 - z * z)
        return np.column_stack([flat * np.cos(angle), flat * np.sin(angle), z][:ndim])

    def _germ_intensity(self, places: Floats) -> Floats:
        given = np.asarray(self.intensity(*np.moveaxis(places, -1, 0)), np.float64)
        if not (np.isfinite(given) & (given >= 0)).all():
            raise InputError(
                "The intensity is negative or not a number somewhere. Define it on the window, "
                "and as far outside as the longest segment."
            )
        return np.broadcast_to(given, places.shape[:-1])

    def __repr__(self) -> str:
        intensity = "varying" if callable(self.intensity) else self.intensity
        angle = "" if self._angle is None else f", angle={self._angle}"
        return f"Segments(intensity={intensity}, length={self._length.describe()}{angle})"


def _unit_quadrature(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _narrowed(region: Region, polygon: Any) -> Region:
    if region.ndim == 2 and isinstance(polygon, shapely.Geometry) and polygon.is_valid:
        parts = shapely.get_parts(polygon.intersection(shapely.box(*region.lo, *region.hi)))
        if (areal := parts[shapely.area(parts) > 0]).size:
            return Region.of_polygon(shapely.union_all(areal), unit=region.unit)
    raise InputError(
        "The window of a model is a valid shapely polygon that overlaps its planar size. "
        "Otherwise write the model with `vanhove simulate`, and open that with the window."
    )


class SimulatedSegments(ShapeSource):
    """A realisation of `Segments`, by thinning a stationary process of germs."""

    form = "lines"
    model: Segments

    def __init__(self, model: Segments, window: Region, seed: int, replicate: int) -> None:
        self.model, self.window, self.name = model, window, repr(model)
        self.realisation = seed, replicate
        self._reach = (model._length.high,) * window.ndim
        bound, self._mean = self._survey()
        if (
            bound * window.extent.size > MAX_GERMS
            or bound * min(2 * self._reach[0], 1e100) ** window.ndim > MAX_GERMS_IN_REACH
        ):
            raise InputError(
                f"{model} has over {MAX_GERMS:.0e} germs, or over {MAX_GERMS_IN_REACH:,} within "
                "reach of one place. Check that intensity, length and size are in the same unit."
            )
        self._germs = PoissonProcess(bound, random_key(seed, replicate))

    def groups(self, lo: Sequence[float], hi: Sequence[float]) -> Iterator[Shapes]:
        around = (Box(tuple(lo[::-1]), tuple(hi[::-1])) & self.window.extent).grown(self._reach)
        for germs, marks in self._germs.pieces(around, 4, _GERMS_AT_ONCE):
            segments = self._segments(germs[:, ::-1], marks)
            pieces, kept = clipped(segments.parts, self.window)
            yield replace(segments[kept], parts=pieces).meeting(lo, hi)

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        box = Box(tuple(lo), tuple(hi)) & Box(self.window.lo, self.window.hi)
        return 2 * self._mean * box.size

    def _segments(self, germs: Floats, marks: Floats) -> Shapes:
        model = self.model
        if callable(model.intensity):
            chance = model._germ_intensity(germs) / self._germs.intensity
            if (chance > 1).any():
                raise InputError(
                    f"The intensity exceeds its bound {self._germs.intensity:g} within reach of "
                    "the window. Give a larger maximum."
                )
            kept = marks[:, 3] < chance
            germs, marks = germs[kept], marks[kept]
        spans = model._directions(marks[:, 1], marks[:, 2], self.window.ndim)
        tips = germs + model._length.quantile(marks[:, 0])[:, None] * spans
        return Shapes(np.stack([germs, tips], 1), (marks[:, 3] * 2**52).astype(np.int64))

    def _survey(self) -> tuple[float, float]:
        """A bound on the intensity, and about its mean."""
        if not callable(self.model.intensity):
            return self.model.intensity, self.model.intensity
        box = Box(self.window.lo, self.window.hi).grown(self._reach)
        axes = np.linspace(box.lo, box.hi, _SURVEY_SIDE[box.ndim]).T
        values = self.model._germ_intensity(np.moveaxis(np.array(np.meshgrid(*axes)), 0, -1))
        bound = self.model._maximum or _HEADROOM * float(values.max())
        return positive("The highest intensity", bound), float(values.mean())
