"""Rasters seen otherwise than they are stored."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vanhove.readers.rasters.raster import Raster, Values
from vanhove.readers.units import DEGREES
from vanhove_tiling.grid import Box


def north_up(raster: Raster, always: bool = False) -> Raster:
    """A map with north at the top and east to the right, so that storage order changes nothing.

    An array without a CRS is no map, and keeps its order unless `always`.
    """
    place = raster.georeference
    if place.transform is None or not (always or place.crs or place.unit == DEGREES):
        return raster
    a, b, _, d, e, _ = place.transform
    axes = tuple(axis for axis, wrong in ((-2, e > 0), (-1, a < 0)) if wrong)
    return _Flipped(raster, axes) if axes and not b and not d else raster


class _Flipped(Raster):
    def __init__(self, raster: Raster, axes: tuple[int, ...]) -> None:
        self.take_after(raster)
        self.streams = False  # its slices would come in the wrong order
        self._raster, self._axes = raster, axes
        a, b, c, d, e, f = raster.georeference.transform or (1, 0, 0, 0, 1, 0)
        if -2 in axes:
            e, f = -e, f + e * self.shape[-2]
        if -1 in axes:
            a, c = -a, c + a * self.shape[-1]
        self.georeference = replace(raster.georeference, transform=(a, b, c, d, e, f))

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for values in self._raster.read([self._mirrored(box) for box in boxes]):
            absent = None if values.absent is None else np.flip(values.absent, self._axes)
            yield Values(np.flip(values.data, self._axes), absent)

    def _mirrored(self, box: Box[int]) -> Box[int]:
        lo, hi = list(box.lo), list(box.hi)
        for axis in self._axes:
            lo[axis], hi[axis] = self.shape[axis] - hi[axis], self.shape[axis] - lo[axis]
        return Box(tuple(lo), tuple(hi))
