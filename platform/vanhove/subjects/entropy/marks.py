"""From what the user gives `entropy` to marked points, and the first pass over them."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.options import refuse
from vanhove.readers.geometry.points import points_of_table
from vanhove_estimators.entropy.fibres import middles_and_chords
from vanhove_estimators.entropy.manifolds import NAMES, manifold_named
from vanhove_estimators.entropy.marks import Marks, NotRadians
from vanhove_estimators.entropy.model import MarkedPoisson
from vanhove_estimators.entropy.survey import Survey
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, listed, lower_names, number, positive
from vanhove_tiling.points import PointSource
from vanhove_tiling.shapes import ShapeSource
from vanhove_tiling.source import Source

MAX_PROBES = 256


def marked_points(
    source: Source, names: object, manifold: object, degrees: bool | None, period: object, seed: int
) -> tuple[PointSource, Marks]:
    if degrees not in (None, True, False):
        raise InputError(f"degrees is {degrees!r}. Give True, or False for radians.")
    if isinstance(source, ShapeSource) and source.form == "lines":
        refuse({"marks": names, "degrees": degrees}, ["marks", "degrees"], "lines")
        suited = ("axis2", "circle") if source.window.ndim == 2 else ("axis3", "sphere")
        manifold = manifold or suited[0]
        if manifold_named(manifold).name not in suited:
            raise InputError(
                f"These lines have no direction on the manifold {manifold}. "
                f"Give {suited[0]}, or {suited[1]} if they point from their start to their end."
            )
        source = _fibres(source)
        names = source.marks
    if not isinstance(source, PointSource):
        raise InputError(f"{source.name} has no directions. Give marked points, or lines.")
    if isinstance(source.model, MarkedPoisson):
        names, manifold = (
            source.marks if names is None else names,
            manifold or source.model.manifold,
        )
    if names is None or manifold is None:
        raise InputError(
            f"Name the columns of the marks with --marks ({source.name} has "
            f"{', '.join(source.marks) or 'none'}), and give --manifold: {', '.join(NAMES)}."
        )
    columns = tuple(lower_names(names))
    if period is not None:
        degrees = bool(degrees)
        period = [positive("period", p) * (math.pi / 180 if degrees else 1) for p in listed(period)]
    marks = Marks(manifold_named(manifold, len(columns), period), columns, degrees, seed)
    source.require(*columns)
    return source, marks


def surveyed(
    engine: Engine, source: PointSource, marks: Marks, size: int
) -> tuple[Marks, Survey, list[str]]:
    """The marks with their unit of angle settled, their survey, and warnings."""
    job = partial(Survey.of, marks, size, source.total)
    try:
        survey = engine.fold(source, job, operator.add, "Counting marks")
    except NotRadians:
        marks, survey, _ = surveyed(engine, source, replace(marks, degrees=True), size)
        note = "Some angles exceed 2 pi, so all are read as degrees. Give --degrees or --radians."
        return marks, survey, [note]
    if survey.count < 2:
        raise InputError(
            f"An entropy needs at least two marks, and the window holds {survey.count}. "
            "Check --window."
        )
    return marks, survey, []


def probed_marks(marks: Marks, probe: object) -> Floats:
    """The marks that `probe` gives, in the form of the data's own."""
    values = [number("probe", value) for item in listed(probe) for value in listed(item)]
    size = len(marks.columns)
    if not 0 < len(values) <= size * MAX_PROBES or len(values) % size:
        raise InputError(
            f"probe has {len(values)} numbers. Give {', '.join(marks.columns)} for each of up to "
            f"{MAX_PROBES} marks."
        )
    try:
        return marks.convert(np.reshape(values, (-1, size)))
    except InputError as error:
        raise InputError(f"A probe is not a mark. {error}") from error


def _fibres(lines: ShapeSource) -> PointSource:
    import pandas as pd

    window, loops = lines.window, 0
    axes = "xyz"[: window.ndim]

    def tables() -> Iterator[Any]:
        nonlocal loops
        for group in filter(len, lines.groups(window.lo, window.hi)):
            middles, chords = middles_and_chords(group)
            directed = chords.any(1)
            loops += int(np.count_nonzero(~directed))
            if directed.any():
                rows = np.hstack([np.clip(middles, window.lo, window.hi), chords])[directed]
                yield pd.DataFrame(rows, columns=[*axes, *(f"u{axis}" for axis in axes)])

    batches = tables()
    if (first := next(batches, None)) is None:
        raise InputError(f"No line of {lines.name} with two ends is in the window. Check --window.")
    bounds = window.bounds
    points = points_of_table(itertools.chain([first], batches), lines.name, {"window": bounds})
    points.window, points.warnings = window, lines.warnings
    if loops:
        points.warnings += (f"{loops:,} closed lines have no direction, and are left out.",)
    return points
