"""`vanhove.fit.thomas` and `vanhove.fit.dpp`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

from vanhove.commands.point_passes import held, over_replicates, point_moments, total_sums
from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, split
from vanhove.readers import opening
from vanhove.results.finishing import finish
from vanhove.results.result import Result
from vanhove_estimators.points.averaged import average_fits
from vanhove_estimators.points.dpp import DPP, alpha_max
from vanhove_estimators.points.families import DeterminantalFamily, Family, ThomasFamily
from vanhove_estimators.points.fit import BEST, METHODS, FitOptions, ModelFit
from vanhove_estimators.points.geometry import default_rmax, sides
from vanhove_estimators.points.models import Thomas
from vanhove_estimators.points.trend import TooFewPoints, trend_axes
from vanhove_tiling.errors import InputError, number, positive, unknown, whole
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region

#: Determinantal replicates get a smaller window if they would need more points than this.
DPP_BOOTSTRAP_POINTS = 1000

_PARAMETERS: tuple[str, ...] = ("kappa", "sigma", "mu", "alpha")


def thomas(
    data: Any,
    /,
    *,
    rmax: float | None = None,
    rmin: float | None = None,
    correction: str | None = None,
    bandwidth: float | None = None,
    bootstrap: int | None = None,
    foreign: bool | None = None,
    pilot: str | None = None,
    block: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Fit a Thomas cluster process: `kappa`, `sigma` and `mu`.

    Each is estimated by minimum contrast on K (`kappa.K`) and on the pair correlation
    (`kappa.pcf`), and by Palm likelihood (`kappa.palm`). The bare name is the Palm fit, or with
    `bootstrap` the average of the three that has the least mean squared error.

    Args:
        data: Points, or anything that `vanhove.open` reads as points.
        rmax: The longest distance of the contrasts; the Palm likelihood takes half of it.
        rmin: The shortest distance of the contrast on the pair correlation.
        correction: The edge correction of the contrasts, as for `vanhove.measure`.
        bandwidth: The half-width of the pair correlation's kernel.
        bootstrap: How many replicates to weigh the fits by; 100 is usual. By default, none.
        foreign: Whether each average also draws on the estimates of the other parameters.
        pilot: The fit that replicates are simulated from: "K", "pcf" (default) or "palm".
        block: The side of the blocks that errors come from without a bootstrap.
        **options: Those of `vanhove.measure`; `seed` is also the bootstrap's.

    >>> points = Thomas(kappa=10, sigma=0.05, mu=10).sample(size=(6, 6), seed=1)
    >>> round(thomas(points)["sigma"].value, 2)
    0.05
    """
    fit = _fit_options(ThomasFamily, rmax, rmin, correction, bandwidth)
    averaging = _Averaging.of(bootstrap, foreign, pilot, "pcf", options)
    return _fit(data, fit, None, averaging, block, options)


