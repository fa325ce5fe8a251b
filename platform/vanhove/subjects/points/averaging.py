"""The bootstrap that averages the three fits of a model of points."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, seed_of
from vanhove.resampling.runner import replicate_count, run_replicates
from vanhove.resampling.stage import Stage
from vanhove.results.finishing import extended, without_doubts
from vanhove.results.result import Result
from vanhove.subjects.points.passes import held, point_moments, total_sums
from vanhove_estimators.points.averaged import average_fits
from vanhove_estimators.points.dpp import DPP
from vanhove_estimators.points.families import Family, ThomasFamily
from vanhove_estimators.points.fit import METHODS, FitOptions, ModelFit
from vanhove_estimators.points.models import Thomas
from vanhove_tiling.errors import InputError, per_axis, unknown
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region

#: Determinantal replicates get a smaller window if they would need more points than this.
DPP_BOOTSTRAP_POINTS = 1000


_POINTS_A_TASK = 2**14  # each has up to 1,000 neighbours
PARAMETERS: tuple[str, ...] = ("kappa", "sigma", "mu", "alpha")


@dataclass(frozen=True)
class Averaging:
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
    ) -> Averaging | None:
        if not (count := replicate_count("bootstrap", bootstrap)):
            unused = {"foreign": foreign or None, "pilot": pilot, "replicate_size": size}
            refuse(unused, unused, "a fit that is not averaged", "Add --bootstrap 100.")
            return None
        if pilot not in (None, *METHODS):
            raise unknown("pilot", pilot, METHODS)
        seed = seed_of(options)
        return Averaging(count, bool(foreign), pilot or usual, seed, size)


def stage_of(engine: Engine, source: PointSource, family: Family, size: object) -> Stage:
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


def on_both(fit: FitOptions, statistic: ModelFit, part: Region) -> FitOptions:
    """Options that mean the same for the data and for replicates in the window `part`."""
    family, pairs, side = statistic.family, statistic.pairs, float(part.sides.min())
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


def averaged(
    engine: Engine,
    result: Result,
    statistic: ModelFit,
    fit: FitOptions,
    stage: Stage,
    averaging: Averaging,
) -> Result:
    names, part = [n for n in PARAMETERS if n in result.estimates], cast("Region", stage.window)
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
    chosen = variants["foreign" if averaging.foreign else "own"]
    estimates = result.estimates | chosen.estimates
    curves = statistic.with_model(result.curves, {name: estimates[name].value for name in names})
    warnings = [*replicates.warnings, *stage.warnings, *chosen.warnings]
    if all(e.reliable for e in estimates.values()) and all(c.reliable for c in curves.values()):
        result = without_doubts(result)
    facts = {**replicates.facts(), **stage.facts(), "weights": chosen.weights}
    facts |= {"seed": averaging.seed, "pilot": averaging.pilot, "foreign": averaging.foreign}
    facts["averages"] = {
        kind: {name: each.estimates[name].value for name in names}
        for kind, each in variants.items()
    }
    run = {"replicates_reused": replicates.reused}
    return extended(
        result, warnings, estimates=estimates, curves=curves, details={"bootstrap": facts}, run=run
    )


def _model(statistic: ModelFit, pilot: dict[str, float], stage: Region) -> Thomas | DPP:
    if "alpha" not in pilot:
        return Thomas(**pilot)
    if statistic.trend is None:
        return DPP(statistic.family.intensity, pilot["alpha"])
    field = statistic.trend.field  # on a smaller window it keeps its range of intensities
    slopes = field.slopes * statistic.family.window.sides / stage.sides
    return DPP(field.level, pilot["alpha"], slopes=slopes.tolist())
