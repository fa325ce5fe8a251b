"""Discs as points with a radius: simulated, seen through a window, and painted on pixels."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from vanhove_estimators.boolean.painting import paint_balls
from vanhove_estimators.laws import Law
from vanhove_estimators.poisson import PoissonProcess
from vanhove_estimators.simulated import SimulatedPoints
from vanhove_tiling.bits import Bits, spatial
from vanhove_tiling.grid import Box
from vanhove_tiling.masks import MaskSource, Planes
from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.region import Region
from vanhove_tiling.window import PixelWindow


class SimulatedDiscs(SimulatedPoints):
    """The discs of a Boolean model whose centres lie in a window: those that its masks show."""

    marks = ("radius",)
    realisation: tuple[int, int]

    def __init__(self, model: Any, law: Law, window: Region, seed: int, replicate: int) -> None:
        super().__init__(model, window, seed, replicate, model.intensity)
        self._law = law

    def union(self) -> DiscUnion:
        """All of the realisation that reaches the window."""
        around = Box(self.window.lo, self.window.hi).grown((self._law.high,) * 2)
        wider = Region(around.lo, around.hi)
        discs = SimulatedDiscs(self.model, self._law, wider, *self.realisation)
        return DiscUnion(discs, self.window, self._law.high)

    def _pieces(self, box: Box[float]) -> Iterator[Points]:
        germs = PoissonProcess(self._density, self._key)
        for places, marks in germs.pieces(Box(box.lo[::-1], box.hi[::-1]), marks=1):
            yield Points(places[:, ::-1], {"radius": self._law.quantile(marks[:, 0])})


class DiscUnion(PointSource):
    """Discs seen through a window. Unlike other points, those outside it are read too."""

    marks = ("radius",)

    def __init__(self, discs: PointSource, window: Region, largest: float) -> None:
        self.name, self.model, self.locations = discs.name, discs.model, discs.locations
        self.window, self.largest, self._discs = window, largest, discs

    def for_pass(self) -> Self:
        ready = copy.copy(self)
        ready._discs = self._discs.for_pass()
        return ready

    def read(self, lo: Sequence[float], hi: Sequence[float]) -> Points:
        return self._discs.read(lo, hi)

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        return self._discs.count(lo, hi)


class DiscMask(MaskSource):
    """The pixels whose centres lie in the union."""

    def __init__(self, union: DiscUnion, pixel: float) -> None:
        shape = tuple(max(math.floor(length / pixel), 1) for length in union.window.extent.shape)
        self.window = PixelWindow(shape, (pixel, pixel), unit=union.window.unit)
        self.name, self._union = union.name, union

    def read(self, box: Box[int]) -> Planes:
        planes, seen, region = Planes.empty(box), box & self.window.extent, self._union.window
        pixel, origin, reach = self.window.spacing[0], np.array(region.lo), self._union.largest
        lo, hi = (origin + pixel * np.array(end[::-1]) for end in (seen.lo, seen.hi))
        discs = self._union.read(tuple(lo - reach), tuple(hi + reach))
        frame = np.array(spatial(box.lo)), np.array(spatial(seen.lo)), np.array(spatial(seen.hi, 1))
        centres, spacing = (discs.xyz - origin)[:, ::-1].copy(), np.array([1.0, pixel, pixel])
        paint_balls(planes.foreground.words, frame, spacing, centres, discs.marks["radius"].copy())
        places = origin + pixel * (np.indices(seen.shape).reshape(2, -1).T + seen.lo + 0.5)[:, ::-1]
        planes.valid.add(seen, Bits.pack(region.contains(places).reshape(seen.shape), seen))
        return Planes(Bits(box, planes.foreground.words & planes.valid.words), planes.valid)
