"""A raster as a mask: its values classified and packed, a few million pixels at a time."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vanhove.options import ReadOptions, refuse
from vanhove.readers.locations import hold_at_least
from vanhove.readers.rasters.phases import PhaseRule, show_values
from vanhove.readers.rasters.placement import place
from vanhove.readers.rasters.raster import Raster, Values
from vanhove.readers.units import crs_unit, parse_crs
from vanhove_tiling.bits import Bits
from vanhove_tiling.chunked import PIXELS_A_BYTE, ChunkedMask
from vanhove_tiling.errors import InputError, format_bytes
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.masks import Planes
from vanhove_tiling.source import Demand, Tiling

# One read is large enough to hide the cost of opening the file, and small enough to stay in cache.
_READ_PIXELS = 2**22
_PROBE_PIXELS = 2**12
_PROBES = 16
_VAST_PIXELS = 10**12
_MOST_PIXELS_A_BYTE = 10**6


def _gathered(chunk: Sequence[int], shape: Sequence[int], pixels: int) -> tuple[int, ...]:
    """A near-cubic box of whole chunks that has up to `pixels`, or one chunk."""
    side = list(map(min, chunk, shape))
    while 2 * math.prod(side) <= pixels and side != list(shape):
        axis = min((axis for axis, n in enumerate(shape) if side[axis] < n), key=side.__getitem__)
        side[axis] = min(2 * side[axis], shape[axis])
    return tuple(side)


def _in_stated_crs(raster: Raster, crs: str | None) -> Raster:
    if crs is None:
        return raster
    parsed, raster = parse_crs(crs, None), copy.copy(raster)
    wkt = parsed and parsed.to_wkt()
    raster.georeference = replace(raster.georeference, crs=wkt, unit=wkt and crs_unit(wkt))
    return raster


class RasterMask(ChunkedMask):
    """The pixels of a raster that a phase rule selects, within the window that the user gives."""

    def __init__(self, raster: Raster, options: ReadOptions) -> None:
        refuse(options, ("columns", "outside"), "a mask")
        self._placement = place(_in_stated_crs(raster, options.get("crs")), options)
        raster = self._placement.raster
        self.window, self._crop = self._placement.window, self._placement.box
        self.name, self.warnings = raster.name, self._placement.warnings
        self.locations = raster.locations
        self._raster, self._rule = raster, PhaseRule.of(raster, options)
        if raster.dtype.kind == "b" and not self._rule.is_named:
            self._rule = PhaseRule(raster.name, phases=(1,), nodata=self._rule.nodata)
        self._user_named_phase = "phase" in options
        self.chunks = self._grid(raster.chunks or (1,) * self.window.ndim, _READ_PIXELS)

    def decode(self, index: tuple[int, ...]) -> Planes:
        box = self.chunks[index] & self.window.extent
        return self._classified(box, box)

    def read(self, box: Box[int]) -> Planes:
        # An outline is drawn chunk by chunk, so that a pixel on it never depends on the tiling.
        if self._raster.chunks is None and self._placement.outline is None:
            return self._classified(box, box & self.window.extent)
        return super().read(box)

    def tiling(self, demand: Demand) -> Tiling:
        self._check_size_is_real()
        return super().tiling(demand)

    def for_pass(self, tiles: Grid[int], demand: Demand) -> ChunkedMask:
        self._check_chunk_fits(demand)
        source = copy.copy(self)
        if not self._rule.is_named:
            source._rule = self._rule.two_valued(self._first_values(), self._raster.greys or {})
        return ChunkedMask.for_pass(source, tiles, demand)

    def review(self, census: Mapping[str, float]) -> list[str]:
        if self._user_named_phase and census["pixels"] and not census["foreground"]:
            raise InputError(
                f"The phase {show_values(self._rule.phases)} does not occur in {self.name}. "
                f"Choose among its values, which include {show_values(self.sample_values())}."
            )
        return super().review(census)

    def describe(self) -> dict[str, Any]:
        raster = self._raster
        return {
            **super().describe(),
            "format": raster.format,
            "dtype": str(raster.dtype),
            "chunks": raster.chunks and list(raster.chunks[::-1]),
            "nodata": self._rule.nodata,
            "sample_values": show_values(self.sample_values()),
        }

    def sample_values(self) -> set[float]:
        """The values in a few places spread over the window."""
        boxes = list(itertools.islice(self._spread(self.chunks), _PROBES))
        return {value for found in self._values_in(boxes) for value in found}

    def values(self, box: Box[int]) -> np.ma.MaskedArray[Any, Any]:
        """The values in a box, masked outside the window."""
        (found,) = self._values([box])
        valid = self._rule.valid(found)
        return np.ma.MaskedArray(found.data, False if valid is None else ~valid)

    def _first_values(self) -> set[float]:
        """Values from all over the window, until two are seen. The pass itself checks the rest."""
        seen: set[float] = set()
        raster, ndim = self._raster, self.window.ndim
        chunk = (1,) * ndim if raster.streams else raster.chunks or (1,) * ndim
        glances = itertools.islice(self._spread(self._grid(chunk, _PROBE_PIXELS)), _PROBES)
        for box in itertools.chain(glances, self._spread(self.chunks)):
            for found in self._values_in([box]):
                seen.update(found)
                if len(seen) >= 2:
                    return seen
        return seen

    def _values_in(self, boxes: Sequence[Box[int]]) -> Iterator[list[float]]:
        slices = [part for box in boxes for part in self._slices(box)]
        return map(self._rule.distinct, self._values(slices))

    def _values(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        in_raster = [box.shifted(self._crop.lo) for box in boxes]
        for box, values in zip(in_raster, self._raster.read(in_raster), strict=True):
            if self._placement.outline is None:
                yield values
            else:
                outside = ~self._placement.inside(box)
                yield Values(
                    values.data, outside if values.absent is None else outside | values.absent
                )

    def _spread(self, grid: Grid[int]) -> Iterator[Box[int]]:
        """Every cell of `grid`, in golden-ratio steps that scatter the first ones."""
        count = len(grid)
        stride = next(s for s in itertools.count(round(count * 0.618)) if math.gcd(s, count) == 1)
        return (grid.cell(i * stride % count) & self.window.extent for i in range(count))

    def _grid(self, chunk: Sequence[int], pixels: int) -> Grid[int]:
        """Boxes of whole chunks that cover the window, in the window's own indices."""
        side = _gathered(chunk, self._raster.shape, pixels)
        start = tuple(-(lo % n) for lo, n in zip(self._crop.lo, side, strict=True))
        return Grid(Box(start, self.window.shape), side)

    def _slices(self, box: Box[int]) -> list[Box[int]]:
        if self._raster.chunks is not None and not self._raster.streams:
            return [box]
        rows = max(1, _READ_PIXELS // math.prod(box.shape[1:]))
        return list(Grid(box, (rows, *box.shape[1:])))

    def _classified(self, box: Box[int], seen: Box[int]) -> Planes:
        planes, slices = Planes.empty(box), self._slices(seen)
        for part, values in zip(slices, self._values(slices), strict=True):
            foreground, valid = self._rule.classify(values)
            planes.foreground.add(part, Bits.pack(foreground, part))
            planes.valid.add(part, None if valid is None else Bits.pack(valid, part))
        return planes

    def _check_size_is_real(self) -> None:
        """Formats that leave out empty chunks can claim any size, and would be read for days."""
        pixels = self.window.extent.size
        if pixels < _VAST_PIXELS or not self._raster.is_stored:
            return
        if not hold_at_least(self.locations, pixels // _MOST_PIXELS_A_BYTE):
            raise InputError(
                f"{self.name} claims {pixels:.1e} pixels, and holds under a byte for each million. "
                "Check that it is whole and its header sound, or give the --window with the data."
            )

    def _check_chunk_fits(self, demand: Demand) -> None:
        raster = self._raster
        if raster.chunks is None:
            return
        pixels = math.prod(np.minimum(raster.chunks, raster.shape).tolist())
        size = pixels // PIXELS_A_BYTE if raster.streams else pixels * raster.dtype.itemsize
        if size > demand.memory:
            raise InputError(
                f"{self.name} is stored in pieces that take {format_bytes(size)} to decode, and "
                f"the budget is {format_bytes(demand.memory)}. Save it in smaller chunks (as a "
                "tiled GeoTIFF or Zarr), or raise --memory."
            )
