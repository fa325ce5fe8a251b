"""The statistic behind `fit laguerre`: sums by weight, over the generators of an eroded window."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_estimators.laguerre.border import POLYGON_ALLOWANCE, Border, eroded, rounded_up
from vanhove_estimators.laguerre.clipping import POINT
from vanhove_estimators.laguerre.curves import Curves, Request
from vanhove_estimators.laguerre.levels import Levels
from vanhove_estimators.laguerre.measures import measure_cells
from vanhove_estimators.laguerre.proof import WORKSPACE
from vanhove_estimators.laguerre.survey import Survey, weights
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.grid import Box
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region
from vanhove_tiling.source import Sums

_OVERFLOW = "the estimate has broken down at the largest weights, which too few cells show"
_BLOCK_SPACINGS, _FEWEST_BLOCKS = 3, 8
# A void that reaches farther than this many times the margin needed does not widen it more.
_WIDEST = 1.5
#: How many more powers of length than an intensity these curves are divided by.
_POWERS = {"H": 1, "f": 2, "f_volume": 2}


def _spacing(survey: Survey, window: Region) -> float:
    return float((window.volume / survey.pieces.number.sum()) ** (1 / window.ndim))


def _cell_dimension(window: Region) -> int:
    """In space only G is estimated, which needs no cells."""
    return 2 if window.ndim == 2 else POINT


def _on_log_scale(curve: Curve) -> tuple[Floats, Floats]:
    """An interval that reaches farther up than down, as the second estimator's error does."""
    with np.errstate(all="ignore"):
        ratio = np.exp(np.where(curve.value == 0, 0, curve.ci[1] / curve.value - 1))
    return curve.value / ratio, curve.value * ratio


@dataclass(frozen=True, eq=False)
class Exposure:
    """How far into the window unseen generators can matter."""

    survey: Survey
    #: Generators in here are taken to be safe.
    interior: Region | None

    @staticmethod
    def near_border(survey: Survey, window: Region) -> Exposure:
        band = 6 * _spacing(survey, window) + 2 * math.sqrt(survey.most - survey.least)
        return Exposure(survey, eroded(window, band))

    def skips(self, core: Box[float]) -> bool:
        if self.interior is None:
            return False
        cuts = [np.array(ends) for ends in zip(core.lo, core.hi, strict=True)]
        inside = self.interior.extent.contains(core)
        return inside and self.interior.volumes(cuts).item() >= core.size * (1 - 1e-12)

    def measure(self, tile: PointTile) -> tuple[float, float]:
        """The depth of the deepest uncertain generator or -1, and the reach of certain cells."""
        xyz = tile.own.xyz
        wanted = None if self.interior is None else ~self.interior.contains(xyz)
        cells = measure_cells(tile, self.survey, _cell_dimension(tile.window), wanted)
        depths = Border(tile.window, self.survey.least).depth(xyz[~cells.certain])
        return float(depths.max(initial=-1)), float(cells.reach)

    @staticmethod
    def margin(window: Region, deepest: float, reach: float) -> float:
        """A margin that is wide enough.

        The narrowest would end just past one generator, mostly a heavy one. Leaving that out, and
        keeping the gap that it makes, biases F by a third of its error. The reach has no such tie.
        """
        if deepest < 0:
            return 0.0
        least = deepest * (1 if window.polygon is None else POLYGON_ALLOWANCE)
        on_border = 1e-6 * min(window.extent.shape)
        return rounded_up(max(least, min(reach, _WIDEST * deepest), on_border))


@dataclass(frozen=True, eq=False)
class LaguerreFit:
    survey: Survey
    levels: Levels
    #: The eroded window. Generators outside it shape cells, and are not counted.
    inner: Region
    request: Request

    workspace = WORKSPACE

    def halo(self, window: Region) -> float:
        return self.survey.first_halo(window.ndim)

    def block_sides(self, window: Region) -> list[float]:
        """The usual blocks, or fewer where those would be narrower than a few cells."""
        least = _BLOCK_SPACINGS * _spacing(self.survey, window)
        axes = zip(window.extent.shape, window.blocks().shape, strict=True)
        return [n / min(usual, max(_FEWEST_BLOCKS, n // least)) for n, usual in axes][::-1]

    def measure(self, tile: PointTile) -> Sums:
        points = tile.own
        counted = self.inner.contains(points.xyz)
        cells = measure_cells(tile, self.survey, _cell_dimension(tile.window), counted)
        h = weights(points, self.survey.mark)
        level = self.levels.edges.searchsorted(h)
        slot, shape = tile.block * len(self.levels) + level, (*tile.block_shape, len(self.levels))

        def by_level(values: Any) -> Floats:
            return np.bincount(slot, values, math.prod(shape)).astype(np.float64).reshape(shape)

        def count(flags: Any) -> Any:
            blocks = np.bincount(tile.block[flags], minlength=math.prod(tile.block_shape))
            return blocks.reshape(tile.block_shape)

        bounds = zip(tile.cuts, self.inner.extent.lo, self.inner.extent.hi, strict=True)
        sums = {
            "volume": self._volumes([np.clip(*each) for each in bounds]),
            "counted": count(counted),
            "uncertain": count(~cells.certain),
            "duplicates": count(cells.duplicate),
        }
        masses: dict[str, Any] = {"own": cells.own_cell}
        if tile.window.ndim == 2:
            masses["area"], sums["extreme"] = cells.volume, count(cells.volume > 0)
        for name, mass in masses.items():
            sums[name] = by_level(mass)
            if self.levels.binned:  # places the mass of each bin at its mean weight
                sums[f"{name}_below"] = by_level(mass * (self.levels.edges[level] - h))
        return sums

    def curves(self, blocks: BlockSums) -> Curves:
        axes = tuple(range(blocks.volume.ndim))
        totals = {name: sums.sum(axes) for name, sums in blocks.sums.items()}
        return Curves(self.levels, totals, self.inner.ndim, self.request)

    def finish(self, blocks: BlockSums) -> Findings:
        blocks = replace(blocks, volume=blocks.sums["volume"])
        curves, unit, ndim = self.curves(blocks), self.inner.length_unit, self.inner.ndim
        findings: dict[str, Estimate | Curve] = {}
        for name, formula in curves.scalars().items():
            findings[name] = blocks.estimate(formula, unit(2 if name == "m" else -ndim), _OVERFLOW)
        for name, formula in curves.formulas().items():
            its_unit = "" if name == "V" else unit(-ndim - _POWERS.get(name, 0))
            curve = blocks.curve(curves.z, formula, its_unit, unit(2), _OVERFLOW)
            interval = _on_log_scale(curve) if name == "F_volume" else curve.ci
            findings[name] = replace(curve, x_name="h", ci=interval)
        return findings

    def _volumes(self, cuts: list[Floats]) -> Floats:
        if any(edges[0] == edges[-1] for edges in cuts):
            return np.zeros([len(edges) - 1 for edges in cuts])
        return self.inner.volumes(cuts)
