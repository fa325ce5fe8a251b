"""`vanhove.fit.thomas` and `vanhove.fit.dpp`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack, cast

from vanhove.commands.point_passes import held, point_moments, total_sums
from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, split
from vanhove.readers import opening
from vanhove.resampling.runner import replicate_count, run_replicates
from vanhove.resampling.stage import Stage
from vanhove.results.finishing import finish
from vanhove.results.result import Result
from vanhove_estimators.points.averaged import average_fits
from vanhove_estimators.points.dpp import DPP, alpha_max
from vanhove_estimators.points.families import DeterminantalFamily, Family, ThomasFamily
from vanhove_estimators.points.fit import BEST, METHODS, FitOptions, ModelFit
from vanhove_estimators.points.geometry import sides
from vanhove_estimators.points.models import Thomas
from vanhove_estimators.points.trend import trend_axes
from vanhove_tiling.errors import InputError, number, per_axis, positive, unknown, whole
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region

#: Determinantal replicates get a smaller window if they would need more points than this.
DPP_BOOTSTRAP_POINTS = 1000

_POINTS_A_TASK = 2**14  # each has up to 1,000 neighbours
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
    replicate_size: Any = None,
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
        replicate_size: The sides of the replicates' window. By default it is the data's, or a
            part of it if that is huge.
        block: The side of the blocks that errors come from without a bootstrap.
        **options: Those of `vanhove.measure`; `seed` is also the bootstrap's.

    Examples:
        >>> points = Thomas(kappa=10, sigma=0.05, mu=10).sample(size=(6, 6), seed=1)
        >>> round(thomas(points)["sigma"].value, 2)
        0.05
    """
    fit = _fit_options(ThomasFamily, rmax, rmin, correction, bandwidth)
    averaging = _Averaging.of(bootstrap, foreign, pilot, "pcf", replicate_size, options)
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
    replicate_size: Any = None,
    block: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Fit a Gaussian determinantal process: its range of repulsion, `alpha`.

    The methods and arguments are those of `vanhove.fit.thomas`; the default pilot is "palm".
    With `trend`, such as "x" or "x,y", the log of the intensity is linear in those coordinates,
    with coefficients `beta0`, `beta_x` and so on.
    """
    fit = _fit_options(DeterminantalFamily, rmax, rmin, correction, bandwidth)
    averaging = _Averaging.of(bootstrap, None, pilot, "palm", replicate_size, options)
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
    size: object

    @staticmethod
    def of(
        bootstrap: object,
        foreign: bool | None,
        pilot: str | None,
        usual: str,
        size: object,
        options: Options,
    ) -> _Averaging | None:
        if not (count := replicate_count("bootstrap", bootstrap)):
            unused = {"foreign": foreign or None, "pilot": pilot, "replicate_size": size}
            refuse(unused, unused, "a fit that is not averaged", "Add --bootstrap 100.")
            return None
        if pilot not in (None, *METHODS):
            raise unknown("pilot", pilot, METHODS)
        seed = whole("seed", options.get("seed") or 0, 0)
        return _Averaging(count, bool(foreign), pilot or usual, seed, size)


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
    window = source.window
    if trend is not None:
        fit = replace(fit, trend=trend_axes(trend, window))
    with Engine.start(run) as engine:
        totals = point_moments(engine, source)
        statistic = fit.statistic(window, totals)
        if averaging:
            stage = _stage(engine, source, statistic.family, averaging.size)
            fit = _on_both(fit, statistic, cast("Region", stage.window))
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


def _stage(engine: Engine, source: PointSource, family: Family, size: object) -> Stage:
    """Where replicates are seen. Determinantal ones must be small, and can be of any shape."""
    window = source.window
    if isinstance(family, ThomasFamily):
        return Stage.of(engine, source, size)
    if size is None:
        if family.intensity * window.extent.size <= DPP_BOOTSTRAP_POINTS:
            return Stage(window, source.kind)
        size = (DPP_BOOTSTRAP_POINTS / family.intensity) ** (1 / window.ndim)
    box = Region.of_size(per_axis("replicate_size", size, window.ndim)[::-1], window.unit)
    return Stage(box, source.kind, box.volume / window.volume)


def _on_both(fit: FitOptions, statistic: ModelFit, part: Region) -> FitOptions:
    """Options that mean the same for the data and for replicates in the window `part`."""
    family, pairs, side = statistic.family, statistic.pairs, float(sides(part).min())
    if part == family.window:
        return fit
    if (rmax := fit.rmax or min(family.rmax, side / 4)) > 0.4 * side:
        raise InputError(
            f"rmax is {rmax:g}, too long for the bootstrap's window, which is {side:.3g} wide. "
            f"Give at most {0.398 * side:.3g}, or a larger --replicate-size."
        )
    return replace(fit, rmax=rmax, correction=pairs.correction, half_width=pairs.half_width)


@dataclass(frozen=True)
class _Refit:
    """The three fits of one replicate."""

    model: Thomas | DPP
    window: Region
    fit: FitOptions
    seed: int

    def __call__(self, engine: Engine, replicate: int) -> dict[str, float]:
        source = held(self.model._realise(self.window, self.seed, replicate))
        statistic = self.fit.statistic(self.window, point_moments(engine, source))
        return statistic.values(total_sums(engine, source, statistic))


def _averaged(
    engine: Engine,
    result: Result,
    statistic: ModelFit,
    fit: FitOptions,
    stage: Stage,
    averaging: _Averaging,
) -> Result:
    names, part = [n for n in _PARAMETERS if n in result.estimates], cast("Region", stage.window)
    pilot = {name: result[f"{name}.{averaging.pilot}"].value for name in names}
    job = _Refit(_model(statistic, pilot, part), part, fit, averaging.seed)
    work = statistic.family.intensity * part.volume / _POINTS_A_TASK
    replicates = run_replicates(engine, job, averaging.replicates, work=work)
    average = partial(
        average_fits,
        result.estimates,
        pilot,
        replicates.values,
        volume_ratio=stage.volume_ratio,
        highest=result.details.get("alpha_max", math.inf),
    )
    variants = {"own": average(foreign=False), "foreign": average(foreign=True)}
    averaged = variants["foreign" if averaging.foreign else "own"]
    estimates = result.estimates | averaged.estimates
    curves = statistic.with_model(result.curves, {name: estimates[name].value for name in names})
    warnings = [*result.warnings, *replicates.warnings, *stage.warnings, *averaged.warnings]
    if all(e.reliable for e in estimates.values()) and all(c.reliable for c in curves.values()):
        # The doubts were about errors from blocks, which the bootstrap has replaced.
        warnings = [text for text in warnings if not text.startswith("The intervals of")]
    facts = {**replicates.facts(), **stage.facts(), "weights": averaged.weights}
    facts |= {"seed": averaging.seed, "pilot": averaging.pilot, "foreign": averaging.foreign}
    facts["averages"] = {
        kind: {name: each.estimates[name].value for name in names}
        for kind, each in variants.items()
    }
    details = {**result.details, "bootstrap": facts}
    run = {**result.run, "replicates_reused": engine.reused["Bootstrapping"]}
    return replace(
        result, estimates=estimates, curves=curves, warnings=warnings, details=details, run=run
    )


def _model(statistic: ModelFit, pilot: dict[str, float], stage: Region) -> Thomas | DPP:
    if "alpha" not in pilot:
        return Thomas(**pilot)
    if statistic.trend is None:
        return DPP(statistic.family.intensity, pilot["alpha"])
    field = statistic.trend.field  # on a smaller window it keeps its range of intensities
    slopes = field.slopes * sides(statistic.family.window) / sides(stage)
    return DPP(field.level, pilot["alpha"], slopes=slopes.tolist())
