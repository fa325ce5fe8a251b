"""Intensities that vary in space: a function, a map, a log-linear trend, or a column of marks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, show_rows
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region


class PointIntensity(Protocol):
    """The intensity at the points of a tile, from those within `reach` of each."""

    @property
    def reach(self) -> float: ...

    def at_points(self, tile: PointTile) -> Floats: ...


def reciprocal_intensity(intensity: PointIntensity, tile: PointTile) -> Floats:
    with np.errstate(all="ignore"):
        weight = 1 / intensity.at_points(tile)
    bad = np.flatnonzero(~(np.isfinite(weight) & (weight > 0))[: tile.owned])
    if len(bad):
        rows = tile.points.rows
        where = "" if rows is None else f" ({show_rows(sorted(rows[bad].tolist()))})"
        raise InputError(
            f"The intensity is not a positive number at {tuple(tile.points.xyz[bad[0]].tolist())}"
            f"{where}. Give one that is positive at every point, and covers the window."
        )
    return weight


@dataclass(frozen=True)
class Column:
    name: str
    reach = 0.0

    def at_points(self, tile: PointTile) -> Floats:
        return tile.points.marks[self.name]


class Field(ABC):
    """An intensity that is a function of place."""

    reach = 0.0

    @abstractmethod
    def at(self, xyz: Floats) -> Floats: ...

    def at_points(self, tile: PointTile) -> Floats:
        return self.at(tile.points.xyz)


@dataclass(frozen=True)
class Function(Field):
    """A user's function of the arrays x, y[, z]."""

    function: Callable[..., Any]

    def at(self, xyz: Floats) -> Floats:
        values = np.asarray(self.function(*xyz.T), np.float64)
        if values.shape not in ((), (len(xyz),)):
            raise InputError(
                f"The intensity function gave shape {values.shape} for {len(xyz)} places. "
                "Return one value for each element of x and y."
            )
        return np.broadcast_to(values, len(xyz))


@dataclass(frozen=True, eq=False)
class PixelMap(Field):
    """One value a pixel, in array order; NaN beyond the map.

    `origin` is the outer corner of the first pixel. It and `step` are in x, y, z order, and a
    step may be negative.
    """

    values: Floats
    origin: tuple[float, ...]
    step: tuple[float, ...]

    @staticmethod
    def over(values: Floats, window: Region) -> PixelMap:
        """The map that fills the window, with its first row at the lowest y."""
        if values.ndim != window.ndim or not values.size:
            raise InputError(
                f"The intensity map has shape {values.shape}, and the window {window.ndim} axes. "
                "Give an array in (y, x) or (z, y, x) order."
            )
        steps = np.divide(window.extent.shape, values.shape)[::-1]
        return PixelMap(values, window.lo, tuple(steps.tolist()))

    def at(self, xyz: Floats) -> Floats:
        position, counts = (xyz - self.origin) / self.step, np.array(self.values.shape[::-1])
        inside = ((position > -1e-6) & (position < counts + 1e-6)).all(1)
        index = position.clip(0, counts - 1).astype(np.intp)
        return np.where(inside, self.values[tuple(index.T[::-1])], np.nan)


@dataclass(frozen=True, eq=False)
class LogLinear(Field):
    """`level` at `origin`, times exp(slopes · (u - origin))."""

    level: float
    slopes: Floats
    origin: Floats

    def at(self, xyz: Floats) -> Floats:
        return self.level * np.exp((xyz - self.origin) @ self.slopes)

    def highest(self, window: Region) -> float:
        """The largest value on the window's bounding box."""
        return float(self.at(np.where(self.slopes > 0, window.hi, window.lo)[None])[0])
