"""Observation windows: where data were seen, in which units, and how they divide into blocks."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vanhove_tiling.arrays import Floats
from vanhove_tiling.ellipsoid import metres_a_degree
from vanhove_tiling.errors import InputError, listed, per_axis, whole
from vanhove_tiling.grid import Box, Grid

# Enough blocks for a steady standard error, and few enough that their sums stay small.
DEFAULT_BLOCKS = {2: 32**2, 3: 12**3}
MAX_BLOCKS = 512**2
MIN_BLOCK_PIXELS = 8
MAX_PIXELS = 10**15
MAX_AXIS_PIXELS = 2**31 - 1

# x = a·column + b·row + c and y = d·column + e·row + f, at the corners of pixels.
Transform = tuple[float, float, float, float, float, float]


@dataclass(frozen=True, kw_only=True)
class Window(ABC):
    """The bounds of the data. Holes belong to the data, and come with each tile."""

    unit: str = "unit"
    crs: str | None = None

    @property
    @abstractmethod
    def extent(self) -> Box[Any]:
        """The bounding box, in the terms that tiles and blocks are cut in."""

    @property
    def ndim(self) -> int:
        return self.extent.ndim

    @property
    def sides(self) -> Floats:
        """The sides of the bounding box, in x, y, z order and the data's units."""
        return np.array(self.extent.shape[::-1], np.float64)

    @property
    def one_block(self) -> tuple[Any, ...]:
        """The side of blocks that leaves the window whole, for a pass that needs no errors."""
        return self.extent.shape[::-1]

    @abstractmethod
    def blocks(self, side: object = None) -> Grid[Any]:
        """The grid that sums are kept on. It depends on the window and never on the tiling."""

    @abstractmethod
    def grid_transform(self, grid: Grid[Any]) -> Transform:
        """The georeference of a map with one pixel a cell of `grid`."""

    @abstractmethod
    def grid_centres(self, grid: Grid[Any]) -> list[Floats]:
        """The coordinates of the pixels of that map along each axis; none if it is rotated."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The window as JSON, in x, y, z order."""

    def length_unit(self, power: int) -> str:
        """The name of the unit of length to a power: "", "m", "m^2", "1/m"."""
        if power < 0:
            return f"1/{self.length_unit(-power)}"
        return {0: "", 1: self.unit}.get(power, f"{self.unit}^{power}")


def lengths_of(size: object) -> tuple[float, ...]:
    """The option `size` of a model, in array order."""
    if (ndim := len(listed(size))) not in (2, 3):
        raise InputError(f"size is {size!r}. Give two lengths (x, y) or three (x, y, z).")
    return per_axis("size", size, ndim)


def block_counts(lengths: Sequence[float], most: Sequence[float]) -> list[int]:
    """How many near-cubic blocks to lay along each axis, at most `most` on each."""
    limit = DEFAULT_BLOCKS[len(lengths)]
    side = (math.prod(lengths) / limit) ** (1 / len(lengths))
    while True:
        counts = [max(1, int(min(n / side + 1e-9, m))) for n, m in zip(lengths, most, strict=True)]
        if math.prod(counts) <= limit:
            return counts
        side *= 1.05  # a thin window has one block across, and too many along


def checked_blocks(grid: Grid[Any]) -> Grid[Any]:
    """`grid`, unless it has more blocks than can be kept."""
    count = math.prod(math.ceil(n / s) for n, s in zip(grid.extent.shape, grid.side, strict=True))
    if count > MAX_BLOCKS:
        raise InputError(
            f"That block size gives {count:,} blocks, and the limit is {MAX_BLOCKS:,}. "
            "Give a larger --block."
        )
    return grid


def _aligned(side: int) -> int:
    """The nearest side that fills the words and vectors of the counting kernels."""
    return side if side < 28 else round(side / 32) * 32