def dpp(
    data: Any,
    /,
    *,
    trend: str | list[str] | None = None,
    rmax: float | None = None,
    rmin: float | None = None,
    correction: str | None = None,
    bandwidth: float | None = None,
    bootstrap: int | None = None,
    pilot: str | None = None,
    block: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Fit a Gaussian determinantal process: its range of repulsion, `alpha`.

    The methods and arguments are those of `vanhove.fit.thomas`; the default pilot is "palm".
    With `trend`, such as "x" or "x,y", the log of the intensity is linear in those coordinates,
    with coefficients `beta0`, `beta_x` and so on.
    """
    fit = _fit_options(DeterminantalFamily, rmax, rmin, correction, bandwidth)
    averaging = _Averaging.of(bootstrap, None, pilot, "palm", options)
    return _fit(data, fit, trend, averaging, block, options)


def _fit_options(
    family: type[Family], rmax: object, rmin: object, correction: str | None, bandwidth: object
) -> FitOptions:
    return FitOptions(
        family,
        None if rmax is None else positive("rmax", rmax),
        None if rmin is None else number("rmin", rmin) and positive("rmin", rmin),
        correction,
        None if bandwidth is None else positive("bandwidth", bandwidth),
    )


@dataclass(frozen=True)
class _Averaging:
    replicates: int
    foreign: bool
    pilot: str
    seed: int

    @staticmethod
    def of(
        bootstrap: object, foreign: bool | None, pilot: str | None, usual: str, options: Options
    ) -> _Averaging | None:
        if bootstrap is None or not whole("bootstrap", bootstrap, 0):
            unused = {"foreign": foreign or None, "pilot": pilot}
            refuse(unused, unused, "a fit that is not averaged", "Add --bootstrap 100.")
            return None
        if pilot not in (None, *METHODS):
            raise unknown("pilot", pilot, METHODS)
        seed = whole("seed", options.get("seed") or 0, 0)
        return _Averaging(whole("bootstrap", bootstrap, 2), bool(foreign), pilot or usual, seed)


def _fit(
    data: Any,
    fit: FitOptions,
    trend: object,
    averaging: _Averaging | None,
    block: object,
    options: Options,
) -> Result:
    read, run = split(options)
    source = opening.open(data, **read)
    if not isinstance(source, PointSource):
        raise InputError(f"{source.name} holds no points. Give a table with columns x and y.")
    window = stage = source.window
    if trend is not None:
        fit = replace(fit, trend=trend_axes(trend, window))
    with Engine.start(run) as engine:
        totals = point_moments(engine, source)
        statistic = fit.statistic(window, totals)
        if averaging and fit.family is DeterminantalFamily:
            fit, stage = _staged(fit, statistic, round(totals[0]))
            statistic = fit.statistic(window, totals)
        result = finish(engine.measure(source, statistic, block))
        _flag_bounds(result, statistic)
        if fit.family is DeterminantalFamily:
            result.details["alpha_max"] = alpha_max(statistic.family.intensity, window.ndim)
        return _averaged(engine, result, statistic, fit, stage, averaging) if averaging else result


def _flag_bounds(result: Result, statistic: ModelFit) -> None:
    stopped = result.details["at_bound"] = [m for m in METHODS if _at_bound(result, statistic, m)]
    for name, found in result.estimates.items():
        parameter, _, method = name.partition(".")
        if parameter in _PARAMETERS and (method or BEST) in stopped:
            result.estimates[name] = replace(found, reliable=False)


def _at_bound(result: Result, statistic: ModelFit, method: str) -> bool:
    return any(
        math.isclose(result[f"{name}.{method}"].value, math.exp(bound), rel_tol=1e-12)
        for name, bounds in zip(
            statistic.family.parameters, statistic.family.bounds().T, strict=True
        )
        for bound in bounds
    )


def _staged(fit: FitOptions, statistic: ModelFit, count: int) -> tuple[FitOptions, Region]:
    """The window of determinantal replicates, and options that mean the same there as here."""
    window, highest = statistic.family.window, statistic.family.intensity
    if highest * window.extent.size <= DPP_BOOTSTRAP_POINTS:
        return fit, window
    side = (DPP_BOOTSTRAP_POINTS / highest) ** (1 / window.ndim)
    stage = Region.of_size((side,) * window.ndim, window.unit)
    if (rmax := fit.rmax or min(default_rmax(window, count), side / 4)) > 0.4 * side:
        raise InputError(
            f"rmax is {rmax:g}, too long for the bootstrap's windows of {DPP_BOOTSTRAP_POINTS:,} "
            f"points. Give at most {0.399 * side:.3g}, or leave out --bootstrap."
        )
    pairs = statistic.pairs
    return replace(fit, rmax=rmax, correction=pairs.correction, half_width=pairs.half_width), stage


@dataclass(frozen=True)
class _Refit:
    """The three fits of one replicate, or None if it has too few points to give them."""

    model: Thomas | DPP
    window: Region
    fit: FitOptions
    seed: int

    def __call__(self, engine: Engine, replicate: int) -> dict[str, float] | None:
        source = held(self.model._realise(self.window, self.seed, replicate))
        try:
            statistic = self.fit.statistic(self.window, point_moments(engine, source))
            return statistic.values(total_sums(engine, source, statistic))
        except TooFewPoints:
            return None


def _averaged(
    engine: Engine,
    result: Result,
    statistic: ModelFit,
    fit: FitOptions,
    stage: Region,
    averaging: _Averaging,
) -> Result:
    window, count = statistic.family.window, averaging.replicates
    names = [name for name in _PARAMETERS if name in result.estimates]
    pilot = {name: result[f"{name}.{averaging.pilot}"].value for name in names}
    job = _Refit(_model(statistic, pilot, stage), stage, fit, averaging.seed)
    replicates = [each for each in over_replicates(engine, job, count) if each]
    if len(replicates) < max(2, count / 2):
        raise InputError(
            "Most replicates of the fitted model have too few points to fit. "
            "Leave out --bootstrap, or try another --pilot."
        )
    average = partial(
        average_fits,
        result.estimates,
        pilot,
        replicates,
        volume_ratio=stage.volume / window.volume,
        highest=result.details.get("alpha_max", math.inf),
    )
    variants = {"own": average(foreign=False), "foreign": average(foreign=True)}
    averaged = variants["foreign" if averaging.foreign else "own"]
    estimates = result.estimates | averaged.estimates
    curves = statistic.with_model(result.curves, {name: estimates[name].value for name in names})
    warnings = [*result.warnings, *averaged.warnings]
    if all(e.reliable for e in estimates.values()) and all(c.reliable for c in curves.values()):
        # The doubts were about errors from blocks, which the bootstrap has replaced.
        warnings = [text for text in warnings if not text.startswith("The intervals of")]
    if len(replicates) < count:
        warnings.append(
            f"{count - len(replicates)} of {count} replicates had too few points to fit."
        )
    if stage is not window:
        warnings.append(
            f"Replicates cover {stage.volume / window.volume:.3g} of the window's volume, and "
            "their errors are scaled to the whole. That hides any bias that outlasts the noise."
        )
    facts = {**vars(averaging), "replicates": len(replicates), "weights": averaged.weights}
    facts["averages"] = {
        kind: {name: each.estimates[name].value for name in names}
        for kind, each in variants.items()
    }
    details = {**result.details, "bootstrap": facts}
    return replace(result, estimates=estimates, curves=curves, warnings=warnings, details=details)


def _model(statistic: ModelFit, pilot: dict[str, float], stage: Region) -> Thomas | DPP:
    if "alpha" not in pilot:
        return Thomas(**pilot)
    if statistic.trend is None:
        return DPP(statistic.family.intensity, pilot["alpha"])
    field = statistic.trend.field  # on a smaller window it keeps its range of intensities
    slopes = field.slopes * sides(statistic.family.window) / sides(stage)
    return DPP(field.level, pilot["alpha"], slopes=slopes.tolist())
