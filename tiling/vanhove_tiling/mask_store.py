"""Masks in the tile store: each tile with its halo as one bit-packed chunk."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vanhove_tiling.bits import Bits, word_shape
from vanhove_tiling.chunked import ChunkedMask
from vanhove_tiling.chunks import StoredArray
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.masks import MaskSource, Planes
from vanhove_tiling.source import Demand
from vanhove_tiling.store import Store
from vanhove_tiling.window import PixelWindow

# Enough for the scalar estimates and the Boolean fit.
DEFAULT_HALO = {2: 64, 3: 16}


@dataclass(frozen=True)
class MaskChunks:
    """The chunks of a mask store, and how they are written and read."""

    store: Store
    tiles: Grid[int]
    halo: tuple[int, ...]

    def create(self, window: PixelWindow, overwrite: bool) -> None:
        """Start the store. It does not open until `store.finish` is called."""
        array = self._array
        header = {
            "kind": "mask",
            "window": window.describe(),
            "tile": list(self.tiles.side[::-1]),
            "halo": list(self.halo[::-1]),
        }
        axes = "zyx"[-window.ndim :]
        self.store.create(header, overwrite)
        array.create(self.tiles.shape, [*(f"tile_{a}" for a in axes), "plane", "word", "z", "y"])

    def box(self, index: tuple[int, ...]) -> Box[int]:
        """The pixels that a chunk holds. Chunks at the far edges are padded to full size."""
        return Box.of_shape(self.tiles.side).shifted(self.tiles[index].lo).grown(self.halo)

    def write(self, index: tuple[int, ...], planes: Planes) -> None:
        box = self.box(index)
        words = np.stack([planes.foreground.cropped(box).words, planes.valid.cropped(box).words])
        self._array.write(index, words)

    def read(self, index: tuple[int, ...]) -> Planes:
        box, (foreground, valid) = self.box(index), self._array.read(index)
        return Planes(Bits(box, foreground), Bits(box, valid))

    @property
    def _array(self) -> StoredArray:
        shape = word_shape(self.box((0,) * len(self.halo)).shape)
        return StoredArray(self.store, "tiles", (2, *shape), "uint64")


class StoredMask(ChunkedMask):
    """A mask read from its tile store."""

    def __init__(self, store: Store, name: str) -> None:
        header = store.complete_header()
        try:
            self.window = PixelWindow.from_description(header["window"])
            self.chunks = Grid(self.window.extent, tuple(header["tile"][::-1]))
            self._stored = MaskChunks(store, self.chunks, tuple(header["halo"][::-1]))
            self.warnings = tuple(header["warnings"])
            self._counts = dict(header["counts"])
        except (KeyError, TypeError) as error:
            raise store.damaged("its header is not whole") from error
        self._run = header.get("run")
        self.name, self.locations = name, (store.url,)

    def decode(self, index: tuple[int, ...]) -> Planes:
        return self._stored.read(index)

    def read(self, box: Box[int]) -> Planes:
        middle = tuple((a + b) // 2 for a, b in zip(box.lo, box.hi, strict=True))
        near = self.chunks.overlapping(Box.of_shape((1,) * box.ndim).shifted(middle))
        if near.size and (stored := self._stored.box(near.lo)).contains(box):
            planes = self.chunk(near.lo)
            if stored.size <= 1.3 * box.size:  # no copy, for the little that it would save
                return planes
            return Planes(planes.foreground.cropped(box), planes.valid.cropped(box))
        return super().read(box)

    def preferred_tile(self, demand: Demand) -> tuple[int, ...]:
        wanted = MaskSource.preferred_tile(self, demand)
        if self._halo_serves(demand) and 16 * math.prod(self.chunks.side) >= math.prod(wanted):
            return self.chunks.side
        return tuple(max(1, n // s) * s for n, s in zip(wanted, self.chunks.side, strict=True))

    def for_pass(self, tiles: Grid[int], demand: Demand) -> ChunkedMask:
        if tiles.side == self.chunks.side and self._halo_serves(demand):
            return self.with_cache(0)  # no chunk is needed twice
        return super().for_pass(tiles, demand)

    def review(self, census: Mapping[str, float]) -> list[str]:
        for name, written in self._counts.items():
            if census[name] != written:
                raise self._stored.store.damaged(
                    f"it was written with {written:,} for {name}, and now gives {census[name]:,}"
                )
        return super().review(census)

    def describe(self) -> dict[str, Any]:
        return {
            **super().describe(),
            "format": "tile store",
            "tile": list(self.chunks.side[::-1]),
            "halo": list(self._stored.halo[::-1]),
            "counts": self._counts,
            "run": self._run,
        }

    def _halo_serves(self, demand: Demand) -> bool:
        return all(a <= b for a, b in zip(demand.halo, self._stored.halo, strict=True))
