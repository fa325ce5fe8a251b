"""The rows of a table of cells, computed so that few are ever held."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np

from vanhove.engine.core import Engine
from vanhove.engine.plan import Plan
from vanhove.writers.ordering import Columns
from vanhove_estimators.laguerre.measures import duplicates_warning, measure_cells
from vanhove_estimators.laguerre.proof import WORKSPACE
from vanhove_estimators.laguerre.survey import Survey
from vanhove_tiling.errors import SHOWN_ROWS
from vanhove_tiling.grid import Box
from vanhove_tiling.points import TILE_POINTS, PointSource, PointTile

CUTTING = "Cutting cells"

_ROW_BYTES, _POLYGON_BYTES = 128, 900
_TILE_OVERHEAD_ROWS = 1000
_FINEST_SHARE = 2.0**-30
_RESERVED = ("row", "volume", "extreme", "own_cell", "certain", "duplicate", "geometry")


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
        largest = min(most, 2 * TILE_POINTS)
        parts = [part for core in self.plan.tiles for part in self._divided(core, largest)]
        cores, costs = [core for core, _ in parts], np.array([cost for _, cost in parts])
        # A task takes the cores that start within one stretch of the running cost.
        task = (costs.cumsum() - costs) // (min(most, TILE_POINTS) / 2)
        starts = np.flatnonzero(np.diff(task, prepend=-1)).tolist()
        runs = list(map(range, starts, [*starts[1:], len(cores)]))
        at_once = math.ceil(most / np.add.reduceat(costs, starts).max())
        for found in engine.each(partial(self._of_core, cores), runs, CUTTING, at_once):
            yield from found

    def _of_core(self, cores: Sequence[Box[float]], number: int) -> list[Columns]:
        return [self._rows(tile) for tile in self.plan.read_core(cores[number]) if tile.owned]

    def _rows(self, tile: PointTile) -> Columns:
        points = tile.own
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

    def _divided(self, core: Box[float], most: float) -> Iterator[tuple[Box[float], float]]:
        """A core and its cost in rows; or its parts, where one task would return too many."""
        source = cast("PointSource", self.plan.source)
        count = source.count(core.lo[::-1], core.hi[::-1])
        if (
            count <= most
            or max(core.shape) < _FINEST_SHARE * source.window.sides.max()
            or not core.halves()
        ):
            yield core, count + _TILE_OVERHEAD_ROWS
            return
        for half in core.halves():
            yield from self._divided(half, most)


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
