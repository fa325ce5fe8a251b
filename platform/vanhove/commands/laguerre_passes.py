"""The passes of a Laguerre fit: one along the border for the margin, and one for the sums."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from vanhove.engine.core import Engine, Measurement
from vanhove.engine.executors import Reduction, check_not_abandoned
from vanhove.engine.plan import Plan
from vanhove_estimators.laguerre.border import eroded
from vanhove_estimators.laguerre.curves import Request
from vanhove_estimators.laguerre.fit import Exposure, LaguerreFit
from vanhove_estimators.laguerre.levels import Levels
from vanhove_estimators.laguerre.measures import duplicates
from vanhove_estimators.laguerre.proof import WORKSPACE
from vanhove_estimators.laguerre.survey import Survey
from vanhove_tiling.errors import SHOWN_ROWS, InputError
from vanhove_tiling.points import PointSource, PointTile


def eroded_pass(
    engine: Engine,
    source: PointSource,
    survey: Survey,
    request: Request,
    margin: float | None,
    block: object,
) -> tuple[Measurement, float]:
    """The sums over the eroded window, and its margin."""
    window, levels = source.window, Levels.of(survey, request.at)

    def measure(width: float, cause: str) -> Measurement:
        if (inner := eroded(window, width)) is None:
            raise InputError(
                f"The window {window} is too small to erode: nothing is left inside a margin of "
                f"{width:g}, {cause}. Give a smaller --margin, or a larger window."
            )
        fit = LaguerreFit(survey, levels, inner, request)
        return engine.measure(source, fit, fit.block_sides(window) if block is None else block)

    if margin is not None:
        return measure(float(margin), "which was asked for"), float(margin)
    # Only a void, far from the border and wide enough to reach it, makes the second turn needed.
    for exposure in (Exposure.near_border(survey, window), Exposure(survey, None)):
        margin = _margin(engine, source, exposure)
        measurement = measure(margin, "which generators outside the window can reach across")
        if not measurement.blocks.sums["uncertain"].any():
            break
    assert margin is not None
    return measurement, margin


@dataclass(frozen=True)
class _Exposed:
    plan: Plan
    exposure: Exposure

    def __call__(self, run: range) -> tuple[float, float]:
        plan, found = self.plan, (-1.0, 0.0)
        for number in run:
            if not self.exposure.skips(plan.tiles[plan.tiles.index(number)]):
                for tile in plan.read(range(number, number + 1)):
                    check_not_abandoned()
                    assert isinstance(tile, PointTile)
                    found = _largest([found, self.exposure.measure(tile)])
        return found


def _largest(pairs: Sequence[tuple[float, float]]) -> tuple[float, float]:
    return max(pair[0] for pair in pairs), max(pair[1] for pair in pairs)


def _margin(engine: Engine, source: PointSource, exposure: Exposure) -> float:
    window = source.window
    halo = exposure.survey.first_halo(window.ndim)
    plan = engine.plan(source, (halo,) * window.ndim, WORKSPACE)
    found = engine.reduce(
        Reduction(_Exposed(plan, exposure), plan.runs, _largest), "Eroding", preliminary=True
    )
    return Exposure.margin(window, *found)


@dataclass(frozen=True)
class _DuplicateRows:
    plan: Plan
    mark: str | None

    def __call__(self, run: range) -> list[int]:
        rows: list[int] = []
        for tile in self.plan.read(run):
            assert isinstance(tile, PointTile)
            assert tile.points.rows is not None
            found = tile.points.rows[: tile.owned][duplicates(tile, self.mark)]
            rows = _first_rows([rows, found.tolist()])
        return rows


def _first_rows(parts: Sequence[list[int]]) -> list[int]:
    return sorted(row for part in parts for row in part)[: SHOWN_ROWS + 1]


def duplicate_rows(engine: Engine, source: PointSource, survey: Survey) -> list[int]:
    plan = engine.plan(source, (0.0,) * source.window.ndim, WORKSPACE)
    job = _DuplicateRows(plan, survey.mark)
    return engine.reduce(Reduction(job, plan.runs, _first_rows), "Naming duplicates")
