"""From the sums of a Laguerre fit to its result."""

from dataclasses import replace

from vanhove.engine.core import Measurement
from vanhove.results.finishing import extended, finish
from vanhove.results.result import Result
from vanhove.subjects.laguerre.bootstrap import Bootstrap
from vanhove_estimators.laguerre.fit import LaguerreFit
from vanhove_estimators.laguerre.model import LaguerrePoints
from vanhove_tiling.points import PointSource


def fit_result(measurement: Measurement, margin: float, warnings: list[str]) -> Result:
    fit, sums = measurement.statistic, measurement.blocks.sums
    assert isinstance(fit, LaguerreFit)
    result = finish(measurement)
    names = [name for name in ("counted", "extreme", "uncertain") if name in sums]
    counts = {name: int(sums[name].sum()) for name in names}
    if counts["uncertain"]:
        warnings.append(
            f"Generators outside the window could change the cells of {counts['uncertain']:,} of "
            f"the {counts['counted']:,} that are counted. Leave out --margin to rule that out."
        )
    erosion = {"volume": fit.inner.volume, "generators": counts["counted"]}
    details = {"margin": margin, "eroded": erosion, **fit.curves(measurement.blocks).details()}
    counts["own_cell"] = round(sums["own"].sum())
    return extended(result, warnings, counts=counts, details=details)


def bootstrapped(
    measurement: Measurement, margin: float, warnings: list[str], found: Bootstrap
) -> Result:
    fit = measurement.statistic
    assert isinstance(fit, LaguerreFit)
    averaged = replace(fit, request=replace(fit.request, share=found.share))
    result = fit_result(replace(measurement, statistic=averaged), margin, warnings + found.warnings)
    curves = {name: found.banded(name, curve) for name, curve in result.curves.items()}
    return extended(result, curves=curves, details={"bootstrap": found.facts})


def with_truth(result: Result, source: PointSource) -> Result:
    if not isinstance(source, LaguerrePoints):
        return result
    exact = source.curves(result["F"].x)
    exact["F_volume"] = exact["F"]
    curves = {name: replace(curve, model=exact.get(name)) for name, curve in result.curves.items()}
    truth = {name: v for name, v in source.model.truth().items() if name in result.estimates}
    return replace(result, curves=curves, truth=truth)
