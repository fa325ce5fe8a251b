"""All the frames of a series in one graph, reduced to a row of sums for each."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove.engine.core import Engine
from vanhove.engine.executors import Reduction
from vanhove.engine.plan import FEWEST_TASKS, MAX_TASKS, Plan, run_length
from vanhove_estimators.statistic import Statistic, halo_of, workspace_of
from vanhove_tiling.frames import Frames
from vanhove_tiling.grid import Grid
from vanhove_tiling.source import Demand, Sums

_Rows = dict[str, NDArray[Any]]

_LABEL = "Measuring frames"


def frame_totals(
    engine: Engine, frames: Frames, statistic: Statistic, count: int
) -> tuple[Sums, dict[str, Any]]:
    """The census and the sums of each of the first `count` frames, and how the work went."""
    started, window = time.perf_counter(), frames.window
    halo, workspace = halo_of([statistic], window), workspace_of([statistic])
    plan = engine.plan(frames[0], halo, workspace, window.one_block)
    demand = Demand(halo, engine.memory, workspace, plan.tiles.side[::-1])
    tasks, job = (
        _tasks(plan, count),
        _MeasureFrames(frames, statistic, demand, plan.blocks, len(plan.tiles)),
    )
    sums = engine.reduce(Reduction(job, tasks, _merge), _LABEL)
    return sums, {
        "frames": count,
        **plan.facts(),
        "tiles": len(plan.tiles) * count,
        "tiles_reused": engine.reused[_LABEL],
        "tasks": len(tasks),
        **engine.facts(started),
    }


def _tasks(plan: Plan, frames: int) -> list[range]:
    """Runs of tiles, numbered frame after frame: several small frames, or part of a large one."""
    tiles, runs = len(plan.tiles), plan.runs
    together = run_length(frames, plan.tiling.run // tiles)
    wanted = max(-(-tiles // plan.tiling.run), FEWEST_TASKS // frames)
    step = -(-len(runs) // max(1, min(wanted, MAX_TASKS // frames)))
    parts = [range(runs[i].start, runs[i : i + step][-1].stop) for i in range(0, len(runs), step)]
    starts = range(0, frames, together)
    if together > 1:
        return [range(at * tiles, min(at + together, frames) * tiles) for at in starts]
    return [
        range(at * tiles + part.start, at * tiles + part.stop) for at in starts for part in parts
    ]


@dataclass(frozen=True)
class _MeasureFrames:
    frames: Frames
    statistic: Statistic
    demand: Demand
    blocks: Grid[Any]
    tiles_a_frame: int

    def __call__(self, run: range) -> _Rows:
        count = self.tiles_a_frame
        indices = range(run[0] // count, run[-1] // count + 1)
        numbers = range(run[0] % count, run[-1] % count + 1)
        rows = [self._totals(index, numbers) for index in indices]
        stacked = {key: np.concatenate([row[key] for row in rows])[:, 0] for key in rows[0]}
        return {"frame": np.array(indices), **stacked}

    def _totals(self, index: int, numbers: range) -> _Rows:
        plan = Plan(self.frames.frame(index).tiling(self.demand), self.demand.halo, self.blocks)
        totals: _Rows = {}
        for tile in plan.read(numbers):
            sums = {**tile.census(), **self.statistic.measure(tile)}
            totals = {key: totals[key] + sums[key] for key in totals} or sums
        return totals


def _merge(parts: Sequence[_Rows]) -> _Rows:
    """The rows in order, with those of one frame added up."""
    joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    frame = joined.pop("frame")
    starts = np.flatnonzero(np.diff(frame, prepend=-1))
    return {"frame": frame[starts]} | {key: np.add.reduceat(v, starts) for key, v in joined.items()}
