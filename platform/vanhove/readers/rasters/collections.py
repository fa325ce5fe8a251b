"""Many images as one raster: a mosaic of georeferenced ones, or a volume of slices."""

from __future__ import annotations

import copy
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vanhove.readers.locations import counted_in, natural_order, numbering_gap
from vanhove.readers.rasters.raster import UNKNOWN_DEPTH, Raster, Values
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
        if image.greys != first.greys:
            raise InputError(
                f"{image.name} has another palette than {first.name}, so their values differ in "
                "meaning. Leave out --phase and --nodata, or save them as grey images."
            )
    places = {(image.georeference.transform, image.shape) for image in images}
    is_mosaic = first.georeference.crs or len({transform for transform, _ in places}) > 1
    raster = _Mosaic(images) if is_mosaic else _Slices(images)
    raster.name, raster.dtype, raster.nodata = name, first.dtype, first.nodata
    raster.bands, raster.greys = first.bands, first.greys
    raster.is_stored = all(image.is_stored for image in images)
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
        _check_numbering([image.name for image in images])
        self.shape, self.chunks = (len(images), *first.shape), (1, *first.shape)
        if first.georeference.transform:
            self.georeference = first.georeference
        if first.georeference.transform and first.georeference.depth is None:
            self.depth_doubt = UNKNOWN_DEPTH

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for box in boxes:
            images, plane = self._images[box.slices()[0]], Box(box.lo[1:], box.hi[1:])
            yield Values.joined([part for i in images for part in i.read([plane])], box.shape)


def _check_numbering(names: Sequence[str]) -> None:
    """Refuse a stray image, channels side by side, or a missing slice."""
    cure = 'Keep only the slices of one volume, or choose them with a pattern such as "z*_c0.tif".'
    parts = [natural_order(name.rpartition(".")[0] or name) for name in names]
    if len({len(each) for each in parts}) == 1 and all(e[1::2] == parts[0][1::2] for e in parts):
        return  # they are told apart by letters alone
    usual = Counter(tuple(each[::2]) for each in parts).most_common(1)[0][0]
    for name, each in zip(names, parts, strict=True):
        if tuple(each[::2]) != usual:
            raise InputError(f"{name} is not named like the other slices. {cure}")
    if _has_even_count(names):
        return
    numbers = counted_in(names)
    for i in np.flatnonzero(np.diff(numbers) == 0)[:1]:
        raise InputError(f"{names[i]} and {names[i + 1]} are both slice {numbers[i]}. {cure}")
    if gap := numbering_gap(names):
        raise InputError(f"The slices {gap}. Restore the missing ones, or number the files evenly.")


def _has_even_count(names: Sequence[str]) -> bool:
    """Whether some whole or decimal number in the names rises in equal steps."""
    for pattern in (r"\d+", r"\d+(?:\.\d+)?"):
        for column in zip(*(re.findall(pattern, name) for name in names), strict=False):
            steps = np.diff(np.array(column, float))
            if steps.min() > 0 and steps.max() < 1.25 * steps.min():  # they may be rounded
                return True
    return False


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


def around(raster: Raster, west: float, east: float) -> Raster:
    """A raster in degrees, turned by whole circles to where these longitudes are.

    They may run from 0 to 360 where the raster's run from -180 to 180, and may span its seam.
    """
    a, b, c, d, e, f = raster.georeference.transform or (1, 0, 0, 0, 1, 0)
    starts = (c, c - 360, c + 360)
    shared = [min(start + a * raster.shape[-1], east) - max(start, west) for start in starts]
    if shared[0] > min(east - west, a * raster.shape[-1]) - abs(a) / 2:
        return raster
    turned = []
    for start in np.compress(np.greater(shared, abs(a) / 2), starts).tolist():
        turned.append(copy.copy(raster))
        turned[-1].georeference = replace(raster.georeference, transform=(a, b, start, d, e, f))
    if len(turned) < 2:
        return turned[0] if turned else raster
    both = combine(turned, raster.name)
    both.format, both.locations = raster.format, raster.locations
    return both
