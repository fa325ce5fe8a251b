"""The bands of a GDAL image as planes, without reading its header once for each."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from numpy.typing import NDArray
from rasterio.enums import ColorInterp, Interleaving

from vanhove.readers.rasters.gdal import GdalRaster, opened
from vanhove.readers.rasters.raster import Raster, Values
from vanhove.readers.rasters.views import north_up
from vanhove_tiling.cache import ChunkCache
from vanhove_tiling.grid import Box

_GROUP_BYTES = 2**25
_GROUPS_KEPT = 8
_SMALL_PIXELS = 2**21
_TINY_PIXELS = 2**18  # such a band is read faster than a long header


class Bands(GdalRaster):
    """Small bands are read in groups, above all where they are interleaved and decoded together."""

    def __init__(self, url: str, name: str) -> None:
        super().__init__(url, name, 1)
        self.locations = (url, *self.locations)
        self._is_placed = self.georeference.transform is not None
        with opened(url, name) as image:
            kinds = zip(image.indexes, image.colorinterp, strict=True)
            # GDAL marks the last of four bands of bytes as alpha, whatever it holds.
            is_picture = image.driver != "GTiff"
            self._all = [i for i, kind in kinds if not (is_picture and kind == ColorInterp.alpha)]
            self.names = [text or "" for text in image.descriptions[: len(self._all)]]
            self._nodatas = image.nodatavals
            if not is_picture and ColorInterp.alpha in image.colorinterp:
                self._has_mask = False
            interleaved = image.interleaving == Interleaving.pixel
        pixels = math.prod(self.shape)
        grouped = pixels <= (_SMALL_PIXELS if interleaved else _TINY_PIXELS)
        grouped &= not self.streams and not self._has_mask
        self._group = _GROUP_BYTES // (pixels * self.dtype.itemsize) if grouped else 1
        self._cache: ChunkCache[NDArray[Any]] = ChunkCache(_GROUPS_KEPT)

    def plane(self, index: int) -> Raster:
        band = copy.copy(self)
        band._bands, band.nodata = [self._all[index]], self._nodatas[index]
        return north_up(band, always=self._is_placed)

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        if self._group == 1:
            yield from super().read(boxes)
            return
        group, place = divmod(self._bands[0] - 1, self._group)
        bands = self._cache.get(group, partial(self._decode, group))
        yield from (Values(bands[place][box.slices()]) for box in boxes)

    def _decode(self, group: int) -> NDArray[Any]:
        with opened(self._path, self.name) as image:
            bands: NDArray[Any] = image.read(self._all[group * self._group :][: self._group])
        return bands
