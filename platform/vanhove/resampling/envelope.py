"""A global envelope test of several curves at once, as part of a result."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from vanhove.results.finishing import extended
from vanhove.results.result import Result
from vanhove_estimators.envelopes.ranks import FEWEST_REPLICATES, LEVEL, global_envelope
from vanhove_estimators.estimates import Curve
from vanhove_tiling.arrays import Floats


@dataclass(frozen=True)
class EnvelopeTest:
    #: The data's curves, with the replicates' mean as `model` and the envelope as `band`.
    curves: dict[str, Curve]
    p_value: float
    replicates: int

    @staticmethod
    def of(curves: Mapping[str, Curve], simulated: Mapping[str, Floats]) -> EnvelopeTest:
        rows = np.hstack([simulated[name] for name in curves])
        test = global_envelope(np.concatenate([curve.value for curve in curves.values()]), rows)
        ends = np.cumsum([len(curve.x) for curve in curves.values()])[:-1]
        parts = np.split(np.array([test.low, test.centre, test.high]), ends, axis=1)
        drawn = {
            name: replace(curve, model=centre, model_name=None, band=(low, high))
            for (name, curve), (low, centre, high) in zip(curves.items(), parts, strict=True)
        }
        return EnvelopeTest(drawn, test.p_value, len(rows))

    @property
    def rejected(self) -> bool:
        return self.p_value <= LEVEL

    def added_to(self, result: Result, model: str) -> Result:
        """`result` with the curves, the verdict on `model`, and pictures of the deviations."""
        outside = [name for name, curve in self.curves.items() if _outside(curve).any()]
        warnings = []
        if self.rejected:
            verdict = "rejected"
            warnings.append(
                f"{model} is rejected (p = {self.p_value:.2g}): the data leave the global envelope "
                f"of {' and '.join(outside or self.curves)}. Estimates that rest on it may mislead."
            )
        elif math.isnan(self.p_value) or self.replicates < FEWEST_REPLICATES:
            verdict = "not tested"
            warnings.append(
                f"{model} could not be tested. That takes at least {FEWEST_REPLICATES} replicates, "
                "and a window in which the curves are defined."
            )
        else:
            verdict = "not rejected"
        facts = {
            "verdict": verdict,
            "p_value": self.p_value,
            "rejected": self.rejected,
            "level": LEVEL,
            "curves": list(self.curves),
        }
        pictures = {
            f"{name}_envelope": partial(_draw, name, curve, f"{verdict}, p = {self.p_value:.2g}")
            for name, curve in self.curves.items()
        }
        tested = extended(
            result, curves=self.curves, details={"envelope": facts}, _drawings=pictures
        )
        return replace(tested, warnings=[*warnings, *result.warnings])  # the verdict comes first


def _outside(curve: Curve) -> Any:
    assert curve.band is not None
    return (curve.value < curve.band[0]) | (curve.value > curve.band[1])


def _draw(name: str, curve: Curve, title: str, ax: Any) -> None:
    """The data less the model, on which scale a narrow envelope can be seen."""
    assert curve.band is not None
    assert curve.model is not None
    x, gap, outside = curve.x, curve.value - curve.model, _outside(curve)
    low, high = (edge - curve.model for edge in curve.band)
    ax.fill_between(x, low, high, color="0.85", linewidth=0, label="95% global envelope")
    ax.axhline(0, color="0.2", linestyle="--", linewidth=1)
    ax.plot(x, gap, label="data")
    ax.plot(x[outside], gap[outside], "o", color="C3", markersize=4)
    ax.set_xlabel(f"{curve.x_name} ({curve.x_unit})", parse_math=False)
    ax.set_ylabel(f"{name} − model", parse_math=False)
    ax.set_title(title, fontsize="medium")
