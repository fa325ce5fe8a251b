"""Sources seen through another window."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vanhove_tiling.bits import Bits
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.masks import MaskSource, Planes
from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.region import Region
from vanhove_tiling.source import Demand
from vanhove_tiling.window import PixelWindow


class Cropped(MaskSource):
    """The part of a mask that lies in `box`."""

    def __init__(self, whole: MaskSource, box: Box[int]) -> None:
        self.name, self.locations = whole.name, whole.locations
        self.window, self._whole, self._box = whole.window.cropped(box), whole, box

    def for_pass(self, tiles: Grid[int], demand: Demand) -> MaskSource:
        ready = self._whole.for_pass(Grid(self._whole.window.extent, tiles.side), demand)
        return Cropped(ready, self._box)

    def read(self, box: Box[int]) -> Planes:
        moved = Planes.empty(box.shifted(self._box.lo))
        moved.add(self._box, self._whole.read(moved.box & self._box))
        return Planes(Bits(box, moved.foreground.words), Bits(box, moved.valid.words))


class Held(MaskSource):
    """A mask in memory, a bit a pixel."""

    def __init__(self, name: str, window: PixelWindow, planes: Planes) -> None:
        self.name, self.window, self.planes = name, window, planes

    def read(self, box: Box[int]) -> Planes:
        planes = Planes.empty(box)
        planes.add(box, self.planes)
        return planes


class WithHoles(MaskSource):
    """A mask in the window of `like`, which has its shape; `holed` says whether that has holes."""

    def __init__(self, mask: MaskSource, like: MaskSource, holed: bool) -> None:
        self.name, self.model, self.window = mask.name, mask.model, like.window
        self._mask, self._holes = mask, like if holed else None

    def for_pass(self, tiles: Grid[int], demand: Demand) -> MaskSource:
        ready = copy.copy(self)
        ready._mask = self._mask.for_pass(tiles, demand)
        ready._holes = self._holes and self._holes.for_pass(tiles, demand)
        return ready

    def read(self, box: Box[int]) -> Planes:
        planes = self._mask.read(box)
        if self._holes is None:
            return planes
        valid = self._holes.read(box).valid.cropped(planes.box).words
        return Planes(*(Bits(p.box, p.words & valid) for p in (planes.foreground, planes.valid)))


class Placed(PointSource):
    """Points moved by `offset`, of which those in `window` are kept."""

    def __init__(self, points: PointSource, window: Region, offset: Sequence[float]) -> None:
        self.name, self.model, self.marks = points.name, points.model, points.marks
        self.window, self._points, self._offset = window, points, np.array(offset)

    def read(self, lo: Sequence[float], hi: Sequence[float]) -> Points:
        slack = 1e-12 * np.abs([self.window.lo, self.window.hi]).max()
        found = self._points.read(
            tuple(lo - self._offset - slack), tuple(hi - self._offset + slack)
        )
        moved = replace(found, xyz=found.xyz + self._offset)
        return moved[moved.in_box(lo, hi) & self.window.contains(moved.xyz)]

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        return self._points.count(tuple(lo - self._offset), tuple(hi - self._offset))
