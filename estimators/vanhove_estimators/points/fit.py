"""Three fits of one model from one pass: contrast on K, contrast on g, and Palm likelihood."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vanhove_estimators.block_errors import Range
from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_estimators.points.criteria import Contrast, Criterion, Optimum, Palm
from vanhove_estimators.points.edges import checked_correction, longest_distance
from vanhove_estimators.points.families import Family, ThomasFamily
from vanhove_estimators.points.geometry import STEPS, default_half_width, default_rmax
from vanhove_estimators.points.pairs import Pairs, blocks_apart, within
from vanhove_estimators.points.palm import PalmSums
from vanhove_estimators.points.trend import Trend, fit_trend
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region
from vanhove_tiling.source import Sums

METHODS = ("K", "pcf", "palm")
#: The method under the bare names when nothing is averaged. It alone has no smoothing or power.
BEST = "palm"

_FEWEST_RADII = 8
_APART = 4.0  # standard errors


@dataclass(frozen=True)
class FitOptions:
    """What the user chose; None for a default that follows from the data."""

    family: type[Family]
    rmax: float | None = None
    rmin: float | None = None
    correction: str | None = None
    half_width: float | None = None
    trend: tuple[int, ...] = ()

    def statistic(self, window: Region, totals: Floats) -> ModelFit:
        """The fit, from the sum of the `trend.moments` of all tiles."""
        count, correction = round(totals[0]), checked_correction(self.correction, window)
        if count < 2:
            raise InputError(
                f"A fit needs at least two points, and the window holds {count}. "
                "Check --window and the coordinates."
            )
        rmax = self.rmax or default_rmax(window, count)
        if rmax >= (longest := min(longest_distance(correction, window), window.sides.min())):
            raise InputError(
                f"rmax is {rmax:g}, beyond what this window allows. Give less than {longest:g}."
            )
        half_width, rmin = self.half_width or default_half_width(window, count), self.rmin
        if rmin is None:  # the kernel's bias near 0 would hide repulsion, and is far worse in space
            planar = 0 if self.family is ThomasFamily else min(rmax / 25, half_width)
            rmin = planar if window.ndim == 2 else min(rmax / 4, half_width)
        trend = fit_trend(window, self.trend, totals) if self.trend else None
        field = trend.field if trend else None
        highest = field.highest(window) if field else count / window.volume
        r = np.linspace(0, rmax, STEPS + 1)
        pairs = Pairs(window, ("K", "pcf"), r, correction, half_width, field)
        palm = PalmSums(window, rmax / 2, field)
        return ModelFit(self.family(window, highest, rmax), pairs, palm, rmin, trend)


@dataclass(frozen=True, eq=False)
class Solution:
    """One method's criterion, the part of its curve that it uses, and its optimum."""

    criterion: Criterion
    part: slice
    optimum: Optimum

    @property
    def at_bound(self) -> bool:
        return not self.optimum.free.all()


