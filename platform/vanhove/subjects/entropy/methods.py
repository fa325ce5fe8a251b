"""Which estimator of the entropy to use, with what window and bandwidth."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.options import refuse
from vanhove.results.finishing import finish
from vanhove.results.result import Result
from vanhove.subjects.entropy.marks import probed_marks
from vanhove.subjects.entropy.plots import draw_density
from vanhove_estimators.entropy.histogram import HistogramEntropy
from vanhove_estimators.entropy.marks import Marks
from vanhove_estimators.entropy.model import MarkedPoisson
from vanhove_estimators.entropy.paper import PaperEntropy
from vanhove_estimators.entropy.smoothing import (
    KERNELS,
    LEAST_BANDWIDTH,
    Kernel,
    automatic_bandwidth,
)
from vanhove_estimators.entropy.survey import Survey
from vanhove_estimators.entropy.windows import KernelEntropy, MarkDensity, Pool
from vanhove_estimators.estimates import Estimate
from vanhove_estimators.statistic import Statistic, Together
from vanhove_tiling.errors import InputError, positive, unknown
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region

ESTIMATORS = ("histogram", "kernel", "plugin", "paper", "split")
#: The most marks in one common window of a kernel estimate.
MAX_POOL = 2**20

#: With fewer marks, a histogram is noisier than a kernel.
_FEWEST_BINNED = 5000
_SAMPLE = 2**14
_MARKS_A_WINDOW = 1000
_FEWEST_BLOCKS = 8


@dataclass(frozen=True)
class Method:
    """The options that choose an estimator."""

    estimator: str | None
    width: float | None
    bandwidth: float | None
    kernel: str | None
    intensity: float | None

    def __post_init__(self) -> None:
        if self.estimator not in (None, *ESTIMATORS):
            raise unknown("estimator", self.estimator, ESTIMATORS)
        for name in ("width", "intensity"):
            if getattr(self, name) is not None:
                positive(name, getattr(self, name))
        if self.estimator == "histogram":
            refuse(vars(self), ["width"], "the histogram estimator")
        if self.estimator not in ("paper", "split"):
            refuse(vars(self), ["intensity"], "this estimator", "It is for paper and split.")

    @property
    def shape(self) -> str:
        return KERNELS[0] if self.kernel is None else str(self.kernel).lower()

    @property
    def is_tuned(self) -> bool:
        return self.bandwidth is not None or self.kernel is not None

    def sample_size(self, source: PointSource) -> int:
        """How many marks the first pass must keep: all of them, for a common window."""
        pooled = self.estimator in ("kernel", "plugin") or (self.is_tuned and not self.estimator)
        if self.width or not pooled:
            return _SAMPLE
        count = source.total
        if count > 1.01 * MAX_POOL:
            self.chosen(count, [])  # refuses before any work
            return _SAMPLE
        return MAX_POOL

    def chosen(self, count: float, notes: list[str]) -> str:
        fits = self.width is not None or count <= MAX_POOL
        if self.estimator in ("kernel", "plugin") and not fits:
            raise InputError(
                f"One common window takes {MAX_POOL:,} marks, and there are {count:,.0f}. Give "
                "--width for a moving window, or use the histogram estimator."
            )
        if self.estimator is None and self.is_tuned and not fits:
            notes.append(
                "There are too many marks for one common kernel window, so the entropy comes "
                "from a histogram. Give --width for a moving window."
            )
        smooth = self.width is not None or self.is_tuned or count < _FEWEST_BINNED
        return self.estimator or ("kernel" if smooth and fits else "histogram")


@dataclass(frozen=True)
class Fitting:
    """The steps after the first pass. They add their warnings to `notes`."""

    method: Method
    source: PointSource
    marks: Marks
    survey: Survey
    notes: list[str] = field(default_factory=list)

    def count_within(self, width: float) -> float:
        """The mean number of marks in a cube."""
        window = self.source.window
        share = np.minimum(window.extent.shape, width).prod() / window.volume
        return self.survey.count * min(float(share), 1)

    def kernel(self, count: float) -> Kernel:
        """The kernel for windows of `count` marks."""
        manifold, bandwidth = self.marks.manifold, self.method.bandwidth
        if bandwidth is None:
            bandwidth = automatic_bandwidth(manifold, self.survey.marks, count)
            if bandwidth == LEAST_BANDWIDTH:
                self.notes.append(
                    "Most marks repeat, so they have no finite entropy and no natural bandwidth. "
                    "Give --bandwidth for their entropy at that resolution."
                )
        return Kernel(manifold, float(bandwidth), self.method.shape)

    def overall(self, engine: Engine, probe: object, block: object) -> Result:
        statistic, facts = self._statistic()
        parts = {"entropy": statistic}
        if probe is not None:
            probes, kernel = probed_marks(self.marks, probe), self.kernel(self.survey.count)
            parts["density"] = MarkDensity(self.marks, kernel, probes)
            facts["density_bandwidth"] = kernel.bandwidth
        if block is None and "width" in facts:
            block = _block_sides(self.source.window, facts["width"])
        measurement = engine.measure(self.source, Together(parts), block)
        if isinstance(statistic, PaperEntropy):
            facts |= statistic.facts(measurement.blocks.part("entropy"))
        manifold, model = self.marks.manifold, self.source.model
        own = isinstance(model, MarkedPoisson) and self.marks.columns == self.source.marks
        truth = model.truth() if own and model.manifold == manifold.name else {}
        sample = self.survey.marks[:_SAMPLE].copy()
        picture = partial(draw_density, manifold, sample, self.method.bandwidth, self.method.shape)
        result = finish(measurement)
        self._check_bias(result["entropy"], facts["estimator"])
        return replace(
            result,
            truth={"entropy": truth["entropy"]} if "entropy" in truth else {},
            details={
                "manifold": {"name": manifold.name, "uniform": float(np.log(manifold.volume))},
                "method": facts,
            },
            _drawings={"mark_density": picture},
        )

    def _check_bias(self, found: Estimate, name: str) -> None:
        """A kernel's bias does not shrink with its interval; a histogram shows when it counts."""
        if name == "histogram" or self.survey.count < _FEWEST_BINNED:
            return
        binned = HistogramEntropy(self.marks, self.survey.histogram)
        if binned.is_resolved and (binned.value < found.ci[0] or binned.value > found.ci[1]):
            self.notes.append(
                f"The histogram of all marks gives the entropy {binned.value:.4f}, outside the "
                f"interval of the {name} estimator. That interval leaves out the bias from the "
                "window and bandwidth; a moving window also misses differences between regions."
            )

    def _statistic(self) -> tuple[Statistic, dict[str, Any]]:
        name, window = self.method.chosen(self.survey.count, self.notes), self.source.window
        if name == "histogram":
            binned = HistogramEntropy(self.marks, self.survey.histogram)
            return binned, {"estimator": name, "cells": len(binned.fine.keys)}
        width, halved = self.method.width, name == "split"
        if width is None and name in ("paper", "split"):
            volume = (1 + halved) * _MARKS_A_WINDOW * window.volume / self.survey.count
            width = min(volume ** (1 / window.ndim), min(window.extent.shape) / 4)
        count = self.survey.count if width is None else self.count_within(width) / (1 + halved)
        kernel = self.kernel(count)
        facts = {"estimator": name, "kernel": kernel.name, "bandwidth": kernel.bandwidth}
        if width is None:
            pool = Pool(kernel, self.survey.marks)
            return KernelEntropy(self.marks, kernel, pool, name == "kernel"), facts
        facts["width"] = width = float(width)
        if name in ("paper", "split"):
            intensity = self.method.intensity
            return PaperEntropy(self.marks, kernel, window, width, intensity, halved), facts
        return KernelEntropy(self.marks, kernel, width, name == "kernel"), facts


def _block_sides(window: Region, width: float) -> list[float]:
    """Blocks as wide as the moving window if there is room, so that only neighbours share marks."""
    axes = zip(window.extent.shape, window.blocks().shape, strict=True)
    return [n / min(most, max(n // width, _FEWEST_BLOCKS)) for n, most in axes][::-1]
