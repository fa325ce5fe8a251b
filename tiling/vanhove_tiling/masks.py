"""Masks: sources and tiles whose content is a set of pixels in a window with holes."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.bits import WORD, Bits
from vanhove_tiling.errors import InputError, format_bytes, per_axis, whole
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.source import Demand, Source, Sums, Tile, Tiling
from vanhove_tiling.strips import Strips
from vanhove_tiling.window import PixelWindow

# Large enough to hide the cost of a call, and small enough to stay in the processor's cache.
TILE_SIDE = {2: 4096, 3: 384}
_RUN_PIXELS = 2**27
_TILE_OVERHEAD_PIXELS = 2**21
_SMALLEST_SIDE = 16


@dataclass(frozen=True, eq=False)
class Planes:
    """The pixels of a box that are in the set, and those that are in the window."""

    foreground: Bits
    valid: Bits

    @staticmethod
    def empty(box: Box[int]) -> Planes:
        return Planes(Bits.empty(box), Bits.empty(box))

    @property
    def box(self) -> Box[int]:
        return self.valid.box

    @property
    def nbytes(self) -> int:
        return 2 * self.valid.words.nbytes

    def add(self, region: Box[int], other: Planes) -> None:
        self.foreground.add(region, other.foreground)
        self.valid.add(region, other.valid)


class MaskTile(Tile):
    """One tile of a mask. Offsets are in pixels and in array order: (y, x) or (z, y, x)."""

    def __init__(
        self,
        planes: Planes,
        core: Box[int],
        halo: tuple[int, ...],
        blocks: Grid[int],
        window: PixelWindow,
    ) -> None:
        self.foreground, self.valid = planes.foreground, planes.valid
        self.core, self.halo, self.blocks, self.window = core, halo, blocks, window
        self.cuts = blocks.cuts(core)
        self.strips = Strips(self.cuts, planes.box)

    @cached_property
    def background(self) -> Bits:
        """The pixels that are in the window and not in the set."""
        return self.valid - self.foreground

    def in_set(self, offset: Sequence[int] | None = None) -> Flags:
        """For each pixel x of the core, whether x + offset is in the set."""
        return self._moved(self.foreground, offset)

    def in_window(self, offset: Sequence[int] | None = None) -> Flags:
        """For each pixel x of the core, whether x + offset is in the window."""
        return self._moved(self.valid, offset)

    def sum(self, values: ArrayLike) -> NDArray[Any]:
        """Sum an array with the core's shape, and any further axes, over each block."""
        sums = np.asarray(values)
        if sums.shape[: self.core.ndim] != self.core.shape:
            raise InputError(
                f"tile.sum() got shape {sums.shape} on a tile of shape {self.core.shape}. "
                "Build the array from tile.in_set() and tile.in_window()."
            )
        dtype = np.float64 if sums.dtype.kind == "f" else np.int64
        for axis, cuts in reversed(list(enumerate(self.cuts))):
            sums = np.add.reduceat(sums, cuts[:-1] - cuts[0], axis=axis, dtype=dtype)
        return sums

    def count(self, pixels: Bits) -> NDArray[np.int64]:
        """How many of `pixels` lie in each block of the core."""
        return self.strips.count(pixels)

    def count_pairs(self, first: Bits, second: Bits, offsets: ArrayLike) -> NDArray[np.int64]:
        """For each block and offset h, how many x of `first` have x + h in `second`."""
        return self.strips.count_with(first, second, offsets, chained=False)

    def count_chains(self, first: Bits, second: Bits, offsets: ArrayLike) -> NDArray[np.int64]:
        """As `count_pairs`, but x must also have passed at every earlier offset."""
        return self.strips.count_with(first, second, offsets, chained=True)

    def count_placed(self, offsets: ArrayLike, chained: bool = False) -> NDArray[np.int64]:
        """`count_pairs` of the window with itself, or `count_chains` for offsets along a line."""
        if self._has_holes:
            return self.strips.count_with(self.valid, self.valid, offsets, chained)
        steps = np.reshape(offsets, (-1, self.core.ndim)).T
        placed = np.ones(steps.shape[1], np.int64)
        for cuts, h, n in zip(self.cuts, steps, self.window.shape, strict=True):
            inside = np.minimum(np.maximum(cuts[:, None], -h), n - h)
            placed = placed[..., None, :] * (inside[1:] - inside[:-1])
        return placed

    @cached_property
    def _has_holes(self) -> bool:
        return self.valid.size < (self.valid.box & self.window.extent).size

    @cached_property
    def pixel_counts(self) -> Sums:
        return {"pixels": self.count(self.valid), "foreground": self.count(self.foreground)}

    @cached_property
    def volumes(self) -> Sums:
        """The volume of the window and of the set in each block."""
        if self.window.geographic:
            return {
                "volume": self._ground_area(self.valid),
                "content": self._ground_area(self.foreground),
            }
        counts, size = self.pixel_counts, self.window.pixel_volume
        return {"volume": counts["pixels"] * size, "content": counts["foreground"] * size}

    def census(self) -> Sums:
        return {**self.pixel_counts, **self.volumes}

    def _ground_area(self, pixels: Bits) -> Floats:
        (rows, columns), first, stop = self.cuts, self.core.lo[0], self.core.hi[0]
        by_row = Strips([np.arange(first, stop + 1), columns], pixels.box).count(pixels)
        areas = by_row * self.window.row_areas(first, stop)[:, None]
        return np.add.reduceat(areas, rows[:-1] - first, axis=0)

    def _moved(self, pixels: Bits, offset: Sequence[int] | None) -> Flags:
        steps = (0,) * self.core.ndim if offset is None else tuple(int(h) for h in offset)
        if len(steps) != len(self.halo) or np.any(np.abs(steps) > self.halo):
            raise InputError(
                f"The offset {steps} does not lie within the halo {self.halo}. "
                "Give one step an axis, and let the statistic's halo() cover it."
            )
        return pixels.cropped(self.core.shifted(steps)).unpack()