@dataclass(frozen=True, eq=False)
class ModelFit:
    """Reports each parameter by each method, after a dot, and K and g beside the model's."""

    family: Family
    pairs: Pairs
    palm: PalmSums
    #: Where the contrast on the pair correlation starts.
    rmin: float
    trend: Trend | None

    workspace = Pairs.workspace

    def halo(self, window: Region) -> float:
        return self.pairs.halo(window)

    def measure(self, tile: PointTile) -> Sums:
        return {**self.pairs.measure(tile), **self.palm.measure(tile)}

    def values(self, blocks: BlockSums) -> dict[str, float]:
        """The estimates without errors, which is all that a replicate needs."""
        total = _total(blocks)
        return {
            f"{name}.{method}": float(values[0])
            for method, solution in self.solve(blocks).items()
            for name, values in self._named(solution.optimum.theta[None], total).items()
        }

    def solve(self, blocks: BlockSums) -> dict[str, Solution]:
        total, solutions = _total(blocks), {}
        for method in METHODS:
            criterion, part = self._criterion(method, blocks)
            optimum = criterion.minimise(self._data(criterion, part, total))
            solutions[method] = Solution(criterion, part, optimum)
        return solutions

    def finish(self, blocks: BlockSums) -> Findings:
        if self.trend:  # the counts of blocks follow the trend, and say nothing of the range
            blocks = replace(blocks, range=Range())
        solutions, attributed = self.solve(blocks), self.pairs.attributed(blocks)
        found = {
            method: self._estimates(method, solution, attributed)
            for method, solution in solutions.items()
        }
        self._check_agreement(found, blocks)
        findings: dict[str, Estimate | Curve] = {}
        for name, best in found[BEST].items():
            findings |= {name: best, **{f"{name}.{m}": found[m][name] for m in METHODS}}
        if self.trend:
            findings |= self.trend.coefficients
        else:
            unit = blocks.window.length_unit(-blocks.window.ndim)
            findings["intensity"] = blocks.estimate(lambda s: s["points"] / s["volume"], unit)
        best_values = {name: estimate.value for name, estimate in found[BEST].items()}
        return findings | self.with_model(self.pairs.curves(blocks, attributed), best_values)

    def with_model(
        self, curves: Mapping[str, Curve], parameters: Mapping[str, float]
    ) -> dict[str, Curve]:
        theta = [np.log(np.array(parameters[name])) for name in self.family.parameters]
        return {
            name: replace(curve, model=self.family.curve(name, theta, curve.x), model_name=None)
            for name, curve in curves.items()
        }

    def _estimates(self, method: str, solution: Solution, blocks: BlockSums) -> dict[str, Estimate]:
        fitted = self._named(solution.optimum.theta[None], _total(blocks))
        if solution.at_bound:
            stopped = np.compress(~solution.optimum.free, self.family.parameters)[0]
            blocks.warn(
                f"The fit by {method} stopped at a bound, {stopped} = {fitted[stopped][0]:.6g}. "
                "The model may not suit the data, or the pattern is too small to show it."
            )
        near = within(blocks, blocks_apart(blocks, np.array([self.family.rmax / 2]))[0])
        estimates = {}
        for name, (value,) in fitted.items():
            found = near.estimate(partial(self._linearised, solution, name))
            # Errors are taken on the log scale, which keeps intervals positive.
            with np.errstate(over="ignore"):
                low, high = (value * np.exp(np.subtract(found.ci, found.value))).tolist()
            estimate = Estimate(
                float(value),
                float(value * found.se),
                (low, high),
                self._units[name],
                found.reliable,
            )
            if solution.at_bound:  # there is no interval to doubt, and the warning says why
                estimate = replace(estimate, se=np.nan, ci=(np.nan, np.nan), reliable=True)
            estimates[name] = estimate
        return estimates

    def _check_agreement(
        self, found: Mapping[str, Mapping[str, Estimate]], blocks: BlockSums
    ) -> None:
        for method in ("K", "pcf"):
            both = [(found[method][name], found[BEST][name]) for name in self.family.parameters]
            if any(abs(a.value - b.value) > _APART * math.hypot(a.se, b.se) for a, b in both):
                smoothing = ", or the kernel's bias shows (try a smaller --bandwidth)"
                blocks.warn(
                    f"The fits by {method} and {BEST} differ by more than their errors allow: the "
                    f"model may not suit the data{smoothing if method == 'pcf' else ''}."
                )

    def _linearised(self, solution: Solution, name: str, sums: Sums) -> Floats:
        data = self._data(solution.criterion, solution.part, sums)
        return np.log(self._named(solution.criterion.moved(solution.optimum, data), sums)[name])

    def _named(self, thetas: Floats, sums: Sums) -> dict[str, Floats]:
        named = dict(zip(self.family.parameters, np.exp(thetas.T), strict=True))
        if "kappa" in named:
            named["mu"] = sums["points"] / sums["volume"] / named["kappa"]
        return named

    def _criterion(self, method: str, blocks: BlockSums) -> tuple[Criterion, slice]:
        if method == "palm":
            if not blocks.sums["palm rings"].any():
                raise InputError(
                    f"No point is {self.palm.reach:g} from the border. Give a smaller --rmax."
                )
            return Palm(self.family, "pcf", self.palm.r), slice(None)
        r = self.pairs.radii(method)
        first = int(max(r.searchsorted(0, "right"), r.searchsorted(self.rmin * (method == "pcf"))))
        # The border correction runs out of centres at long distances.
        stop = int(np.isfinite(blocks.value(partial(self.pairs.values, method))).sum())
        if stop - first < _FEWEST_RADII:
            raise InputError(
                f"The window shows too little of {method} between rmin and rmax to fit it. "
                "Give a smaller --rmin, or with the border correction a smaller --rmax."
            )
        return Contrast(self.family, method, r[first:stop]), slice(first, stop)

    def _data(self, criterion: Criterion, part: slice, sums: Sums) -> Floats:
        if isinstance(criterion, Contrast):
            return criterion.powered(self.pairs.values(criterion.curve, sums, part))
        return self.palm.counts(sums)

    @cached_property
    def _units(self) -> dict[str, str]:
        window = self.family.window
        lengths = dict.fromkeys(("sigma", "alpha"), window.unit)
        return {"kappa": window.length_unit(-window.ndim), "mu": "", **lengths}


def _total(blocks: BlockSums) -> Sums:
    """The sums over the whole window, with the leading axis that formulas expect."""
    axes = tuple(range(blocks.volume.ndim))
    return {name: sums.sum(axes, np.float64)[None] for name, sums in blocks.sums.items()}
