"""The dry run: what a pass would take, from its plan and from timing a little of it here."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from vanhove.engine.contents import Contents
from vanhove.engine.executors import Item, Reduction, Threads, Value
from vanhove.engine.options import DryRun
from vanhove.engine.partials import Partial
from vanhove.engine.plan import Plan
from vanhove_tiling.errors import format_bytes

#: An idle worker with its kernels loaded, and what the allocator keeps for the next tile.
PROCESS_BYTES = 400 * 2**20
#: What the scheduler spends on a task, which no number of workers shortens.
TASK_SECONDS = 0.003
_SAMPLE_SECONDS = 0.5
_SHORT_SECONDS = 20


@dataclass(frozen=True)
class Rehearsal:
    """Stands in for the executor of a cluster, which is not started."""

    name: str
    workers: int
    memory: int

    def reduce(self, reduction: Reduction[Item, Value], advance: Callable[[], None]) -> Value:
        return self.rehearse(reduction, "Working", preliminary=False)

    def rehearse(self, reduction: Reduction[Item, Value], label: str, preliminary: bool) -> Value:
        """Raise `DryRun`, or do a short `preliminary` pass so that the next one can be planned."""
        tasks = len(reduction.items)
        plan = next(iter(Contents.of(reduction.job).plans), None)
        work, sample = _timed(reduction, plan)
        if preliminary and work is not None and work < _SHORT_SECONDS:
            return Threads(None).reduce(reduction, lambda: None)
        facts: dict[str, Any] = {"dry_run": True, "pass": label}
        if plan is not None:
            facts |= _tiles(plan) | self._memory(plan, sample)
        facts |= {"tasks": tasks, "cluster": self.name, "workers": self.workers}
        if work is not None:
            rounds = math.ceil(tasks / self.workers)
            seconds = max(work * rounds / max(tasks, 1), tasks * TASK_SECONDS)
            facts |= {"cpu_seconds": float(f"{work:.2g}"), "seconds": float(f"{seconds:.2g}")}
        note = "Times are rough and cover this pass alone. Later passes, such as a bootstrap, add."
        raise DryRun({**facts, "note": note, "warnings": []})

    def _memory(self, plan: Plan, sample: object) -> dict[str, Any]:
        sums = sample.bytes_a_block * len(plan.blocks) if isinstance(sample, Partial) else 0
        cache = self.memory if plan.source.locations else 0  # of decoded chunks, at its fullest
        # The last merge holds the total and its parts, which overlap where runs share blocks.
        worker = PROCESS_BYTES + plan.tiling.memory + cache + 3 * sums
        return {
            "tile_bytes": plan.tiling.memory,
            "worker_bytes": worker,
            "worker_memory": format_bytes(worker),
        }


def _tiles(plan: Plan) -> dict[str, Any]:
    grid = plan.tiles
    # A halo finds nothing beyond the window, so only the cuts between tiles add to the reading.
    read = math.prod(
        min(count, 1 + 2 * reach * (count - 1) / length)
        for count, reach, length in zip(grid.shape, plan.halo, grid.extent.shape, strict=True)
    )
    return {**plan.facts(), "halo_overhead": round(float(read) - 1, 4)}


def _timed(reduction: Reduction[Any, Any], plan: Plan | None) -> tuple[float | None, object]:
    """The seconds that one core would need, and the value of one piece."""
    items = reduction.items
    if reduction.writes or not items:
        return None, None
    if plan is not None and list(items) == plan.runs:  # one task may take minutes; a tile will not
        count = len(plan.tiles)
        first: Any = range(1)
        pieces: Iterable[Any] = (range(i, i + 1) for i in range(count // 2, count))
    else:
        count, first, pieces = len(items), items[0], items[len(items) // 2 :]
    sample = reduction.job(first)  # compiles
    started, done = time.perf_counter(), 0
    for piece in pieces:
        reduction.job(piece)
        done += 1
        if time.perf_counter() - started > _SAMPLE_SECONDS:
            break
    return (time.perf_counter() - started) * count / done, sample
