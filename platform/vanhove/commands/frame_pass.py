"""All the frames of a series in one graph, reduced to a row of sums for each."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove.engine.allocator import keep_freed_memory
from vanhove.engine.core import Engine
from vanhove.engine.executors import Reduction, check_not_abandoned
from vanhove.engine.plan import MAX_TASKS, Plan
from vanhove_estimators.series.counts import (
    MASK_SUMS,
    POLYGON_SUMS,
    FrameCounts,
    mask_counts,
    polygon_counts,
)
from vanhove_estimators.statistic import Statistic, halo_of, workspace_of
from vanhove_tiling.errors import InputError
from vanhove_tiling.frames import Frames
from vanhove_tiling.grid import Grid
from vanhove_tiling.source import Demand
from vanhove_tiling.window import PixelWindow

_Rows = dict[str, NDArray[Any]]

_FEWEST_TASKS = 16
_LABEL = "Measuring frames"


@dataclass(frozen=True)
class Measured:
    counts: FrameCounts
    warnings: list[str]
    run: dict[str, Any]
    #: Exact totals over all frames.
    totals: dict[str, int]


def measure_frames(engine: Engine, frames: Frames, count: int | None = None) -> Measured:
    """The counts of the first `count` frames, or of all."""
    started, first, window = time.perf_counter(), frames[0], frames.window
    is_mask = isinstance(window, PixelWindow)
    if window.ndim != 2 or not (is_mask or getattr(first, "form", None) == "polygons"):
        raise InputError(
            f"The frames of {frames.name} are not planar masks or polygons. Give those."
        )
    statistic: Statistic = MASK_SUMS if is_mask else POLYGON_SUMS
    halo, workspace = halo_of([statistic], window), workspace_of([statistic])
    # A frame needs its totals only, so its one block is the window.
    plan = engine.plan(first, halo, workspace, window.one_block)
    demand = Demand(halo, engine.memory, workspace, plan.tiles.side[::-1])
    times = frames.times.at(frames.times.values[:count])
    tasks = _tasks(plan, len(times))
    job = _MeasureFrames(frames, statistic, demand, plan.tiles, plan.blocks)
    sums = engine.reduce(Reduction(job, tasks, _merge), _LABEL)
    run = {
        "frames": len(times),
        "tiles": len(plan.tiles) * len(times),
        "tiles_reused": engine.reused[_LABEL],
        "tile": list(plan.tiles.side[::-1]),
        "halo": list(halo[::-1]),
        "tasks": len(tasks),
        "cluster": engine.executor.name,
        "seconds": time.perf_counter() - started,
    }
    if not isinstance(window, PixelWindow):
        return Measured(polygon_counts(sums, times), list(frames.warnings), run, {})
    counts, width, warnings = mask_counts(sums, times, window)
    totals = {key: int(sums[key].sum()) for key in ("pixels", "foreground")}
    return Measured(counts, [*frames.warnings, *warnings], run | {"test_width": width}, totals)


def _tasks(plan: Plan, frames: int) -> list[range]:
    """Runs of tiles, numbered frame after frame: several small frames, or part of a large one."""
    tiles, runs = len(plan.tiles), plan.runs
    together = max(min(plan.tiling.run // tiles, frames // _FEWEST_TASKS), -(-frames // MAX_TASKS))
    wanted = max(-(-tiles // plan.tiling.run), _FEWEST_TASKS // frames)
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
    tiles: Grid[Any]
    blocks: Grid[Any]

    def __call__(self, run: range) -> _Rows:
        keep_freed_memory()
        count = len(self.tiles)
        indices = range(run[0] // count, run[-1] // count + 1)
        numbers = range(run[0] % count, run[-1] % count + 1)
        cores = [self.tiles[self.tiles.index(number)] for number in numbers]
        rows = [self._totals(index, cores) for index in indices]
        stacked = {key: np.concatenate([row[key] for row in rows])[:, 0] for key in rows[0]}
        return {"frame": np.array(indices), **stacked}

    def _totals(self, index: int, cores: Sequence[Any]) -> _Rows:
        source = self.frames.frame(index).tiling(self.demand).source
        totals: _Rows = {}
        for core in cores:
            for tile in source.read_tiles(core, self.demand.halo, self.blocks):
                check_not_abandoned()
                sums = {**tile.census(), **self.statistic.measure(tile)}
                totals = {key: totals[key] + sums[key] for key in totals} or sums
        return totals


def _merge(parts: Sequence[_Rows]) -> _Rows:
    """The rows in order, with those of one frame added up."""
    joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    frame = joined.pop("frame")
    starts = np.flatnonzero(np.diff(frame, prepend=-1))
    return {"frame": frame[starts]} | {key: np.add.reduceat(v, starts) for key, v in joined.items()}
