"""What realisations of point models share."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from vanhove_estimators.estimates import Floats
from vanhove_estimators.poisson import PoissonProcess, random_key
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.region import Region

MAX_POINTS = 10**13
_AT_ONCE = 2**19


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
        self._seed, self._replicate, self._density = seed, replicate, density
        self._key = random_key(seed, replicate)

    @abstractmethod
    def _pieces(self, box: Box[float]) -> Iterator[Floats]:
        """The points in a closed box in x, y, z order, and perhaps others, a few at a time."""

    def read(self, lo: Sequence[float], hi: Sequence[float]) -> Points:
        box, kept = self._clipped(lo, hi), [np.zeros((0, self.window.ndim))]
        if all(a <= b for a, b in zip(box.lo, box.hi, strict=True)):
            for xyz in self._pieces(box):
                inside = Points(xyz).in_box(box.lo, box.hi)
                if self.window.polygon is not None:
                    inside &= self.window.contains(xyz)
                kept.append(xyz if inside.all() else xyz.compress(inside, axis=0))
        return Points(np.concatenate(kept))

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        return self._density * self._clipped(lo, hi).size

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "seed": self._seed, "replicate": self._replicate}

    def _clipped(self, lo: Sequence[float], hi: Sequence[float]) -> Box[float]:
        return Box(tuple(lo), tuple(hi)) & Box(self.window.lo, self.window.hi)


def poisson_pieces(
    process: PoissonProcess, box: Box[float], marks: int, weight: float = 1.0
) -> Iterator[tuple[Floats, Floats]]:
    """The points in a closed box, and their marks, in pieces that fit memory `weight` times."""
    closed = Box(box.lo, tuple(math.nextafter(end, math.inf) for end in box.hi))
    side = (max(_AT_ONCE / weight, 16) / process.intensity) ** (1 / box.ndim)
    pieces = Grid(closed, (side,) * box.ndim)
    for index in Box.of_shape(pieces.shape).indices():
        piece = pieces[index]
        yield process.points(piece.lo, piece.hi, marks)
