"""`vanhove.bootstrap`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
from scipy.special import stdtrit

from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, split
from vanhove.readers import opening
from vanhove.readers.locations import existing, shown
from vanhove.readers.model_file import read_model_file
from vanhove.resampling.analyses import (
    Analysis,
    on_arguments,
    options_of,
    pinned,
    true_value,
    truth_of,
)
from vanhove.resampling.blocks import BlockResample, measurement_of
from vanhove.resampling.envelope import EnvelopeTest
from vanhove.resampling.runner import Replicates, replicate_count, run_replicates, work_of
from vanhove.resampling.stage import Stage, checked_model
from vanhove.resampling.values import values_of
from vanhove.results.result import Result
from vanhove_estimators.averaging.combination import rescaled
from vanhove_estimators.envelopes.bands import defined_mean, root_mean_square, simultaneous_band
from vanhove_estimators.estimates import Floats
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.errors import InputError, whole
from vanhove_tiling.source import Source


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Resampled(Result):
    """A result whose errors come from replicates."""

    #: For each estimate and curve, its value on each replicate that did not fail.
    replicates: dict[str, Floats]


def bootstrap(
    data: Any,
    /,
    stats: Any = None,
    *,
    fit: str | Callable[..., Any] | None = None,
    model: Any = None,
    replicates: int = 200,
    replicate_size: float | Sequence[float] | None = None,
    rmax: float | None = None,
    at: float | Sequence[float] | None = None,
    block: float | Sequence[float] | None = None,
    settings: Mapping[str, Any] | None = None,
    **options: Unpack[Options],
) -> Resampled:
    """Find the errors of any statistic or fit from replicates: of a model, or of the data's blocks.

    With a `model`, replicates are simulated in the data's window, with its holes and pixels, and
    the model is tested by a global envelope of the curves. Without one, patches of blocks are
    resampled, and each curve gets a simultaneous band. `result.replicates[name]` has the values.

    Args:
        data: A source, or anything that `vanhove.open` takes.
        stats: What to measure, as for `vanhove.measure`.
        fit: In place of `stats`: the name of a fit, "density" or "entropy"; or a function that
            turns a source into a result, a number, a vector, or a dictionary of those.
        model: One of `vanhove.models`, a model file, or any object whose `sample(size, seed)`
            gives a source, a mask or a table of points.
        replicates: How many. More extend fewer.
        replicate_size: The sides of the replicates' window, in the data's units. The default is
            the data's own window, or a part of a huge one.
        rmax: As for `vanhove.measure`, like `at` and `block`.
        settings: Further keywords of the measurement or fit.
        **options: Those of `vanhove.measure`; `seed` is also the bootstrap's.

    Examples:
        >>> from vanhove.models import Boolean
        >>> model = Boolean(intensity=2e-3, radius=10)
        >>> mask = model.sample(size=(256, 256), seed=1)
        >>> found = bootstrap(mask, "volume_fraction", model=model, replicates=50)
        >>> found.replicates["volume_fraction"].shape
        (50,)
    """
    if not (count := replicate_count("replicates", replicates)):
        raise InputError("replicates is 0. Give at least 2; 200 is usual.")
    analysis = Analysis.of(stats, fit, settings, rmax=rmax, at=at, block=block)
    if model is None:
        refuse({"replicate_size": replicate_size}, ["replicate_size"], "the block bootstrap")
    elif isinstance(model, str | os.PathLike):
        model = read_model_file(existing(os.fspath(model)), shown(os.fspath(model))).model
    else:
        checked_model(model)
    read, run = split(options)
    seed = whole("seed", options.get("seed") or 0, 0)
    source = opening.open(data, **read)
    with Engine.start(run) as engine:
        result = analysis(source, options_of(engine) | {"seed": seed})
        if model is None:
            return _of_blocks(engine, result, count, seed)
        measured = result._measurement
        is_own = measured is not None and measured.blocks.window == source.window
        blocks = measured.blocks if measured and is_own else None
        stage = Stage.of(engine, source, replicate_size, blocks)
        job = _Replicate.of(stage, model, analysis, result, seed)
        found = run_replicates(engine, job, count, work=work_of(job.observe(0)))
        return _of_model(result, found, job)


@dataclass(frozen=True)
class _Replicate:
    stage: Stage
    model: Any
    analysis: Analysis
    #: The arguments of each of the data's curves, and None for each estimate.
    arguments: Mapping[str, Floats | None]
    seed: int
    #: The data's own statistic, where it has no setting that depends on the data.
    statistic: Statistic | None = None

    @staticmethod
    def of(stage: Stage, model: Any, analysis: Analysis, result: Result, seed: int) -> _Replicate:
        analysis = pinned(analysis, result)
        if analysis.function == "measure":  # its errors would go unused
            analysis = analysis.having(block=stage.window.one_block)
        arguments = {name: getattr(result[name], "x", None) for name in result}
        measured = result._measurement
        is_plain = analysis.function == "measure" and stage.kind == "mask"
        statistic = measured.statistic if measured and is_plain else None
        return _Replicate(stage, model, analysis, arguments, seed, statistic)

    def observe(self, replicate: int) -> Source:
        return self.stage.observe(self.model, self.seed, replicate)

    def __call__(self, engine: Engine, replicate: int) -> dict[str, Any]:
        if self.statistic is not None:
            return values_of(engine, self.observe(replicate), self.statistic)
        found = self.analysis(self.observe(replicate), options_of(engine) | {"seed": replicate})
        return {
            name: found[name].value
            if x is None
            else on_arguments(found[name], x, found[name].value)
            for name, x in self.arguments.items()
        }


def _of_model(result: Result, found: Replicates, job: _Replicate) -> Resampled:
    stage, truth = job.stage, truth_of(job.model, job.stage.window.ndim)
    values = {name: rescaled(rows, stage.volume_ratio) for name, rows in found.values.items()}
    bias = {name: defined_mean(values[name]) - true_value(truth, name) for name in result.estimates}
    bias = {name: float(value) for name, value in bias.items() if np.isfinite(value)}
    facts = {"kind": "parametric", "seed": job.seed, "model": repr(job.model), **stage.facts()}
    resampled = _with_errors(result, found, values, len(found) - 1, facts | {"bias": bias}, bias)
    resampled.warnings.extend(stage.warnings)
    if not result.curves:
        return resampled
    return EnvelopeTest.of(resampled.curves, values).added_to(resampled, "The model")


def _of_blocks(engine: Engine, result: Result, count: int, seed: int) -> Resampled:
    measurement = measurement_of(result, "The block bootstrap", "Give a model.")
    job = BlockResample(measurement.statistic, measurement.blocks, seed)
    if job.share > 0.5:
        raise InputError("The window has too few blocks to resample. Give a smaller block.")
    found = run_replicates(engine, job, count)
    stretch = (1 - job.share) ** -0.5 - 1
    values = {
        name: rows + stretch * (rows - defined_mean(rows))
        for name, rows in found.values.items()
        if name in set(result)
    }
    # Overlapping patches have half as many degrees of freedom again, along each axis.
    degrees = 1 / (job.share / 1.5 ** len(job.patch) + 1 / (len(found) - 1))
    facts = {"kind": "block", "seed": seed, "patch": list(job.patch[::-1])}
    return _with_errors(result, found, values, degrees, facts, None)


def _with_errors(
    result: Result,
    found: Replicates,
    values: dict[str, Floats],
    degrees: float,
    facts: dict[str, Any],
    bias: Mapping[str, float] | None,
) -> Resampled:
    """Errors from `values`. Those from a model, which has a `bias`, do not rest on the blocks."""
    quantile = float(stdtrit(degrees, 0.975))
    estimates, curves, warnings = dict(result.estimates), dict(result.curves), [*result.warnings]
    for name, rows in values.items():
        own = result[name]
        errors = (rows - defined_mean(rows)) * np.sqrt(len(rows) / (len(rows) - 1))
        se = np.hypot(root_mean_square(errors), (bias or {}).get(name, 0.0))
        low, high = own.value - quantile * se, own.value + quantile * se
        own = replace(own, reliable=own.reliable or bias is not None)
        if name in curves:
            band = simultaneous_band(own.value, errors * quantile / stdtrit(np.inf, 0.975))
            curves[name] = replace(own, se=se, ci=(low, high), band=band)
        else:
            estimates[name] = replace(own, se=float(se), ci=(float(low), float(high)))
            if np.isfinite(own.value) and (lost := int(np.isnan(rows).sum())):
                warnings.append(f"{name} is undefined on {lost:,} of {len(rows):,} replicates.")
    if bias is not None:
        warnings = [text for text in warnings if not text.startswith("The intervals of")]
    changes: dict[str, Any] = {
        "estimates": estimates,
        "curves": curves,
        "warnings": [*warnings, *found.warnings],
        "details": {**result.details, "bootstrap": found.facts() | facts},
        "run": {**result.run, "replicates_reused": found.reused},
        "replicates": values,
    }
    return Resampled(**vars(result) | changes)
