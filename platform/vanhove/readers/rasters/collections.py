"""Many images as one raster: a mosaic of georeferenced ones, or a volume of slices."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vanhove.readers.locations import numbering_gap
from vanhove.readers.rasters.raster import Raster, Values
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box

_OFF_GRID = 0.01  # of a pixel


def combine(images: Sequence[Raster], name: str) -> Raster:
    first = images[0]
    for image in images:
        if len(image.shape) != 2:
            raise InputError(f"{image.name} is a volume by itself. Give it alone.")
        if image.dtype != first.dtype or repr(image.nodata) != repr(first.nodata):
            raise InputError(
                f"{image.name} ({image.dtype}, nodata {image.nodata}) does not match {first.name} "
                f"({first.dtype}, nodata {first.nodata}). Save them alike."
            )
    places = {(image.georeference.transform, image.shape) for image in images}
    is_mosaic = first.georeference.crs or len({transform for transform, _ in places}) > 1
    raster = _Mosaic(images) if is_mosaic else _Slices(images)
    raster.name, raster.dtype, raster.nodata = name, first.dtype, first.nodata
    raster.has_bands, raster.greys = first.has_bands, first.greys
    raster.locations = tuple(location for image in images for location in image.locations)
    return raster


class _Slices(Raster):
    format = "slices"

    def __init__(self, images: Sequence[Raster]) -> None:
        self._images, first = images, images[0]
        for image in images:
            if image.shape != first.shape:
                raise InputError(
                    f"The slice {image.name} has shape {image.shape}, and {first.name} has "
                    f"{first.shape}. Keep only the slices of one volume."
                )
        if gap := numbering_gap([image.name for image in images]):
            raise InputError(
                f"The slices {gap}. Restore the missing ones, or number the files evenly."
            )
        self.shape, self.chunks = (len(images), *first.shape), (1, *first.shape)
        if first.georeference.transform:
            self.georeference = first.georeference
            self.scale_doubt = (
                "The slices do not say how far apart they are, so that is taken to be the width "
                "of a pixel. Give --pixel-size X,Y,Z otherwise."
            )

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for box in boxes:
            images, plane = self._images[box.slices()[0]], Box(box.lo[1:], box.hi[1:])
            parts = [part for image in images for part in image.read([plane])]
            data = np.stack([part.data for part in parts])
            absent = np.zeros(box.shape, np.bool_)
            for marks, part in zip(absent, parts, strict=True):
                marks[...] = False if part.absent is None else part.absent
            yield Values(data, absent)


class _Mosaic(Raster):
    """Where images overlap, the first with a valid pixel counts. Gaps are outside the window."""

    format = "mosaic"

    def __init__(self, images: Sequence[Raster]) -> None:
        self._images, first = images, images[0]
        boxes = [_box_in(first, image) for image in images]
        if len(set(boxes)) < len(boxes):
            raise InputError(
                "Some of these images cover the very same ground, so they are no mosaic. "
                "Give one of them, or use `fit series` for a time series."
            )
        self._lo, self._hi = np.array([[box.lo for box in boxes], [box.hi for box in boxes]])
        row, column = self._lo.min(0).tolist()
        self._lo, self._hi = self._lo - (row, column), self._hi - (row, column)
        self.shape, self.chunks = tuple(self._hi.max(0).tolist()), first.chunks or (1, 1)
        a, b, c, d, e, f = first.georeference.transform or (1, 0, 0, 0, 1, 0)
        transform = (a, b, c + a * column, d, e, f + e * row)
        self.georeference = replace(first.georeference, transform=transform)

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for box in boxes:
            data, absent = np.zeros(box.shape, self.dtype), np.ones(box.shape, np.bool_)
            for i in np.flatnonzero(((self._lo < box.hi) & (self._hi > box.lo)).all(1)).tolist():
                part = box & Box(tuple(self._lo[i].tolist()), tuple(self._hi[i].tolist()))
                (values,) = self._images[i].read([part.shifted((-self._lo[i]).tolist())])
                where = part.slices(box)
                wanted = absent[where] | (data[where] == self.nodata) | (data[where] != data[where])
                if values.absent is not None:
                    wanted &= ~values.absent
                np.copyto(data[where], values.data, where=wanted)
                absent[where] &= ~wanted
            yield Values(data, absent)


def _box_in(first: Raster, image: Raster) -> Box[int]:
    """The rows and columns of `image` on the grid of `first`."""
    own, other = first.georeference, image.georeference
    if own.transform and other.transform and own.crs == other.crs:
        (a, b, c, d, e, f), (height, width) = own.transform, image.shape
        step_x, skew_x, x, skew_y, step_y, y = other.transform
        corners = np.array(
            [(y - f) / e, (x - c) / a, (y + height * step_y - f) / e, (x + width * step_x - c) / a]
        )
        top, left = (round(float(value)) for value in corners[:2])
        whole = [top, left, top + height, left + width]
        if not any((b, d, skew_x, skew_y)) and np.abs(corners - whole).max() < _OFF_GRID:
            return Box((top, left), (top + height, left + width))
    raise InputError(
        f"{image.name} is not on the grid of {first.name}: their CRS, pixel size or alignment "
        "differ. Resample them to one grid, for example with gdalwarp."
    )
