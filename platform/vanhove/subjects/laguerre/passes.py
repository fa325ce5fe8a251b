"""The passes of a Laguerre fit: one along the border for the margin, and one for the sums."""

from __future__ import annotations

from functools import partial

from vanhove.engine.core import Engine, Measurement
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


def _largest(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    return max(one[0], other[0]), max(one[1], other[1])


def _margin(engine: Engine, source: PointSource, exposure: Exposure) -> float:
    found = engine.fold(
        source,
        exposure.measure,
        _largest,
        "Eroding",
        halo=exposure.survey.first_halo(source.window.ndim),
        workspace=WORKSPACE,
        skip=exposure.skips,
        preliminary=True,
    )
    return Exposure.margin(source.window, *found)


def duplicate_rows(engine: Engine, source: PointSource, survey: Survey) -> list[int]:
    """The first rows whose generators yield to another at their place."""
    return engine.fold(source, partial(_duplicates, survey.mark), _first_rows, "Naming duplicates")


def _duplicates(mark: str | None, tile: PointTile) -> list[int]:
    assert tile.own.rows is not None
    return _first_rows([], tile.own.rows[duplicates(tile, mark)].tolist())


def _first_rows(some: list[int], others: list[int]) -> list[int]:
    return sorted(some + others)[: SHOWN_ROWS + 1]
