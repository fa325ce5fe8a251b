"""The radius of the grains, from moments that are pooled over the frames."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from vanhove_estimators.estimates import Estimate, estimate_of, undefined
from vanhove_estimators.series.counts import FrameCounts
from vanhove_tiling.arrays import Floats

_ROUGH = 1.1
_NO_DISCS = "the grains are not discs"
_NO_COVERAGE = "the table has no coverage, or none above 0"


def grain_area(counts: FrameCounts) -> float:
    """C = π E R²; NaN if the coverage is not known."""
    covered, germs, *_ = _terms(counts).sum(0)
    return float(covered / germs) if covered > 0 and germs > 0 else math.nan


def radius_estimates(counts: FrameCounts, unit: str) -> dict[str, Estimate]:
    """The fixed radius; and, given the boundary, the mean radius and the ends of a uniform law.

    Errors come from leaving out each frame in turn.
    """
    if math.isnan(grain_area(counts)):
        return {"radius": undefined(_NO_COVERAGE, unit)}
    terms = _terms(counts)
    covered, germs, boundary, tangents = (terms.sum(0) - np.vstack([np.zeros(4), terms])).T
    quantile = float(stdtrit(len(terms) - 1, 0.975))

    def estimate(values: Floats) -> Estimate:
        value, se = float(values[0]), float(values[1:].std() * math.sqrt(len(terms) - 1))
        return estimate_of(value, se, unit, quantile)

    with np.errstate(all="ignore"):
        second, first = covered / (np.pi * germs), boundary / (2 * np.pi * tangents)
        found = {"radius": estimate(np.sqrt(second))}
        if not np.isfinite(first[0]):
            return found
        found["radius_mean"], variance = estimate(first), estimate(second - first**2)
        for name, sign in (("radius_low", -1), ("radius_high", 1)):
            end = estimate(first + sign * _half_range(second - first**2))
            found[name] = (
                end if variance.ci[0] > 0 else _near_fixed(found, variance, sign, quantile)
            )
    if is_rough(found):
        return found | dict.fromkeys(("radius_low", "radius_high"), undefined(_NO_DISCS, unit))
    low = found["radius_low"]
    fits = not low.ci[1] < 0  # or else the radii vary more widely than a uniform law allows
    ends = (max(low.ci[0], 0.0), max(low.ci[1], 0.0))
    return found | {
        "radius_low": replace(low, value=max(low.value, 0.0), ci=ends, reliable=fits),
        "radius_high": replace(found["radius_high"], reliable=fits),
    }


def is_rough(found: Mapping[str, Estimate]) -> bool:
    """Whether the set has clearly more boundary than discs of any radii would give it."""
    return "radius_mean" in found and found["radius_mean"].ci[0] > _ROUGH * found["radius"].ci[1]


def _half_range(variance: float | Floats) -> Floats:
    return np.asarray(np.sqrt(3 * np.maximum(variance, 0)))


def _near_fixed(
    found: Mapping[str, Estimate], variance: Estimate, sign: int, quantile: float
) -> Estimate:
    """An end of the uniform law when its variance may be 0, where the root has no slope."""
    mean = found["radius_mean"]
    reach = sign * float(_half_range(variance.ci[1]))
    low, high = mean.ci[0] + min(reach, 0), mean.ci[1] + max(reach, 0)
    value = mean.value + sign * float(_half_range(variance.value))
    return Estimate(value, (high - low) / (2 * quantile), (low, high), mean.unit)


def radius_law(found: Mapping[str, Estimate]) -> float | dict[str, Any]:
    """The law to simulate from: uniform if the radii clearly vary. It keeps the mean area."""
    radius = found["radius"].value
    if "radius_low" not in found or not found["radius_low"].ci[1] < found["radius_high"].ci[0]:
        return radius
    low, high = found["radius_low"].value, found["radius_high"].value
    low, high = (low, high) if low > 0 else (0.0, math.sqrt(3) * radius)
    return {"law": "uniform", "low": low, "high": high}


def _terms(counts: FrameCounts) -> Floats:
    """For each frame that is not full: the grains' total area, n̂, the boundary and n⁺."""
    used = counts.informative & (counts.coverage < 1)
    area, p, germs = counts.area[used], counts.coverage[used], counts.germs[used]
    return np.column_stack([-area * np.log1p(-p), germs, counts.boundary[used], germs * (1 - p)])
