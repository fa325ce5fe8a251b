"""The rows of a table of cells, computed a wave of tasks at a time so that few are ever held."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from vanhove.engine.allocator import keep_freed_memory
from vanhove.engine.core import Engine
from vanhove.engine.executors import Reduction, check_not_abandoned
from vanhove.engine.plan import Plan
from vanhove.engine.progress import progress_bar
from vanhove.engine.rehearsal import Rehearsal
from vanhove.writers.ordering import Columns
from vanhove_estimators.laguerre.measures import duplicates_warning, measure_cells
from vanhove_estimators.laguerre.proof import WORKSPACE
from vanhove_estimators.laguerre.survey import Survey
from vanhove_tiling.errors import SHOWN_ROWS
from vanhove_tiling.grid import Box
from vanhove_tiling.points import TILE_POINTS, PointSource, PointTile

_LABEL = "Cutting cells"
_ROW_BYTES, _POLYGON_BYTES = 128, 900
_TILE_OVERHEAD_ROWS = 1000
_MOST_HALVINGS = 60
_RESERVED = ("row", "volume", "extreme", "own_cell", "certain", "duplicate", "geometry")

Cores = list[Box[float]]


@dataclass(frozen=True)
class CellRows:
    plan: Plan
    survey: Survey
    polygons: bool

    @staticmethod
    def planned(engine: Engine, source: PointSource, survey: Survey, polygons: bool) -> CellRows:
        halo = (survey.first_halo(source.window.ndim),) * source.window.ndim
        plan = engine.plan(source, halo, WORKSPACE + _POLYGON_BYTES * polygons)
        return CellRows(plan, survey, polygons)

    def batches(self, engine: Engine) -> Iterator[Columns]:
        """The rows of each tile."""
        most = engine.memory / (_ROW_BYTES + _POLYGON_BYTES * self.polygons)
        tiles = self.plan.tiles
        cores = (tiles[tiles.index(number)] for number in range(len(tiles)))
        parts = (part for core in cores for part in self._divided(core, min(most, 2 * TILE_POINTS)))
        tasks = list(_grouped(parts, min(most, TILE_POINTS) / 2))
        if isinstance(engine.executor, Rehearsal):  # a dry run sees only the first wave
            most = np.inf
        with progress_bar(_LABEL, len(tasks), engine.progress) as advance:
            for wave, _ in _grouped(iter(tasks), most):
                job = partial(self._of_run, list(itertools.chain(*wave)))
                ends = itertools.accumulate(map(len, wave), initial=0)
                runs = list(itertools.starmap(range, itertools.pairwise(ends)))
                yield from engine.reduce(Reduction(job, runs, _chained), _LABEL, advance=advance)

    def facts(self, engine: Engine) -> dict[str, Any]:
        return {
            "tiles": len(self.plan.tiles),
            "tiles_reused": engine.reused[_LABEL],
            "tile": list(self.plan.tiles.side[::-1]),
            "halo": list(self.plan.halo),
            "cluster": engine.executor.name,
        }

    def _of_run(self, cores: Cores, run: range) -> list[Columns]:
        keep_freed_memory()
        plan, found = self.plan, []
        for core in cores[run.start : run.stop]:
            for tile in plan.source.read_tiles(core, plan.halo, plan.blocks):
                check_not_abandoned()
                assert isinstance(tile, PointTile)
                if tile.owned:
                    found.append(self._rows(tile))
        return found

    def _rows(self, tile: PointTile) -> Columns:
        points = tile.points[: tile.owned]
        cells = measure_cells(tile, self.survey, tile.window.ndim, polygons=self.polygons)
        given = points.columns().items()
        return {
            **({} if points.rows is None else {"row": points.rows + 1}),
            **{f"input_{k}" if k in _RESERVED else k: values.copy() for k, values in given},
            "volume": cells.volume,
            "extreme": cells.volume > 0,
            "own_cell": cells.own_cell,
            "certain": cells.certain,
            "duplicate": cells.duplicate,
            **({} if cells.polygons is None else {"geometry": cells.polygons}),
        }

    def _divided(
        self, core: Box[float], most: float, halvings: int = 0
    ) -> Iterator[tuple[Box[float], float]]:
        """A core and its cost in rows; or its parts, where one task would return too many."""
        source = self.plan.source
        assert isinstance(source, PointSource)
        count, axis = source.count(core.lo[::-1], core.hi[::-1]), int(np.argmax(core.shape))
        middle = (core.lo[axis] + core.hi[axis]) / 2
        if count <= most or halvings == _MOST_HALVINGS or middle in (core.lo[axis], core.hi[axis]):
            yield core, count + _TILE_OVERHEAD_ROWS
            return
        hi, lo = ((*ends[:axis], middle, *ends[axis + 1 :]) for ends in (core.hi, core.lo))
        for half in (replace(core, hi=hi), replace(core, lo=lo)):
            yield from self._divided(half, most, halvings + 1)


def _grouped(items: Iterator[tuple[Any, float]], enough: float) -> Iterator[tuple[Any, float]]:
    """Runs of items whose sizes add up to just enough, each with its size."""
    group, total = [], 0.0
    for item, size in items:
        group.append(item)
        total += size
        if total >= enough:
            yield group, total
            group, total = [], 0.0
    if group:
        yield group, total


def _chained(parts: Sequence[list[Columns]]) -> list[Columns]:
    return list(itertools.chain(*parts))


@dataclass
class Tally:
    """The totals of a table whose rows pass by."""

    counts: dict[str, int] = field(default_factory=dict)
    volume: float = 0.0
    _duplicates: list[int] = field(default_factory=list)

    def add(self, batch: Columns) -> Columns:
        """Count a batch, and return it without the column that only a warning needs."""
        flags = {name: batch[name] for name in ("extreme", "own_cell", "certain", "duplicate")}
        counts = {name: int(np.count_nonzero(values)) for name, values in flags.items()}
        for name, count in {"points": len(batch["volume"]), **counts}.items():
            self.counts[name] = self.counts.get(name, 0) + count
        self.volume += float(batch["volume"].sum())
        if counts["duplicate"]:
            rows = (batch["row"][batch["duplicate"]] - 1).tolist()
            self._duplicates = sorted(self._duplicates + rows)[: SHOWN_ROWS + 1]
        return {name: values for name, values in batch.items() if name != "duplicate"}

    def warnings(self) -> list[str]:
        count = self.counts["duplicate"]
        return [duplicates_warning(count, self._duplicates)] if count else []
