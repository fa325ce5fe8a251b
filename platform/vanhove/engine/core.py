"""The engine: plans a pass over a source, and reduces its tiles to sums a block."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from vanhove.engine.allocator import keep_freed_memory
from vanhove.engine.checkpoint import Checkpoint
from vanhove.engine.clusters import open_executor
from vanhove.engine.executors import Executor, Item, Reduction, Serial, Value, check_not_abandoned
from vanhove.engine.options import RunOptions
from vanhove.engine.partials import Partial, merge_partials
from vanhove.engine.plan import Plan
from vanhove.engine.progress import notify, progress_bar
from vanhove.engine.rehearsal import Rehearsal
from vanhove_estimators.block_errors import Range
from vanhove_estimators.block_sums import BlockSums, part_of
from vanhove_estimators.statistic import Statistic, halo_of, workspace_of
from vanhove_tiling.errors import InputError, format_bytes, shown, whole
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
    checkpoint: Checkpoint | None = None
    #: By the label of the passes: the tiles or replicates that came from the checkpoint.
    reused: Counter[str] = field(default_factory=Counter, compare=False)

    @staticmethod
    @contextmanager
    def start(options: RunOptions) -> Iterator[Engine]:
        memory = _parse_memory(options.get("memory"))
        location = options.get("checkpoint")
        checkpoint = None if location is None else Checkpoint.at(location)
        with open_executor(options, memory) as executor:
            yield Engine(executor, options.get("tile"), memory, options.get("progress"), checkpoint)

    def refuse_planning(self, what: str) -> None:
        """For work that is no pass, and so can be neither resumed nor rehearsed."""
        if self.checkpoint is not None or self.is_dry:
            name = "dry_run" if self.is_dry else "checkpoint"
            raise InputError(f"The option {name} does not apply to {what}. Leave it out.")

    @property
    def is_dry(self) -> bool:
        return isinstance(self.executor, Rehearsal)

    def plan(
        self, source: Source, halo: tuple[Any, ...], workspace: float, block: object = None
    ) -> Plan:
        return Plan.of(source, Demand(halo, self.memory, workspace, self.tile), block)

    def reduce(
        self,
        reduction: Reduction[Item, Value],
        label: str,
        *,
        advance: Callable[[], None] | None = None,
        preliminary: bool = False,
    ) -> Value:
        """Run one pass. `advance` moves the caller's own progress bar.

        A dry run ends here, unless the pass is `preliminary` to another and is short.
        """
        if isinstance(self.executor, Rehearsal):
            return self.executor.rehearse(reduction, label, preliminary)
        if advance is None:
            with progress_bar(label, len(reduction.items), self.progress) as advance:
                return self.reduce(reduction, label, advance=advance)
        if self.checkpoint is None or reduction.writes or not reduction.items:
            return self.executor.reduce(reduction, advance)
        tally = self.executor.reduce(self.checkpoint.saving(reduction, label), advance)
        self.reused[label] += tally.reused
        if tally.unsaved:
            notify(
                f"Warning: The checkpoint {shown(self.checkpoint.root.url)} lacks part of this "
                f"run ({tally.unsaved.rstrip('.')}). The result is whole."
            )
        return tally.value

    def measure(self, source: Source, statistic: Statistic, block: object = None) -> Measurement:
        """Read every tile of `source` once, and add up what `statistic` finds in it."""
        halo = halo_of([statistic], source.window)
        return self.run(self.plan(source, halo, workspace_of([statistic]), block), statistic)

    def run(self, plan: Plan, statistic: Statistic, label: str = "Measuring") -> Measurement:
        started, runs, source = time.perf_counter(), plan.runs, plan.source
        reused_before = self.reused[label]
        total = self.reduce(Reduction(_MeasureRun(plan, statistic), runs, merge_partials), label)
        by_block = part_of(total.sums, "census")
        census = {name: sums.sum().item() for name, sums in by_block.items()}
        warnings = (*source.warnings, *source.review(census))
        volume, sums = by_block["volume"], part_of(total.sums, "sums")
        span = Range.of(by_block["content"], volume)
        blocks = BlockSums(sums, volume, plan.blocks, source.window, span)
        run = {
            "tiles": len(plan.tiles),
            "tiles_reused": self.reused[label] - reused_before,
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
