"""Masks in the tile store: each tile with its halo as one bit-packed chunk."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numcodecs import Zstd

from vanhove_tiling.bits import Bits, word_shape
from vanhove_tiling.chunked import ChunkedMask
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.masks import MaskSource, Planes
from vanhove_tiling.source import Demand
from vanhove_tiling.store import Store
from vanhove_tiling.window import PixelWindow

# Enough for the scalar estimates and the Boolean fit.
DEFAULT_HALO = {2: 64, 3: 16}
_LEVEL = 1
_CODEC = Zstd(level=_LEVEL, checksum=True)


@dataclass(frozen=True)
class MaskChunks:
    """The chunks of a mask store, and how they are written and read."""

    store: Store
    tiles: Grid[int]
    halo: tuple[int, ...]

    def create(self, window: PixelWindow, overwrite: bool) -> None:
        """Start the store. It does not open until `store.finish` is called."""
        from zarr.codecs import BytesCodec, ZstdCodec  # slow to import

        header = {
            "kind": "mask",
            "window": window.describe(),
            "tile": list(self.tiles.side[::-1]),
            "halo": list(self.halo[::-1]),
        }
        axes = "zyx"[-window.ndim :]
        self.store.create(header, overwrite).create_array(
            "tiles",
            shape=self.tiles.shape + self._shape,
            chunks=(1,) * window.ndim + self._shape,
            dtype="uint64",
            serializer=BytesCodec(endian="little"),
            compressors=ZstdCodec(level=_LEVEL, checksum=True),
            dimension_names=[*(f"tile_{axis}" for axis in axes), "plane", "word", "z", "y"],
        )

    def box(self, index: tuple[int, ...]) -> Box[int]:
        """The pixels that a chunk holds. Chunks at the far edges are padded to full size."""
        return Box.of_shape(self.tiles.side).shifted(self.tiles[index].lo).grown(self.halo)

    def write(self, index: tuple[int, ...], planes: Planes) -> None:
        box = self.box(index)
        words = np.stack([planes.foreground.cropped(box).words, planes.valid.cropped(box).words])
        self.store.put(self._key(index), _CODEC.encode(words.astype("<u8", copy=False)))

    def read(self, index: tuple[int, ...]) -> Planes:
        key = self._key(index)
        data = self.store.get(key)
        words = np.empty(self._shape, "<u8")
        try:
            if _content_size(data) != words.nbytes:
                raise self.store.damaged(f"the chunk {key} is corrupt")
            _CODEC.decode(data, out=words)
        except (RuntimeError, ValueError) as error:
            raise self.store.damaged(f"the chunk {key} is corrupt") from error
        box = self.box(index)
        return Planes(Bits(box, words[0]), Bits(box, words[1]))

    @property
    def _shape(self) -> tuple[int, ...]:
        return 2, *word_shape(self.box((0,) * len(self.halo)).shape)

    def _key(self, index: tuple[int, ...]) -> str:
        return "/".join(["tiles", "c", *map(str, index), "0/0/0/0"])


def _content_size(frame: bytes) -> int | None:
    """The decoded size that a zstd frame declares (RFC 8878, section 3.1.1.1).

    The decoder would fill only the start of our buffer from a shorter frame, and say nothing.
    """
    if len(frame) < 6:
        return None
    single_segment = frame[4] >> 5 & 1
    length = (single_segment, 2, 4, 8)[frame[4] >> 6]
    start = 6 - single_segment
    return int.from_bytes(frame[start : start + length], "little") + (256 if length == 2 else 0)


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
        self.name = name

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

    def reads(self, url: str) -> bool:
        return self._stored.store.is_at(url)

    def describe(self) -> dict[str, Any]:
        return {
            **super().describe(),
            "format": "tile store",
            "tile": list(self.chunks.side[::-1]),
            "halo": list(self._stored.halo[::-1]),
            "counts": self._counts,
        }

    def _halo_serves(self, demand: Demand) -> bool:
        return all(a <= b for a, b in zip(demand.halo, self._stored.halo, strict=True))
