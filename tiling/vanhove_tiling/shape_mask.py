"""Shapes as a mask, rasterised box by box."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np

from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.bits import Bits
from vanhove_tiling.errors import per_axis
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.masks import MaskSource, Planes
from vanhove_tiling.rim import rim_edges
from vanhove_tiling.rings import covered, edges_of
from vanhove_tiling.shapes import ShapeSource
from vanhove_tiling.simplices import cut, sizes
from vanhove_tiling.source import Demand
from vanhove_tiling.window import PixelWindow

_PIXELS_AT_ONCE = 2**22
# A piece this small, in pixels, only grazes a corner, and rounding decides which.
_GRAZING = 1e-6


class ShapeMask(MaskSource):
    """The pixels whose centres lie in a polygon, or through which a line or surface passes."""

    def __init__(self, shapes: ShapeSource, pixel_size: object) -> None:
        region = shapes.window
        spacing = per_axis("pixel_size", pixel_size, region.ndim)
        lengths = zip(region.extent.shape, spacing, strict=True)
        shape = tuple(math.ceil(min(n / h, 1e30) - 0.5) for n, h in lengths)
        transform = (spacing[-1], 0.0, region.lo[0], 0.0, spacing[-2], region.lo[1])
        self.window = PixelWindow(shape, spacing, transform, unit=region.unit, crs=region.crs)
        self.name, self.warnings, self.locations = shapes.name, shapes.warnings, shapes.locations
        self._shapes, self.model = shapes, shapes.model

    def for_pass(self, tiles: Grid[int], demand: Demand) -> ShapeMask:
        source = copy.copy(self)
        source._shapes = self._shapes.for_pass()
        return source

    def read(self, box: Box[int]) -> Planes:
        planes, seen = Planes.empty(box), box & self.window.extent
        if not seen.size:
            return planes
        for part in Grid(seen, (round(_PIXELS_AT_ONCE ** (1 / box.ndim)),) * box.ndim):
            pixels = self._painted(part)
            if self._shapes.window.polygon is None:
                planes.valid.add(part)
            else:
                valid = covered(rim_edges(self._shapes.window), *self._axes(part, 0.5))
                planes.valid.add(part, Bits.pack(valid, part))
                pixels &= valid
            planes.foreground.add(part, Bits.pack(pixels, part))
        return planes

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "format": f"rasterised {self._shapes.form}"}

    def _axes(self, box: Box[int], offset: float) -> list[Floats]:
        """The edges of the pixels, or with an offset of a half their centres."""
        axes = zip(self._shapes.window.extent.lo, self.window.spacing, box.lo, box.hi, strict=True)
        return [start + h * np.arange(a + offset, b + 0.25) for start, h, a, b in axes]

    def _painted(self, box: Box[int]) -> Flags:
        cuts, shapes = self._axes(box, 0.0), self._shapes
        lo, hi = ([edges[end] for edges in reversed(cuts)] for end in (0, -1))
        if shapes.form == "polygons":
            return covered(edges_of(shapes.read(lo, hi).parts)[0], *self._axes(box, 0.5))
        pixels = np.zeros(box.shape, np.bool_)
        top = [edges[-1] for edges in self._axes(Box(self.window.shape, self.window.shape), 0.0)]
        for group in shapes.groups(lo, hi):
            pieces, _, cell = cut(group.parts, cuts, top)
            least = _GRAZING * min(self.window.spacing) ** (pieces.shape[1] - 1)
            pixels.flat[cell[sizes(pieces) > least]] = True
        return pixels
