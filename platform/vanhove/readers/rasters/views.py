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


class SomePlanes(Raster):
    """A list of a volume's planes as a volume, or one of them as an image."""

    def __init__(self, volume: Raster, planes: int | list[int]) -> None:
        self.take_after(volume)
        self._volume, self._planes, self.depth_doubt = volume, planes, None
        if isinstance(planes, list):
            self.shape = (len(planes), *volume.shape[1:])
        else:
            self.shape, self.chunks = volume.shape[1:], volume.chunks and volume.chunks[1:]

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for box in boxes:
            planes = self._planes
            numbers = planes[box.slices()[0]] if isinstance(planes, list) else [planes]
            deep = [Box((i, *box.lo[-2:]), (i + 1, *box.hi[-2:])) for i in numbers]
            yield Values.joined(list(self._volume.read(deep)), box.shape)


def squeezed(raster: Raster) -> Raster:
    """Without the axes of one channel or one time that tools such as ilastik add."""
    kept = [axis for axis, n in enumerate(raster.shape) if n > 1]
    is_padded = len(raster.shape) > 3 or raster.shape[2:] == (1,)
    return _Squeezed(raster, kept) if is_padded and len(kept) in (2, 3) else raster


class _Squeezed(Raster):
    def __init__(self, raster: Raster, kept: list[int]) -> None:
        self.take_after(raster)
        self._raster, self._kept = raster, kept
        self.shape = tuple(raster.shape[axis] for axis in kept)
        self.chunks = raster.chunks and tuple(raster.chunks[axis] for axis in kept)

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        padded = self._raster.read([self._padded(box) for box in boxes])
        for box, values in zip(boxes, padded, strict=True):
            yield Values.joined([values], box.shape)

    def _padded(self, box: Box[int]) -> Box[int]:
        lo, hi = [0] * len(self._raster.shape), [1] * len(self._raster.shape)
        for axis, start, stop in zip(self._kept, box.lo, box.hi, strict=True):
            lo[axis], hi[axis] = start, stop
        return Box(tuple(lo), tuple(hi))
