"""The steps that `cells` and `fit laguerre` share."""

from __future__ import annotations

from typing import Any

from vanhove.engine.core import Engine
from vanhove.engine.executors import Reduction
from vanhove.engine.plan import run_length, runs_of
from vanhove.options import ReadOptions
from vanhove.readers import opening
from vanhove_estimators.laguerre.survey import Survey, Surveyor, weight_mark
from vanhove_tiling.errors import InputError
from vanhove_tiling.points import PointSource

_PIECES_A_TASK = 64


def open_generators(data: Any, options: ReadOptions) -> tuple[PointSource, list[str]]:
    """The source, and a warning if it seems to have weights under another name."""
    source = opening.open(data, **options)
    if not isinstance(source, PointSource):
        raise InputError(
            f"{source.name} is not a set of points. Give a table of generators, with the columns "
            "x, y[, z] and h or radius."
        )
    if weight_mark(source) is None and source.marks:
        return source, [
            f"No column is named h or radius, so all weights are equal. If one of "
            f"{', '.join(source.marks)} has the weights, rename it with --columns."
        ]
    return source, []


def survey_of(engine: Engine, source: PointSource, sampling: bool = False) -> Survey:
    surveyor = Surveyor(source, weight_mark(source), sampling)
    runs = runs_of(len(surveyor), run_length(len(surveyor), _PIECES_A_TASK)) or [range(0)]
    survey = engine.reduce(Reduction(surveyor, runs, Survey.merged), "Surveying", preliminary=True)
    if not len(survey.pieces.number):
        raise InputError(f"{source.name} has no generator in its window. Give a larger window.")
    return survey