@dataclass(frozen=True)
class PixelWindow(Window):
    """A lattice of pixels or voxels, with `spacing` between their centres along each axis."""

    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    transform: Transform | None = None
    #: Whether `transform` is in degrees. Then `spacing` is a mean, and rows differ in area.
    geographic: bool = False

    def __post_init__(self) -> None:
        size = " x ".join(f"{n:,}" for n in reversed(self.shape))
        if len(self.shape) not in (2, 3):
            raise InputError(
                f"A mask has 2 or 3 axes, and this has {len(self.shape)} (shape {self.shape}). "
                "Select one image or volume from it."
            )
        if min(self.shape) < 1:
            raise InputError(f"The window is empty: {size} pixels. Check the input and its bounds.")
        if math.prod(self.shape) > MAX_PIXELS or max(self.shape) > MAX_AXIS_PIXELS:
            raise InputError(
                f"A window of {size} pixels is past the limit of {MAX_PIXELS:.0e} pixels and "
                f"{MAX_AXIS_PIXELS:,} an axis. Check its size and pixel size."
            )

    @staticmethod
    def of_size(size: object, pixel_size: object, unit: str | None) -> PixelWindow:
        """The pixels from the origin to `size`, on which models are sampled."""
        lengths = lengths_of(size)
        spacing = per_axis("pixel_size", pixel_size, len(lengths))
        shape = tuple(round(min(n / h, 1e30)) for n, h in zip(lengths, spacing, strict=True))
        return PixelWindow(
            shape, spacing, unit=str(unit or ("px" if set(spacing) == {1} else "unit"))
        )

    @property
    def extent(self) -> Box[int]:
        return Box.of_shape(self.shape)

    @property
    def sides(self) -> Floats:
        return np.multiply(self.shape, self.spacing, dtype=np.float64)[::-1]

    @property
    def pixel_volume(self) -> float:
        return math.prod(self.spacing)

    @property
    def placement(self) -> Transform:
        """The georeference; without one, x and y grow with the column and row from zero."""
        return self.transform or (self.spacing[-1], 0.0, 0.0, 0.0, self.spacing[-2], 0.0)

    def row_areas(self, first: int, stop: int) -> Floats:
        """The area on the ground of one pixel in each of these rows of a geographic window."""
        a, _, _, _, e, f = self.placement
        east, north = metres_a_degree(f + e * (np.arange(first, stop) + 0.5))
        return np.abs(a * e * east * north)

    def blocks(self, side: object = None) -> Grid[int]:
        if side is not None:
            sides = tuple(whole("block", s) for s in per_axis("block", side, self.ndim))
            return checked_blocks(Grid(self.extent, sides))
        counts = block_counts(self.sides[::-1].tolist(), [n / MIN_BLOCK_PIXELS for n in self.shape])
        sides = tuple(_aligned(-(-n // count)) for n, count in zip(self.shape, counts, strict=True))
        return Grid(self.extent, sides)

    def grid_transform(self, grid: Grid[int]) -> Transform:
        a, b, c, d, e, f = self.placement
        rows, columns = grid.side[-2:]
        return a * columns, b * rows, c, d * columns, e * rows, f

    def grid_centres(self, grid: Grid[int]) -> list[Floats]:
        a, b, c, d, e, f = self.placement
        axes = [(0.0, self.spacing[0]), (f, e), (c, a)][-self.ndim :]
        middles = [(np.arange(n) + 0.5) * s for n, s in zip(grid.shape, grid.side, strict=True)]
        centres = [start + step * m for (start, step), m in zip(axes, middles, strict=True)]
        return [] if b or d else centres

    def cropped(self, box: Box[int]) -> PixelWindow:
        """The part of the window in `box`, with its place on the ground kept."""
        if self.transform is None:
            return replace(self, shape=box.shape)
        a, b, c, d, e, f = self.transform
        row, column = box.lo[-2:]
        moved = (a, b, c + a * column + b * row, d, e, f + d * column + e * row)
        return replace(self, shape=box.shape, transform=moved)

    def describe(self) -> dict[str, Any]:
        return {
            "ndim": self.ndim,
            "shape": list(self.shape[::-1]),
            "pixel_size": list(self.spacing[::-1]),
            "unit": self.unit,
            "crs": self.crs,
            "transform": self.transform and list(self.transform),
            "geographic": self.geographic,
        }

    @staticmethod
    def from_description(description: dict[str, Any]) -> PixelWindow:
        transform = description["transform"]
        return PixelWindow(
            tuple(description["shape"][::-1]),
            tuple(description["pixel_size"][::-1]),
            transform and tuple(transform),
            description["geographic"],
            unit=description["unit"],
            crs=description["crs"],
        )
