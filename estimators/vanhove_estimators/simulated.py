"""What realisations of point models share."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vanhove_estimators.poisson import random_key
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box
from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.region import Region

MAX_POINTS = 10**13


class SimulatedPoints(PointSource):
    """A realisation of a model in a window, which may be any box or polygon."""

    def __init__(
        self, model: Any, window: Region, seed: int, replicate: int, density: float
    ) -> None:
        """`density` is that of the points to be drawn, before any are thinned out."""
        if not density * window.extent.size <= MAX_POINTS:
            raise InputError(
                f"{model} needs {density * window.extent.size:.3g} points in this window, and the "
                f"limit is {MAX_POINTS:.0e}. Check that the intensity and size share a unit."
            )
        self.model, self.name, self.window = model, repr(model), window
        self.realisation, self._density = (seed, replicate), density
        self._key = random_key(seed, replicate)

    @abstractmethod
    def _pieces(self, box: Box[float]) -> Iterator[Points]:
        """The points in a half-open box in x, y, z order, and perhaps others, a few at a time."""

    def read(self, lo: Sequence[float], hi: Sequence[float]) -> Points:
        box, kept = self._clipped(lo, hi), []
        if all(a <= b for a, b in zip(box.lo, box.hi, strict=True)):
            closed = Box(box.lo, tuple(math.nextafter(end, math.inf) for end in box.hi))
            for points in self._pieces(closed):
                inside = points.in_box(box.lo, box.hi)
                if self.window.polygon is not None:
                    inside &= self.window.contains(points.xyz)
                kept.append(points if inside.all() else points[inside])
        found = Points.joined(kept) if kept else Points.none(box.ndim, self.marks)
        return replace(found, xyz=np.ascontiguousarray(found.xyz), rows=None)

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        return self._density * self._clipped(lo, hi).size

    def _clipped(self, lo: Sequence[float], hi: Sequence[float]) -> Box[float]:
        return Box(tuple(lo), tuple(hi)) & Box(self.window.lo, self.window.hi)
