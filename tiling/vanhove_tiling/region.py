"""Windows in continuous space, for points and shapes: a box, or a planar polygon with holes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import shapely

from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.errors import InputError, listed, number, per_axis
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.window import Transform, Window, block_counts, checked_blocks, lengths_of


def in_box(points: Floats, lo: Sequence[float], hi: Sequence[float]) -> Flags:
    """Which rows of coordinates lie in the closed box. Axis by axis is ten times the faster."""
    inside = np.ones(len(points), np.bool_)
    for values, a, b in zip(points.T, lo, hi, strict=True):
        inside &= (values >= a) & (values <= b)
    return inside


@dataclass(frozen=True)
class Region(Window):
    """The closed box from `lo` to `hi`, or the `polygon` that it bounds.

    `lo`, `hi` and all coordinates of points are in x, y, z order. Only `Box` and `Grid`, which the
    engine shares with masks, are in array order.
    """

    lo: tuple[float, ...]
    hi: tuple[float, ...]
    polygon: Any = None

    def __post_init__(self) -> None:
        if not all(a < b for a, b in zip(self.lo, self.hi, strict=True)):
            raise InputError(
                f"The window is empty: its bounds are {self}. Give --window as X0,X1,Y0,Y1, rising."
            )

    def __str__(self) -> str:
        return ",".join(f"{end:.10g}" for end in self.bounds)

    @staticmethod
    def of_bounds(bounds: object, **frame: Any) -> Region:
        """From x0, x1, y0, y1[, z0, z1]; `frame` is the `unit` and the `crs`."""
        values = [number("window", v) for item in listed(bounds) for v in listed(item)]
        if len(values) not in (4, 6):
            raise InputError(f"window is {bounds!r}. Give X0,X1,Y0,Y1 or X0,X1,Y0,Y1,Z0,Z1.")
        return Region(tuple(values[::2]), tuple(values[1::2]), **frame)

    @staticmethod
    def of_size(size: object, unit: str | None = None) -> Region:
        """The box from the origin to `size`, on which models are sampled."""
        lengths = lengths_of(size)
        return Region((0.0,) * len(lengths), lengths[::-1], unit=unit or "unit")

    @staticmethod
    def of_polygon(polygon: Any, **frame: Any) -> Region:
        x0, y0, x1, y1 = polygon.bounds
        is_box = polygon.equals(polygon.envelope)
        return Region((x0, y0), (x1, y1), None if is_box else polygon, **frame)

    @cached_property
    def extent(self) -> Box[float]:
        return Box(self.lo[::-1], self.hi[::-1])

    @property
    def bounds(self) -> list[float]:
        """x0, x1, y0, y1[, z0, z1]."""
        return [end for ends in zip(self.lo, self.hi, strict=True) for end in ends]

    @property
    def volume(self) -> float:
        return float(self.extent.size if self.polygon is None else self.polygon.area)

    def contains(self, points: Floats) -> Flags:
        inside = in_box(points, self.lo, self.hi)
        if self.polygon is not None:
            inside &= shapely.intersects_xy(self._own_polygon(), points[:, 0], points[:, 1])
        return inside

    def volumes(self, cuts: Sequence[Floats]) -> Floats:
        """How much of the window lies in each cell of the grid with edges `cuts`."""
        volumes: Floats = reduce(np.multiply.outer, map(np.diff, cuts))
        if self.polygon is None:
            return volumes
        y, x = cuts
        cells = shapely.box(x[:-1], y[:-1, None], x[1:], y[1:, None])
        part = shapely.intersection(self.polygon, shapely.box(x[0], y[0], x[-1], y[-1]))
        shapely.prepare(part)
        cut = ~shapely.covers(part, cells)
        volumes[cut] = shapely.area(shapely.intersection(cells[cut], part))
        return volumes

    def blocks(self, side: object = None) -> Grid[float]:
        if side is not None:
            return checked_blocks(Grid(self.extent, per_axis("block", side, self.ndim)))
        lengths = self.extent.shape
        counts = block_counts(lengths, [np.inf] * self.ndim)
        return Grid(self.extent, tuple(n / k for n, k in zip(lengths, counts, strict=True)))

    def grid_transform(self, grid: Grid[float]) -> Transform:
        (dy, dx), (y0, x0) = grid.side[-2:], grid.extent.lo[-2:]
        return dx, 0.0, x0, 0.0, dy, y0

    def grid_centres(self, grid: Grid[float]) -> list[Floats]:
        axes = zip(grid.extent.lo, grid.side, grid.shape, strict=True)
        return [start + side * (np.arange(n) + 0.5) for start, side, n in axes]

    def describe(self) -> dict[str, Any]:
        kind = "box" if self.polygon is None else "polygon"
        return {
            "ndim": self.ndim,
            "kind": kind,
            "bounds": self.bounds,
            "unit": self.unit,
            "crs": self.crs,
        }

    def to_header(self) -> dict[str, Any]:
        """The window in full, as a store keeps it."""
        return {**self.describe(), "polygon": self.polygon and self.polygon.wkb_hex}

    @staticmethod
    def from_header(header: dict[str, Any]) -> Region:
        frame = {"unit": header["unit"], "crs": header["crs"]}
        if header["polygon"]:
            return Region.of_polygon(shapely.from_wkb(header["polygon"]), **frame)
        return Region.of_bounds(header["bounds"], **frame)

    def _own_polygon(self) -> Any:
        """A prepared copy. GEOS builds its index on first use, which threads must not share."""
        polygon = shapely.from_wkb(self.polygon.wkb)
        shapely.prepare(polygon)
        return polygon
