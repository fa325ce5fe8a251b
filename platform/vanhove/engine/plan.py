"""The plan of one pass: which tiles there are, and which of them make up each task."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.source import Demand, Source, Tile, Tiling

MAX_TILES = 10**8
# The scheduler's cost and the client's memory grow with tasks, so their number is capped.
MAX_TASKS = 2048
_FEWEST_TASKS = 16  # enough to keep a laptop's cores equally busy


@dataclass(frozen=True)
class Plan:
    """Tiles in row-major order, cut into runs. It does not depend on the cluster."""

    tiling: Tiling
    halo: tuple[Any, ...]
    blocks: Grid[Any]

    @staticmethod
    def of(source: Source, demand: Demand, block: object = None) -> Plan:
        tiling = source.tiling(demand)
        sides = zip(tiling.tiles.extent.shape, tiling.tiles.side, strict=True)
        count = math.prod(math.ceil(length / side) for length, side in sides)
        if count > MAX_TILES:
            raise InputError(
                f"That makes {count:,} tiles, and the limit is {MAX_TILES:,}. "
                "Give a larger --tile, or a smaller window."
            )
        return Plan(tiling, demand.halo, source.window.blocks(block))

    @property
    def source(self) -> Source:
        return self.tiling.source

    @property
    def tiles(self) -> Grid[Any]:
        return self.tiling.tiles

    @property
    def runs(self) -> list[range]:
        """The numbers of the tiles of each task."""
        count, band = len(self.tiles), self.tiling.band
        length = max(min(self.tiling.run, count // _FEWEST_TASKS), -(-count // MAX_TASKS))
        if count // band >= _FEWEST_TASKS // 2:
            length = -(-length // band) * band
        return [range(start, min(start + length, count)) for start in range(0, count, length)]

    def read(self, run: range) -> Iterator[Tile]:
        """The tiles of a run, one at a time."""
        for number in run:
            core = self.tiles[self.tiles.index(number)]
            yield from self.source.read_tiles(core, self.halo, self.blocks)

    def blocks_of(self, run: range) -> Box[int]:
        """The smallest box of blocks that holds those of every tile of a run."""
        first, last = self.tiles.index(run[0]), self.tiles.index(run[-1])
        span, extent = self.tiles[first].hull(self.tiles[last]), self.tiles.extent
        # Once the run crosses into another row, it spans every later axis.
        crossed = next((axis for axis, i in enumerate(first) if i != last[axis]), len(first)) + 1
        return self.blocks.overlapping(
            Box(span.lo[:crossed] + extent.lo[crossed:], span.hi[:crossed] + extent.hi[crossed:])
        )
