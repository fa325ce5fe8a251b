"""The engine: plans a pass over a source, and reduces its tiles to sums a block."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from vanhove.engine.allocator import keep_freed_memory
from vanhove.engine.clusters import open_executor
from vanhove.engine.executors import Executor, Item, Reduction, Serial, Value, check_not_abandoned
from vanhove.engine.options import RunOptions
from vanhove.engine.partials import Partial, merge_partials
from vanhove.engine.plan import Plan
from vanhove.engine.progress import progress_bar
from vanhove_estimators.block_errors import Range
from vanhove_estimators.block_sums import BlockSums, part_of
from vanhove_estimators.statistic import Statistic, halo_of, workspace_of
from vanhove_tiling.errors import InputError, format_bytes, whole
from vanhove_tiling.source import Demand, Source

DEFAULT_MEMORY = 512 * 2**20
MAX_SUM_BYTES = 2**29


@dataclass(frozen=True)
class Measurement:
    """All that one pass leaves: the statistic's sums, the window's census, and how it went."""

    source: Source
    statistic: Statistic
    blocks: BlockSums
    census: Mapping[str, float]
    warnings: tuple[str, ...]
    run: dict[str, Any]


@dataclass(frozen=True)
class _MeasureRun:
    plan: Plan
    statistic: Statistic

    def __call__(self, run: range) -> Partial:
        keep_freed_memory()
        partial = Partial(self.plan.blocks_of(run), {})
        for tile in self.plan.read(run):
            check_not_abandoned()
            sums = {f"census/{name}": value for name, value in tile.census().items()}
            sums |= {f"sums/{name}": value for name, value in self.statistic.measure(tile).items()}
            partial.add(self.plan.blocks.overlapping(tile.core), sums)
            _check_size(partial, len(self.plan.blocks))
        return partial


def _check_size(partial: Partial, blocks: int) -> None:
    size = partial.bytes_a_block * blocks
    if size > MAX_SUM_BYTES:
        raise InputError(
            f"The sums of {blocks:,} blocks would take {format_bytes(size)}, and the limit is "
            f"{format_bytes(MAX_SUM_BYTES)}. Give a larger --block, or fewer distances with --at."
        )


@dataclass(frozen=True)
class Engine:
    """Runs passes on one executor. `Engine()` works in the calling thread, as a task would."""

    executor: Executor = field(default_factory=Serial)
    tile: object = None
    memory: int = DEFAULT_MEMORY
    progress: bool | None = False

    @staticmethod
    @contextmanager
    def start(options: RunOptions) -> Iterator[Engine]:
        memory = _parse_memory(options.get("memory"))
        with open_executor(options) as executor:
            yield Engine(executor, options.get("tile"), memory, options.get("progress"))

    def plan(
        self, source: Source, halo: tuple[Any, ...], workspace: float, block: object = None
    ) -> Plan:
        return Plan.of(source, Demand(halo, self.memory, workspace, self.tile), block)

    def reduce(self, reduction: Reduction[Item, Value], label: str) -> Value:
        with progress_bar(label, len(reduction.items), self.progress) as advance:
            return self.executor.reduce(reduction, advance)

    def measure(self, source: Source, statistic: Statistic, block: object = None) -> Measurement:
        """Read every tile of `source` once, and add up what `statistic` finds in it."""
        halo = halo_of([statistic], source.window)
        return self.run(self.plan(source, halo, workspace_of([statistic]), block), statistic)

    def run(self, plan: Plan, statistic: Statistic, label: str = "Measuring") -> Measurement:
        started, runs, source = time.perf_counter(), plan.runs, plan.source
        total = self.reduce(Reduction(_MeasureRun(plan, statistic), runs, merge_partials), label)
        by_block = part_of(total.sums, "census")
        census = {name: sums.sum().item() for name, sums in by_block.items()}
        warnings = (*source.warnings, *source.review(census))
        volume, sums = by_block["volume"], part_of(total.sums, "sums")
        span = Range.of(by_block["content"], volume)
        blocks = BlockSums(sums, volume, plan.blocks, source.window, span)
        run = {
            "tiles": len(plan.tiles),
            "tiles_reused": 0,
            "tile": list(plan.tiles.side[::-1]),
            "halo": list(plan.halo[::-1]),
            "tasks": len(runs),
            "blocks": list(plan.blocks.shape[::-1]),
            "cluster": self.executor.name,
            "seconds": time.perf_counter() - started,
        }
        return Measurement(source, statistic, blocks, census, warnings, run)


def _parse_memory(memory: int | str | None) -> int:
    if memory is None:
        return DEFAULT_MEMORY
    if not isinstance(memory, str):
        return whole("memory", memory)
    from dask.utils import parse_bytes

    try:
        return whole("memory", parse_bytes(memory))
    except ValueError as error:
        raise InputError(f"memory is {memory!r}. Give a size such as 512MiB or 2GB.") from error
