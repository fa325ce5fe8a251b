"""The errors of any analysis: from replicates of a model, or from resamples of its blocks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from vanhove.engine.core import Engine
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
from vanhove.resampling.runner import Replicates, run_replicates
from vanhove.resampling.stage import Stage
from vanhove.resampling.values import values_of
from vanhove.results.finishing import extended, without_doubts
from vanhove.results.result import Result
from vanhove_estimators.averaging.combination import rescaled
from vanhove_estimators.envelopes.bands import defined_mean, root_mean_square, simultaneous_band
from vanhove_estimators.estimates import NORMAL_95
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.source import Source


@dataclass(frozen=True)
class ModelReplicate:
    stage: Stage
    model: Any
    analysis: Analysis
    #: The arguments of each of the data's curves, and None for each estimate.
    arguments: Mapping[str, Floats | None]
    seed: int
    #: The data's own statistic, where it has no setting that depends on the data.
    statistic: Statistic | None = None

    @staticmethod
    def of(
        stage: Stage, model: Any, analysis: Analysis, result: Result, seed: int
    ) -> ModelReplicate:
        analysis = pinned(analysis, result)
        if analysis.name == "measure":  # its errors would go unused
            analysis = analysis.having(block=stage.window.one_block)
        arguments = {name: getattr(result[name], "x", None) for name in result}
        measured = result._measurement
        is_plain = analysis.name == "measure" and stage.kind == "mask"
        statistic = measured.statistic if measured and is_plain else None
        return ModelReplicate(stage, model, analysis, arguments, seed, statistic)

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


def of_model(result: Result, found: Replicates, job: ModelReplicate) -> Result:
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


def of_blocks(engine: Engine, result: Result, count: int, seed: int) -> Result:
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
) -> Result:
    """Errors from `values`. Those from a model, which has a `bias`, do not rest on the blocks."""
    quantile = float(stdtrit(degrees, 0.975))
    estimates, curves, warnings = dict(result.estimates), dict(result.curves), []
    for name, rows in values.items():
        own = result[name]
        errors = (rows - defined_mean(rows)) * np.sqrt(len(rows) / (len(rows) - 1))
        se = np.hypot(root_mean_square(errors), (bias or {}).get(name, 0.0))
        low, high = own.value - quantile * se, own.value + quantile * se
        own = replace(own, reliable=own.reliable or bias is not None)
        if name in curves:
            band = simultaneous_band(own.value, errors * quantile / NORMAL_95)
            curves[name] = replace(own, se=se, ci=(low, high), band=band)
        else:
            if own.value > 0 and not (found.values[name] <= 0).any():
                low = np.maximum(low, 0)  # a quantity that is positive by its nature
            estimates[name] = replace(own, se=float(se), ci=(float(low), float(high)))
            if np.isfinite(own.value) and (lost := int(np.isnan(rows).sum())):
                warnings.append(f"{name} is undefined on {lost:,} of {len(rows):,} replicates.")
    return extended(
        result if bias is None else without_doubts(result),
        [*warnings, *found.warnings],
        estimates=estimates,
        curves=curves,
        details={"bootstrap": found.facts() | facts},
        run={"replicates_reused": found.reused},
        replicates=values,
    )
