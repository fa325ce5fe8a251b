"""The map of local entropy, and the regions that differ from the rest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.engine.executors import Reduction
from vanhove.engine.plan import runs_of
from vanhove.results.finishing import finish
from vanhove.results.result import Result
from vanhove.subjects.entropy.plots import draw_regions
from vanhove.writers.maps import map_output, write_maps
from vanhove.writers.outputs import Output, PathLike
from vanhove.writers.tables import ROW_SUFFIXES, write_table
from vanhove_estimators.entropy.flagging import (
    CONTROLS,
    FEWEST_MARKS,
    TESTS,
    Comparison,
    Null,
)
from vanhove_estimators.entropy.histogram import UNIT_OF_ENTROPY
from vanhove_estimators.entropy.marks import Marks
from vanhove_estimators.entropy.regions import RegionEntropies, region_indices
from vanhove_estimators.entropy.smoothing import Kernel
from vanhove_estimators.entropy.survey import Survey
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, number, positive, unknown
from vanhove_tiling.grid import Grid
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region
from vanhove_tiling.window import MAX_BLOCKS

_DRAWS_A_TASK = 1000


@dataclass(frozen=True)
class Search:
    """A search for odd regions, checked before any work."""

    grid: Grid[float]
    level: float
    control: str
    output: Output | None

    @staticmethod
    def checked(
        window: Region,
        local: object,
        level: object,
        control: str | None,
        output: PathLike | None,
        overwrite: bool,
    ) -> Search:
        width = positive("local", local)
        count = np.ceil(np.divide(window.extent.shape, width) * (1 - 1e-13)).prod()
        if not 2 <= count <= MAX_BLOCKS:
            raise InputError(
                f"A width of {width:g} cuts the window {window} into {count:,.0f} regions. "
                f"Give --local a width that makes 2 to {MAX_BLOCKS:,}."
            )
        rate = 0.05 if level is None else number("level", level)
        if not 0 < rate <= 0.5:
            raise InputError(f"level is {rate:g}. Give a rate of false alarms up to 0.5, as 0.05.")
        if control not in (None, *CONTROLS):
            raise unknown("control", control, CONTROLS)
        target = None if output is None else map_output(output, overwrite, window, ROW_SUFFIXES)
        return Search(window.blocks(width), rate, control or CONTROLS[0], target)

    @property
    def width(self) -> float:
        return self.grid.side[0]

    def run(
        self, engine: Engine, source: PointSource, marks: Marks, kernel: Kernel, survey: Survey
    ) -> Result:
        pooled = survey.histogram.well_filled()
        statistic = RegionEntropies(marks, kernel, self.width, pooled, pooled.scores())
        measurement = engine.measure(source, statistic, self.width)
        result, counts = finish(measurement), measurement.blocks.sums["count"]
        tested = counts >= FEWEST_MARKS
        if np.count_nonzero(tested) < 2:
            raise InputError(
                f"Fewer than two regions of width {self.width:g} hold {FEWEST_MARKS} marks or "
                "more, so none can be compared. Give --local another width."
            )
        estimates = {
            name: replace(found, local=np.where(tested, found.local, np.nan))
            for name, found in result.estimates.items()
            if found.local is not None
        }
        values = np.array([found.local for found in estimates.values()])
        homes = np.where(tested, tested.cumsum().reshape(tested.shape) - 1, -1)
        homes = homes[tuple(region_indices(self.grid, survey.xyz))]
        verdict = Comparison(
            statistic,
            counts[tested],
            values[:, tested],
            survey.marks[homes >= 0],
            homes[homes >= 0],
            self.level,
            self.control,
            partial(_simulate, engine),
        ).verdict()
        p = np.full(values.shape, np.nan)
        p[:, tested] = verdict.p
        odd = p <= self.level
        layers = {"count": counts, **dict(zip(TESTS, values, strict=True))}
        layers |= {f"p_{test}": chances for test, chances in zip(TESTS, p, strict=True)}
        layers["flagged"] = odd.any(0)
        self._write(layers, source.window)
        facts = {
            "width": self.width,
            "bandwidth": kernel.bandwidth,
            "level": self.level,
            "control": self.control,
            "draws": verdict.draws,
            "tested": int(tested.sum()),
            "flagged": int(odd.any(0).sum()),
        }
        return replace(
            result,
            estimates=estimates,
            warnings=result.warnings + _warnings(counts, tested, layers["flagged"]),
            details={"local": facts, "regions": self._listed(layers, odd)},
            _drawings={
                f"{test}_map": partial(draw_regions, source.window, self.grid, test, value, flags)
                for test, value, flags in zip(TESTS, values, odd, strict=True)
            },
        )

    def _listed(self, layers: dict[str, Any], odd: Any) -> list[dict[str, Any]]:
        return [
            {
                "bounds": self._bounds(index),
                **{
                    name: layer[index].item() for name, layer in layers.items() if name != "flagged"
                },
                "by": [test for test, flags in zip(TESTS, odd, strict=True) if flags[index]],
            }
            for index in map(tuple, np.argwhere(layers["flagged"]))
        ]

    def _bounds(self, index: tuple[int, ...]) -> list[float]:
        box = self.grid[index]
        return [end for ends in zip(box.lo[::-1], box.hi[::-1], strict=True) for end in ends]

    def _write(self, layers: dict[str, Any], window: Region) -> None:
        if self.output is None:
            return
        if self.output.suffix in ROW_SUFFIXES:
            bounds = np.array([self._bounds(index) for index in np.ndindex(self.grid.shape)])
            table = dict(zip(("x0", "x1", "y0", "y1", "z0", "z1"), bounds.T, strict=False))
            write_table(self.output, [table | {n: layer.ravel() for n, layer in layers.items()}])
        else:
            maps = {
                name: (layer.astype(np.float64), UNIT_OF_ENTROPY if name in TESTS else "")
                for name, layer in layers.items()
            }
            write_maps(self.output, maps, window, self.grid)


def _simulate(engine: Engine, null: Null, draws: int) -> Floats:
    runs = runs_of(draws, _DRAWS_A_TASK)
    return engine.reduce(Reduction(null, runs, partial(np.concatenate, axis=2)), "Testing regions")


def _warnings(counts: Any, tested: Any, flagged: Any) -> list[str]:
    warnings = []
    if sparse := np.count_nonzero((counts > 0) & ~tested):
        warnings.append(
            f"Regions with fewer than {FEWEST_MARKS} marks are not tested: there are {sparse:,}."
        )
    if 2 * flagged.sum() > tested.sum():
        warnings.append(
            "Most regions are flagged. Either no one law prevails, or neighbouring marks are not "
            "independent, as the tests assume: give one mark for each fibre or grain."
        )
    return warnings
