"""The engine: plans a pass over a source, and reduces its tiles to sums a block."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

from vanhove.engine.checkpoint import Checkpoint
from vanhove.engine.clusters import open_executor
from vanhove.engine.executors import Executor, Item, Reduction, Serial, Value
from vanhove.engine.jobs import Each, Fold, Measure, chained, folded
from vanhove.engine.options import RunOptions
from vanhove.engine.partials import merge_partials
from vanhove.engine.plan import MAX_TASKS, Plan, runs_of
from vanhove.engine.progress import notify, progress_bar
from vanhove.engine.rehearsal import Rehearsal
from vanhove_estimators.block_errors import Range
from vanhove_estimators.block_sums import BlockSums, part_of
from vanhove_estimators.statistic import Census, Statistic, halo_of, workspace_of
from vanhove_tiling.errors import InputError, shown, whole
from vanhove_tiling.grid import Box
from vanhove_tiling.source import Demand, Source

DEFAULT_MEMORY = 512 * 2**20
#: Bytes a point for a fold, with room for a local lattice and for nearest neighbours.
FOLD_WORKSPACE = 400.0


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
        started, label, window = time.perf_counter(), "Measuring", source.window
        plan = self.plan(source, halo_of([statistic], window), workspace_of([statistic]), block)
        source, runs, before = plan.source, plan.runs, self.reused[label]
        total = self.reduce(Reduction(Measure(plan, statistic), runs, merge_partials), label)
        by_block = part_of(total.sums, "census")
        census = {name: sums.sum().item() for name, sums in by_block.items()}
        warnings = (*source.warnings, *source.review(census))
        volume, sums = by_block["volume"], part_of(total.sums, "sums")
        blocks = BlockSums(sums, volume, plan.blocks, window, Range.of(by_block["content"], volume))
        run = {
            **plan.facts(),
            "tiles_reused": self.reused[label] - before,
            "blocks": list(plan.blocks.shape[::-1]),
            **self.facts(started),
        }
        return Measurement(source, statistic, blocks, census, warnings, run)

    def census(self, source: Source) -> Measurement:
        """A pass that measures nothing but how much of the window and of the structure there is."""
        return self.measure(source, Census())

    def fold(
        self,
        source: Source,
        job: Callable[[Any], Value],
        join: Callable[[Value, Value], Value],
        label: str,
        *,
        halo: float = 0.0,
        workspace: float = FOLD_WORKSPACE,
        skip: Callable[[Box[Any]], bool] | None = None,
        preliminary: bool = False,
    ) -> Value:
        """Join what `job` finds in each tile, for values that are not sums a block.

        Tiles whose cores `skip` holds for are not read. It must leave at least one.
        """
        window = source.window
        plan = self.plan(source, (halo,) * window.ndim, workspace, window.one_block)
        reduction = Reduction(Fold(plan, job, join, skip), plan.runs, partial(folded, join))
        return cast("Value", self.reduce(reduction, label, preliminary=preliminary))

    def each(
        self,
        job: Callable[[int], Value],
        runs: Sequence[range],
        label: str,
        at_once: int = MAX_TASKS,
    ) -> Iterator[Value]:
        """`job` of each number in turn, for maps and tables. Only `at_once` tasks are ever held."""
        wave = len(runs) if self.is_dry else min(at_once, MAX_TASKS)  # a dry run sees one wave
        with progress_bar(label, len(runs), self.progress) as advance:
            for part in runs_of(len(runs), max(wave, 1)):
                reduction = Reduction(Each(job), runs[part.start : part.stop], chained)
                yield from self.reduce(reduction, label, advance=advance)

    def facts(self, started: float) -> dict[str, Any]:
        """Where the work ran, and for how long since `time.perf_counter()` was `started`."""
        return {"cluster": self.executor.name, "seconds": time.perf_counter() - started}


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
