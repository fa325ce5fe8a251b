"""The plan of one pass: which tiles there are, and which of them make up each task."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from vanhove.engine.allocator import keep_freed_memory
from vanhove.engine.executors import check_not_abandoned
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.source import Demand, Source, Tiling

MAX_TILES = 10**8
# The scheduler's cost and the client's memory grow with tasks, so their number is capped.
MAX_TASKS = 2048
FEWEST_TASKS = 16  # enough to keep a laptop's cores equally busy


def runs_of(count: int, length: int) -> list[range]:
    """The numbers below `count`, `length` at a time."""
    return [range(start, min(start + length, count)) for start in range(0, count, length)]


def run_length(count: int, usual: int) -> int:
    """How many of `count` items a task gets: as usual, unless tasks would be too few or many."""
    return max(min(usual, count // FEWEST_TASKS), -(-count // MAX_TASKS), 1)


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
        length = run_length(count, self.tiling.run)
        if count // band >= FEWEST_TASKS // 2:
            length = -(-length // band) * band
        return runs_of(count, length)

    def facts(self) -> dict[str, Any]:
        return {
            "tiles": len(self.tiles),
            "tile": list(self.tiles.side[::-1]),
            "halo": list(self.halo[::-1]),
            "tasks": len(self.runs),
        }

    def read(self, run: Iterable[int] | None = None) -> Iterator[Any]:
        """The tiles of a run, or all of them, one at a time."""
        for number in range(len(self.tiles)) if run is None else run:
            yield from self.read_core(self.tiles.cell(number))

    def read_core(self, core: Box[Any]) -> Iterator[Any]:
        """Any box as tiles. Every pass reads through here, and so can be stopped between tiles."""
        keep_freed_memory()
        for tile in self.source.read_tiles(core, self.halo, self.blocks):
            check_not_abandoned()
            yield tile

    def blocks_of(self, run: range) -> Box[int]:
        """The smallest box of blocks that holds those of every tile of a run."""
        first, last = self.tiles.index(run[0]), self.tiles.index(run[-1])
        span, extent = self.tiles[first].hull(self.tiles[last]), self.tiles.extent
        # Once the run crosses into another row, it spans every later axis.
        crossed = next((axis for axis, i in enumerate(first) if i != last[axis]), len(first)) + 1
        return self.blocks.overlapping(
            Box(span.lo[:crossed] + extent.lo[crossed:], span.hi[:crossed] + extent.hi[crossed:])
        )
