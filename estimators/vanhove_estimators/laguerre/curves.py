"""The estimates of a Laguerre fit, as formulas in its sums."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vanhove_estimators.block_sums import Formula
from vanhove_estimators.laguerre import inversion
from vanhove_estimators.laguerre.levels import Levels
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.source import Sums

# Fewer distinct weights than this are atoms, and get a density only on request.
_FEWEST_FOR_A_DENSITY = 32
_BINNED_ARGUMENTS = 128


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asks of a fit."""

    at: Floats | None = None
    bandwidth: float | None = None
    section: bool = False
    zmax: float | None = None
    #: The weight of the second estimator, where the two are averaged.
    share: float | None = None


class Curves:
    """Formulas for sums that are like `totals`, which fix where each bin's mass is placed."""

    def __init__(self, levels: Levels, totals: Sums, ndim: int, request: Request) -> None:
        if not totals["own"].any():
            raise InputError(
                "The window is too small to erode: no generator that is left lies in its own cell, "
                "so there is nothing to fit. Give a smaller --margin, or a larger window."
            )
        self.levels, self._totals, self._ndim, self._request = levels, totals, ndim, request
        #: The weight of each level: its mean over own-cell generators, and over area.
        self.h, self._h_of_area = self._places("own"), self._places("area" if ndim == 2 else "own")
        self.z = self._arguments() if request.at is None else request.at
        self.bandwidth = request.bandwidth or self._rule_of_thumb()
        self._done: dict[tuple[str, int], tuple[Sums, Floats]] = {}

    def first(self, sums: Sums) -> Floats:
        """The jumps of the first estimator."""
        return self._once(
            "first", sums, lambda: inversion.first_estimator(_own(sums), self.h, self._ndim)
        )

    def second(self, sums: Sums) -> Floats:
        def solve() -> Floats:
            means = self._mean_power(sums) + (self.h[0] - self._h_of_area[0])
            return inversion.second_estimator(_shares(sums), self._h_of_area, means)

        return self._once("second", sums, solve)

    def mended_second(self, sums: Sums) -> Floats:
        """With the jumps of the first estimator where the second has broken down."""
        return np.where(np.isfinite(self.second(sums)), self.second(sums), self.first(sums))

    def best(self, sums: Sums) -> Floats:
        if not (share := self._request.share):
            return self.first(sums)
        return (1 - share) * self.first(sums) + share * self.mended_second(sums)

    def settled(self) -> Request:
        """The request with these data's defaults, which replicates must share."""
        return replace(self._request, at=self.z, bandwidth=self.bandwidth)

    def scalars(self) -> dict[str, Formula]:
        found: dict[str, Formula] = {}
        if not self._request.section:
            found["intensity"] = lambda s: self.best(s).sum(-1)
            if self._request.share is not None:
                found["intensity.own_cell"] = lambda s: self.first(s).sum(-1)
        found["own_cell_intensity"] = lambda s: _own(s).sum(-1)
        if self._ndim == 2:
            found["extreme_intensity"] = lambda s: s["extreme"] / s["volume"]
            found["m"] = lambda s: self.h[0] + self._mean_power(s)
        return found

    def formulas(self) -> dict[str, Formula]:
        z, up_to, width = self.z, self.levels.cumulative, self.bandwidth
        found: dict[str, Formula] = {
            "G": lambda s: up_to(_own(s), z),
            "F": lambda s: up_to(self.best(s), z),
        }
        if self._request.share is not None:
            found["F.own_cell"] = lambda s: up_to(self.first(s), z)
        if self._ndim == 2:
            found["V"] = lambda s: _normalised(up_to(s["area"], np.append(z, np.inf)))
            found["F_volume"] = lambda s: up_to(self.second(s), z)
        if self._request.section:
            found["H"] = self._section
        if width:
            found["f"] = lambda s: inversion.smoothed(self.first(s), self.h, width, z)
        if width and self._ndim == 2:
            found["f_volume"] = lambda s: inversion.smoothed(
                self.second(s), self._h_of_area, width, z
            )
        return found

    @property
    def span(self) -> tuple[float, float]:
        """The weights over which H is made to rise."""
        seen, zmax = self.h[self._totals["own"] > 0], self._request.zmax
        return float(seen[0]), float(seen[-1] if zmax is None else min(seen[-1], zmax))

    def at_total(self, formula: Formula) -> Floats:
        with np.errstate(all="ignore"):
            rows = {name: np.asarray(sums, np.float64)[None] for name, sums in self._totals.items()}
            values: Floats = np.asarray(formula(rows))[0]
        return values

    def details(self) -> dict[str, Any]:
        found: dict[str, Any] = {"levels": len(self.levels), "binned": self.levels.binned}
        if self.levels.binned:
            found["binning_error"] = self._binning_error()
        if self.bandwidth:
            found["bandwidth"] = self.bandwidth
        if self._request.section:
            found["zmax"] = self.span[1]
        if self._ndim == 2 and (broken := ~np.isfinite(self.at_total(self.second))).any():
            found["F_volume_ends"] = float(self.levels.edges[broken.argmax()])
        return found

    def _binning_error(self) -> dict[str, float]:
        """The largest relative change of each estimator when the bins are joined in pairs."""
        edges = self.levels.edges
        ends = np.arange(len(edges))[::-2][::-1]
        starts = np.append(0, ends[:-1] + 1)
        rise = edges[ends].repeat(ends - starts + 1) - edges
        totals = dict(self._totals)
        for name in totals.keys() & {"own", "area"}:
            below = totals[f"{name}_below"] + rise * totals[name]
            totals[f"{name}_below"] = np.add.reduceat(below, starts)
            totals[name] = np.add.reduceat(totals[name], starts)
        z = edges[ends][edges[ends] <= self.z.max()]
        coarse = Curves(Levels(edges[ends], True), totals, self._ndim, Request(z))
        errors = {}
        for name, jumps in {"F": self.first, "F_volume": self.second}.items():
            if name in coarse.formulas():
                fine = self.levels.cumulative(self.at_total(jumps), z)
                with np.errstate(all="ignore"):
                    change = np.abs(coarse.at_total(coarse.formulas()[name]) / fine - 1)
                errors[name] = float(change[np.isfinite(change)].max(initial=0))
        return errors

    def _once(self, name: str, sums: Sums, solve: Callable[[], Floats]) -> Floats:
        if (name, id(sums)) not in self._done:  # holding the sums keeps their id from being reused
            self._done[name, id(sums)] = (sums, solve())
        return self._done[name, id(sums)][1]

    def _section(self, sums: Sums) -> Floats:
        edges = self.levels.edges
        widths = 2 * np.minimum(edges - self.h, self.h - np.append(edges[0], edges[:-1]))
        return inversion.isotonic_section(self.first(sums), self.h, widths, self.span, self.z)

    def _mean_power(self, sums: Sums) -> Floats:
        return inversion.mean_power(self.first(sums), self.h)

    def _places(self, name: str) -> Floats:
        if not self.levels.binned:
            return self.levels.edges
        mass, below = self._totals[name], self._totals[f"{name}_below"]
        places: Floats = self.levels.edges - below / np.where(mass > 0, mass, 1)
        return places

    def _arguments(self) -> Floats:
        """The levels, up to the last that any cell shows."""
        last = np.flatnonzero(self._totals.get("area", self._totals["own"]))[-1]
        step = -(-(last + 1) // _BINNED_ARGUMENTS) if self.levels.binned else 1
        return self.levels.edges[last::-step][::-1]

    def _rule_of_thumb(self) -> float | None:
        """Silverman's rule for Epanechnikov's kernel, and at least four gaps between levels."""
        counts = self._totals["own"]
        if np.count_nonzero(counts) < _FEWEST_FOR_A_DENSITY:
            return None
        ranks = counts.cumsum().searchsorted(counts.sum() * np.array([0.25, 0.75]))
        deviation = float(np.sqrt(np.cov(self.h, aweights=counts, ddof=0)))
        spread = min(deviation, np.ptp(self.h[ranks]) / 1.349) or deviation
        gaps = np.diff(self.h[counts > 0])
        return float(max(2.345 * spread * counts.sum() ** -0.2, 4 * np.median(gaps)))


def _own(sums: Sums) -> Floats:
    jumps: Floats = sums["own"] / sums["volume"][:, None]
    return jumps


def _shares(sums: Sums) -> Floats:
    return np.ascontiguousarray(sums["area"] / sums["area"].sum(-1, keepdims=True))


def _normalised(values: Floats) -> Floats:
    return values[:, :-1] / values[:, -1:]
