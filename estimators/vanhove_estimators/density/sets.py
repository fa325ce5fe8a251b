"""One observed copy of a random set, as the estimators see it, whatever its source."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from vanhove_estimators.density import scatter
from vanhove_estimators.density.kernels import Kernel
from vanhove_estimators.density.nodes import Elements, Nodes
from vanhove_tiling.arrays import Floats
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region
from vanhove_tiling.rim import rim_edges, rounding
from vanhove_tiling.rings import cell_areas, covered
from vanhove_tiling.shapes import ShapeSource
from vanhove_tiling.simplices import cut

_ODD = np.uint64(0x9E3779B97F4A7C15)


class Observed(ABC):
    """Boxes and grids are in array order, and in the lengths of `region`."""

    source: Any
    region: Region
    #: 0 for points, 1 for curves, 2 for surfaces.
    dimension: int
    #: Whether the set is known as separate objects, which may be taken as independent.
    has_grains: bool
    #: Whether the window is `region` itself, and so is the same in every copy.
    fills_region: bool
    #: The least bandwidth that the data resolve.
    finest: float = 0.0

    @abstractmethod
    def elements(self, box: Box[float]) -> Iterator[Elements]:
        """The measure of the set in at least `box`, in groups that are small in memory."""

    @abstractmethod
    def support(self, nodes: Nodes, radii: Floats, kernel: Kernel) -> Floats:
        """The kernel's integral over the window; 0 about nodes that are outside it."""

    @abstractmethod
    def clearance(self, nodes: Nodes, reach: float) -> Floats:
        """The distance to the rim, exact up to `reach`; -1 at nodes that are outside the window."""

    @abstractmethod
    def volumes(self, cuts: Sequence[Floats]) -> Floats:
        """How much of the window each cell holds, for cuts of a `grid`."""

    @abstractmethod
    def grid(self, sides: Sequence[float]) -> Grid[float]:
        """Cells over the region with about these sides."""

    @abstractmethod
    def detail(self) -> float:
        """About how many vertices the set has."""

    def distances(self, nodes: Nodes, reach: float) -> Floats:
        groups = self.elements(nodes.around(reach))
        return nodes.distances((group.vertices for group in groups), reach)


class InRegion(Observed):
    """Points, lines, surfaces, or the boundary of a union of polygons."""

    fills_region = True

    def __init__(self, source: PointSource | ShapeSource) -> None:
        self.source, self.region = source, source.window
        self._form = source.form if isinstance(source, ShapeSource) else "points"
        self.dimension = {"points": 0, "surfaces": 2}.get(self._form, 1)
        self.has_grains = self._form != "polygons"

    def elements(self, box: Box[float]) -> Iterator[Elements]:
        extent = self.region.extent
        box = box.grown((rounding(self.region),) * box.ndim) & extent
        if self._form in ("lines", "surfaces"):
            for shapes in self.source.groups(box.lo[::-1], box.hi[::-1]):
                yield Elements(shapes.parts, np.ones(len(shapes)), shapes.grain)
            return
        for tile in self.source.read_tiles(box, (0.0,) * box.ndim, Grid(extent, extent.shape)):
            if self._form == "polygons":
                yield Elements.of(cut(tile.simplices, tile.cuts, extent.hi)[0])
            else:
                xyz = np.ascontiguousarray(tile.own.xyz)
                name = reduce(lambda a, b: (a ^ (a >> 29)) * _ODD + b, xyz.view(np.uint64).T)
                yield Elements(xyz[:, None], np.ones(len(xyz)), name.view(np.int64))

    def support(self, nodes: Nodes, radii: Floats, kernel: Kernel) -> Floats:
        region, reach, curved = self.region, float(radii.max()), kernel.power == 1
        clearance = self.clearance(nodes, reach)
        mass: Floats = kernel.mass(region.ndim, radii)
        if region.ndim == 3:
            near = (clearance >= 0) & (clearance < radii)
            places = np.column_stack([values[near] for values in nodes.coordinates()])
            gaps = places - region.lo, region.hi - places
            mass[near] = scatter.box_masses(*gaps, radii[near], curved)
        else:
            (y, x), rim = nodes.axes, rim_edges(region)
            scatter.add_rim(rim, nodes.spatial, radii[None], reach, curved, mass[None])
            for i, j in np.argwhere(clearance == 0):
                mass[i, j] = scatter.polygon_mass(rim, x[j], y[i], radii[i, j], curved)
        return np.where(clearance >= 0, mass, 0.0)

    def clearance(self, nodes: Nodes, reach: float) -> Floats:
        region, slack = self.region, rounding(self.region)
        if region.polygon is None:
            sides = zip(np.ix_(*nodes.axes), region.extent.lo, region.extent.hi, strict=True)
            gaps = reduce(np.minimum, (np.minimum(v - a, b - v) for v, a, b in sides))
        else:
            gaps = nodes.distances([rim_edges(region)], reach + slack)
            gaps[~covered(rim_edges(region), *nodes.axes)] *= -1
        return np.where(gaps > slack, gaps, np.where(gaps < -slack, -1.0, 0.0))

    def volumes(self, cuts: Sequence[Floats]) -> Floats:
        if self.region.polygon is None:
            return self.region.volumes(cuts)
        return cell_areas(rim_edges(self.region), cuts)

    def grid(self, sides: Sequence[float]) -> Grid[float]:
        extent = self.region.extent
        pairs = zip(extent.shape, sides, strict=True)
        return Grid(extent, tuple(n / max(1, round(n / side)) for n, side in pairs))

    def detail(self) -> float:
        return float(self.source.total)