class MaskSource(Source):
    """A mask that is read box by box."""

    kind = "mask"
    window: PixelWindow

    @abstractmethod
    def read(self, box: Box[int]) -> Planes:
        """Planes that cover at least `box`. Pixels beyond the window are not valid."""

    def for_pass(self, tiles: Grid[int], demand: Demand) -> MaskSource:
        """This source, set up for one pass over `tiles`."""
        return self

    def preferred_tile(self, demand: Demand) -> tuple[int, ...]:
        """The tile that reads best, before the memory budget is applied."""
        return tuple(max(TILE_SIDE[self.window.ndim], 4 * reach) for reach in demand.halo)

    def band(self, tiles: Grid[int]) -> int:
        """How many tiles in a row decode the same chunks."""
        return 1

    def tiling(self, demand: Demand) -> Tiling:
        if demand.tile is None:
            side = self._shrunk_to_fit(self.preferred_tile(demand), demand)
        else:
            side = tuple(whole("tile", s) for s in per_axis("tile", demand.tile, self.window.ndim))
        side = tuple(map(min, side, self.window.shape))
        memory = self._memory(side, demand)
        if memory > demand.memory:
            cure = "a smaller --tile" if demand.tile is not None else "a smaller --rmax"
            raise InputError(
                f"A tile of {_by(side)} pixels with a halo of {_by(demand.halo)} needs about "
                f"{format_bytes(memory)}, and the budget is {format_bytes(demand.memory)}. "
                f"Give {cure}, or raise --memory."
            )
        tiles = Grid(self.window.extent, side)
        run = max(1, _RUN_PIXELS // max(math.prod(side), _TILE_OVERHEAD_PIXELS))
        return Tiling(self.for_pass(tiles, demand), tiles, memory, run, self.band(tiles))

    def read_tiles(
        self, core: Box[int], halo: tuple[int, ...], blocks: Grid[int]
    ) -> Iterator[MaskTile]:
        yield MaskTile(self.read(core.grown(self._useful(halo))), core, halo, blocks, self.window)

    def to_numpy(self) -> Flags:
        """The whole mask in memory, in array order. Pixels outside the window are False."""
        extent = self.window.extent
        demand = Demand((0,) * extent.ndim, memory=max(extent.size, 2**30) * 8, workspace=0)
        source = self.for_pass(Grid(extent, extent.shape), demand)
        return source.read(extent).foreground.cropped(extent).unpack()

    def review(self, census: Mapping[str, float]) -> list[str]:
        if census["pixels"] == 0:
            raise InputError(
                f"The window is empty: every pixel of {self.name} is nodata. "
                "Check --nodata and --window; --nodata none reads nodata as an ordinary value."
            )
        if census["foreground"] == 0:
            return ["The set is empty: no pixel of the window is foreground."]
        if census["foreground"] < census["pixels"]:
            return []
        has_holes = census["pixels"] < self.window.extent.size
        cure = " If nodata stands for background, give --nodata none." if has_holes else ""
        return [f"Every valid pixel is foreground.{cure}"]

    def _useful(self, halo: Sequence[int]) -> list[int]:
        """A long halo finds nothing beyond the length of the window."""
        return [min(reach, max(n, WORD)) for reach, n in zip(halo, self.window.shape, strict=True)]

    def _memory(self, side: Sequence[int], demand: Demand) -> int:
        *rows, width = Box.of_shape(side).grown(self._useful(demand.halo)).shape
        return math.ceil(math.prod(rows) * max(width, WORD) * demand.workspace)

    def _shrunk_to_fit(self, preferred: Sequence[int], demand: Demand) -> tuple[int, ...]:
        side = list(map(min, preferred, self.window.shape))
        # Far below its halo, a smaller tile saves no memory and only multiplies the work.
        floor = max(_SMALLEST_SIDE, min(demand.halo) // 4)
        while self._memory(side, demand) > demand.memory and max(side) > floor:
            longest = side.index(max(side))
            side[longest] = -(-side[longest] // 2)
        return tuple(side)


def _by(sides: Sequence[int]) -> str:
    return " x ".join(f"{n:,}" for n in reversed(sides))
