"""The places at which a density is estimated, and the pieces of a set that are taken to them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.density import scatter
from vanhove_estimators.density.kernels import Kernel
from vanhove_tiling.arrays import Floats
from vanhove_tiling.grid import Box, Grid

# So that rounding never hides what lies at exactly the reach.
_SLACK = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Elements:
    """Weighted simplices. Those of one grain follow each other; points are each their own."""

    vertices: Floats
    weights: Floats
    grain: NDArray[np.int64]

    @staticmethod
    def of(vertices: Floats, weights: Floats | float = 1.0) -> Elements:
        count = len(vertices)
        return Elements(vertices, np.full(count, weights), np.zeros(count, np.int64))


@dataclass(frozen=True, eq=False)
class Nodes:
    """A grid with a rising array of coordinates for each axis, in array order."""

    axes: tuple[Floats, ...]

    @staticmethod
    def at(place: Sequence[float]) -> Nodes:
        return Nodes(tuple(np.array([value], np.float64) for value in reversed(place)))

    @staticmethod
    def centres(grid: Grid[float]) -> Nodes:
        """The centre of each cell; of a short last cell, that of the part in the extent."""
        return Nodes(tuple((edges[1:] + edges[:-1]) / 2 for edges in grid.edges))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    def __getitem__(self, box: Box[int]) -> Nodes:
        return Nodes(tuple(axis[part] for axis, part in zip(self.axes, box.slices(), strict=True)))

    def coordinates(self) -> list[Floats]:
        """The x, y[, z] of every node."""
        return list(np.meshgrid(*self.axes, indexing="ij"))[::-1]

    def around(self, reach: float) -> Box[float]:
        box = Box(tuple(float(a[0]) for a in self.axes), tuple(float(a[-1]) for a in self.axes))
        return box.grown((reach * _SLACK,) * box.ndim)

    @cached_property
    def spatial(self) -> scatter.Axes:
        z, y, x = (np.zeros(1), *map(np.ascontiguousarray, self.axes))[-3:]
        return z, y, x

    def deep(self, values: Floats) -> Floats:
        """A view of values at the nodes with three leading axes, as the kernels take them."""
        return values[None] if len(self.axes) == 2 else values

    def integrals(
        self, groups: Iterable[Elements], radii: Floats, kernel: Kernel
    ) -> tuple[Floats, Floats]:
        """The sum over grains of the kernel's integral about each node, and of its square."""
        tally, reach, seen = np.zeros((*self.shape, 4)), float(radii.max()) * _SLACK, 0
        for group in groups:
            fresh = (np.diff(group.grain, prepend=-1) != 0) | (group.vertices.shape[1] == 1)
            scatter.add_integrals(
                np.ascontiguousarray(group.vertices),
                group.weights,
                seen + fresh.cumsum(),
                self.spatial,
                self.deep(radii),
                reach,
                kernel.power == 1,
                self.deep(tally),
            )
            seen += len(fresh)
        squares = tally[..., scatter.SQUARES] + tally[..., scatter.CURRENT] ** 2
        return tally[..., scatter.TOTAL], squares

    def distances(self, groups: Iterable[Floats], reach: float) -> Floats:
        """The distance to the nearest simplex. It is exact up to `reach`, and beyond it larger."""
        squares = np.full(self.shape, np.inf)
        for vertices in groups:
            simplices = np.ascontiguousarray(vertices)
            scatter.lower_distances(simplices, self.spatial, reach * _SLACK, self.deep(squares))
        return np.asarray(np.sqrt(squares))
