"""The passes of a fit to points, and the flags on estimates that stopped at a bound."""

import math
from dataclasses import replace
from typing import Any, cast

from vanhove.engine.core import Engine
from vanhove.options import Options, split
from vanhove.readers import opening
from vanhove.results.finishing import finish
from vanhove.results.result import Result
from vanhove.subjects.points.averaging import PARAMETERS, Averaging, averaged, on_both, stage_of
from vanhove.subjects.points.passes import point_moments
from vanhove_estimators.points.dpp import alpha_max
from vanhove_estimators.points.families import DeterminantalFamily
from vanhove_estimators.points.fit import BEST, METHODS, FitOptions, ModelFit
from vanhove_estimators.points.trend import trend_axes
from vanhove_tiling.errors import InputError
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region


def fit_points(
    data: Any,
    fit: FitOptions,
    trend: object,
    averaging: Averaging | None,
    block: object,
    options: Options,
) -> Result:
    read, run = split(options)
    source = opening.open(data, **read)
    if not isinstance(source, PointSource):
        raise InputError(f"{source.name} holds no points. Give a table with columns x and y.")
    window = source.window
    if trend is not None:
        fit = replace(fit, trend=trend_axes(trend, window))
    with Engine.start(run) as engine:
        totals = point_moments(engine, source)
        statistic = fit.statistic(window, totals)
        if averaging:
            stage = stage_of(engine, source, statistic.family, averaging.size)
            fit = on_both(fit, statistic, cast("Region", stage.window))
            statistic = fit.statistic(window, totals)
        result = finish(engine.measure(source, statistic, block))
        _flag_bounds(result, statistic)
        if fit.family is DeterminantalFamily:
            result.details["alpha_max"] = alpha_max(statistic.family.intensity, window.ndim)
        return averaged(engine, result, statistic, fit, stage, averaging) if averaging else result


def _flag_bounds(result: Result, statistic: ModelFit) -> None:
    stopped = result.details["at_bound"] = [m for m in METHODS if _at_bound(result, statistic, m)]
    for name, found in result.estimates.items():
        parameter, _, method = name.partition(".")
        if parameter in PARAMETERS and (method or BEST) in stopped:
            result.estimates[name] = replace(found, reliable=False)


def _at_bound(result: Result, statistic: ModelFit, method: str) -> bool:
    return any(
        math.isclose(result[f"{name}.{method}"].value, math.exp(bound), rel_tol=1e-12)
        for name, bounds in zip(
            statistic.family.parameters, statistic.family.bounds().T, strict=True
        )
        for bound in bounds
    )
