"""Masks that are stored in compressed chunks."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod

from vanhove_tiling.cache import ChunkCache
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.masks import MaskSource, Planes
from vanhove_tiling.source import Demand

PIXELS_A_BYTE = 4  # two planes of one bit
_LEAST_CACHED_PIXELS = 2**25  # slack for threads that run ahead of others


class ChunkedMask(MaskSource):
    """A mask that decodes whole cells of `chunks` and cuts tiles from them."""

    chunks: Grid[int]
    _cache: ChunkCache[Planes] = ChunkCache(0)

    @abstractmethod
    def decode(self, index: tuple[int, ...]) -> Planes:
        """Planes that cover at least one chunk."""

    def chunk(self, index: tuple[int, ...]) -> Planes:
        return self._cache.get(index, lambda: self.decode(index))

    def read(self, box: Box[int]) -> Planes:
        planes = Planes.empty(box)
        indices = list(self.chunks.overlapping(box).indices())
        for index, chunk in zip(indices, self._cache.each(indices, self.decode), strict=True):
            planes.add(self.chunks[index], chunk)
        return planes

    def for_pass(self, tiles: Grid[int], demand: Demand) -> ChunkedMask:
        # Tiles are visited in rows. Two rows of them find all that they share in the cache.
        rows = (2 * tiles.side[0] + 2 * demand.halo[0]) // self.chunks.side[0] + 2
        pixels = math.prod(self.chunks.side)
        wanted = max(rows * math.prod(self.chunks.shape[1:]), _LEAST_CACHED_PIXELS // pixels)
        affordable = demand.memory * PIXELS_A_BYTE // pixels
        return self.with_cache(max(1, min(wanted, affordable)))

    def with_cache(self, capacity: int) -> ChunkedMask:
        source = copy.copy(self)
        source._cache = ChunkCache(capacity)
        return source

    def preferred_tile(self, demand: Demand) -> tuple[int, ...]:
        height, *across = super().preferred_tile(demand)
        if not self._is_striped():
            return height, *across
        # Every tile in a row needs the same strips, so the cache must hold a row of tiles.
        rows = demand.memory * PIXELS_A_BYTE // (2 * math.prod(self.window.shape[1:]))
        room = rows - 2 * (demand.halo[0] + self.chunks.side[0])
        return min(height, max(room, self.chunks.side[0], demand.halo[0])), *across

    def band(self, tiles: Grid[int]) -> int:
        return math.prod(tiles.shape[1:]) if self._is_striped() else 1

    def _is_striped(self) -> bool:
        return math.prod(self.chunks.shape[1:]) == 1 and self.chunks.shape[0] > 1
