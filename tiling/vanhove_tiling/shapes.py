"""Lines, surfaces and polygons: their sources and tiles. Coordinates are in x, y, z order."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from vanhove_tiling.arrays import Floats
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.outline import Outline
from vanhove_tiling.region_source import RegionSource
from vanhove_tiling.rim import rounding
from vanhove_tiling.simplices import Indices, cell_sums, cut, ends, sizes
from vanhove_tiling.source import Sums, Tile

Form = Literal["lines", "polygons", "surfaces"]

#: Bytes a vertex while shapes are cut, or merged by GEOS.
VERTEX_BYTES = 256


@dataclass(frozen=True, eq=False)
class Shapes:
    """Segments or triangles, as an array (count, vertices, axes); or shapely polygons."""

    parts: NDArray[Any]
    #: The object that each part is from. The parts of one are neighbours in the arrays.
    grain: NDArray[np.int64]

    @staticmethod
    def none(form: Form, ndim: int) -> Shapes:
        shape = (0, 2 if form == "lines" else 3, ndim)
        parts = np.zeros(0, object) if form == "polygons" else np.zeros(shape)
        return Shapes(parts, np.zeros(0, np.int64))

    @staticmethod
    def joined(groups: Sequence[Shapes]) -> Shapes:
        parts, grains = [g.parts for g in groups], [g.grain for g in groups]
        return Shapes(np.concatenate(parts), np.concatenate(grains))

    def __len__(self) -> int:
        return len(self.grain)

    def __getitem__(self, rows: Indices) -> Shapes:
        return Shapes(self.parts.take(rows, 0), self.grain[rows])

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest coordinates of each part."""
        if self.parts.ndim == 3:
            return ends(self.parts)
        low, high = np.hsplit(shapely.bounds(self.parts), 2)
        return low, high

    def vertex_counts(self) -> NDArray[np.int64]:
        if self.parts.ndim == 3:
            return np.full(len(self), self.parts.shape[1])
        return np.asarray(shapely.get_num_coordinates(self.parts), np.int64)

    def meeting(self, lo: Sequence[float], hi: Sequence[float]) -> Shapes:
        """The parts whose bounds meet a closed box."""
        near = np.ones(len(self), np.bool_)
        for low, high, a, b in zip(self.bounds[0].T, self.bounds[1].T, lo, hi, strict=True):
            near &= (high >= a) & (low <= b)
        return self if near.all() else self[np.flatnonzero(near)]

    def geometries(self) -> Any:
        """A shapely geometry for each part."""
        if self.parts.ndim == 1:
            return self.parts
        return (shapely.linestrings if self.parts.shape[1] == 2 else shapely.polygons)(self.parts)


class ShapeTile(Tile):
    """The shapes within a halo of a core. What lies in the core is cut along its blocks."""

    def __init__(
        self, source: ShapeSource, core: Box[float], halo: tuple[float, ...], blocks: Grid[float]
    ) -> None:
        self.window, self.form, self.core, self.blocks = source.window, source.form, core, blocks
        seen = core.grown([reach + rounding(self.window) for reach in halo])
        self.shapes = source.read(seen.lo[::-1], seen.hi[::-1])
        self._fitted = source.fitted
        self.cuts = blocks.cuts(core)
        self.block_shape = tuple(len(edges) - 1 for edges in self.cuts)

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.shapes.parts, self.window, self._fitted)

    @cached_property
    def simplices(self) -> Floats:
        """The segments or triangles; for polygons, the boundary of their union."""
        return self.outline.boundary if self.form == "polygons" else self.shapes.parts

    @cached_property
    def pieces(self) -> tuple[Floats, Indices, Indices]:
        """The size of each piece of `simplices` in the core, its simplex, and its flat block."""
        pieces, parent, block = cut(self.simplices, self.cuts, self.window.extent.hi)
        return sizes(pieces), parent, block

    @cached_property
    def size(self) -> Floats:
        """The length or area of `simplices` in each block."""
        size, _, block = self.pieces
        return cell_sums(block, size, self.block_shape)

    @cached_property
    def covered(self) -> Floats:
        """The area of the union of the polygons in each block."""
        return self.outline.areas(self.cuts)

    @cached_property
    def volume(self) -> Floats:
        """How much of the window lies in each block of the core."""
        return self.window.volumes(self.cuts)

    def sum_at(self, places: Floats, values: Any) -> Floats:
        """Sum values at places over each block, leaving out the places of other tiles."""
        _, owned, block = cut(places[:, None], self.cuts, self.window.extent.hi)
        return cell_sums(block, values[owned], self.block_shape)

    def census(self) -> Sums:
        content = self.covered if self.form == "polygons" else self.size
        return {"volume": self.volume, "content": content}


class ShapeSource(RegionSource):
    """Shapes that are read box by box. Lines and surfaces come clipped to the window."""

    kind = "shapes"
    form: Form
    #: Whether the window is only the bounding box of the shapes, and so has cut none of them.
    fitted: bool = False
    _items, _tile_items, _overhead_items = "vertices", 2**19, 2**14

    @abstractmethod
    def groups(self, lo: Sequence[float], hi: Sequence[float]) -> Iterator[Shapes]:
        """Each part whose bounds meet a closed box, in small groups that divide no grain."""

    def read(self, lo: Sequence[float], hi: Sequence[float]) -> Shapes:
        return Shapes.joined([Shapes.none(self.form, self.window.ndim), *self.groups(lo, hi)])

    def to_shapely(self) -> Any:
        """All segments, triangles or polygons in memory, as an array of geometries."""
        return self.read(self.window.lo, self.window.hi).geometries()

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "form": self.form}

    @property
    def _bytes_an_item(self) -> float:
        return VERTEX_BYTES

    def _tile(self, core: Box[float], halo: tuple[float, ...], blocks: Grid[float]) -> ShapeTile:
        return ShapeTile(self, core, halo, blocks)
