"""Ripley's K, Besag's L and the pair correlation, homogeneous or not."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vanhove_estimators.bins import bin_points, columns
from vanhove_estimators.block_errors import Range
from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.estimates import Curve
from vanhove_estimators.geometry import unit_ball
from vanhove_estimators.points.attribution import Attribution, cell_sums
from vanhove_estimators.points.edges import CORRECTIONS, border_distances, longest_distance
from vanhove_estimators.points.fields import PointIntensity, reciprocal_intensity
from vanhove_estimators.points.geometry import ball, corners, slack, sphere
from vanhove_estimators.points.ladders import ladder
from vanhove_estimators.points.pair_sums import Cloud, Rules, Totals, add_pairs
from vanhove_estimators.points.plain_pairs import SPARE
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region
from vanhove_tiling.source import Sums

CURVES = ("K", "L", "pcf")

_MOST_BLOCKS_APART = 6


@dataclass(frozen=True, eq=False)
class Pairs:
    """The second-order functions at the distances `r`, which may come in any order.

    A pair at distance d counts for K(r) if d <= r, up to the rounding of the coordinates.
    """

    window: Region
    names: tuple[str, ...]
    r: Floats
    correction: str
    #: Of the Epanechnikov kernel. Only the pair correlation needs it.
    half_width: float = 0.0
    intensity: PointIntensity | None = None

    workspace = 200.0

    def halo(self, window: Region) -> float:
        return self._reach + (self.intensity.reach if self.intensity else 0)

    def measure(self, tile: PointTile) -> Sums:
        xyz, owned, room = tile.points.xyz, tile.owned, slack(self.window)
        weight = reciprocal_intensity(self.intensity, tile) if self.intensity else None
        border = border_distances(self.window, xyz, 2.01 * self._reach)
        bins = bin_points(xyz[:owned], self._reach / 2)
        order = np.append(bins.order, np.arange(owned, len(xyz)))
        x, y, z = map(np.append, bins[:3], columns(xyz[owned:]))
        weights = np.zeros(0) if weight is None else weight[order]
        cloud = Cloud(x, y, z, border[order], weights, tile.block[bins.order])

        k_radii, g_radii, count = self._radii["K"], self._radii["pcf"], math.prod(tile.block_shape)
        steps, kernels = np.zeros((count, len(k_radii) + SPARE)), np.zeros((count, len(g_radii)))
        coincident = np.zeros(count, np.int64)
        add_pairs(bins, cloud, self._rules, Totals(steps, kernels, coincident))
        border = border[:owned]
        own = None if weight is None else weight[:owned]
        sums = {
            "K": steps[:, :-SPARE].cumsum(1),
            "pcf": kernels,
            "coincident": coincident,
            "points": np.bincount(tile.block, minlength=count),
            "mass": np.bincount(tile.block, own, count).astype(np.float64),
        }
        if self.correction == "border":
            sums["K centres"] = _clear(tile, border + room, k_radii, own)
            sums["pcf centres"] = _clear(tile, border + room, g_radii + self.half_width, own)
        shaped = {name: v.reshape(tile.block_shape + v.shape[1:]) for name, v in sums.items()}
        return {**shaped, "volume": tile.volume, "cells": cell_sums(tile, own, self._reach)}

    def finish(self, blocks: BlockSums) -> Findings:
        return self.curves(blocks, self.attributed(blocks))

    def curves(self, blocks: BlockSums, attributed: BlockSums) -> dict[str, Curve]:
        if (
            self.intensity
        ):  # the counts of blocks follow the intensity, and say nothing of the range
            attributed = replace(attributed, range=Range())
        if shared := int(blocks.sums["coincident"].sum()) // 2:
            blocks.warn(
                f"Some points are coincident: {shared:,} pair{'s' * (shared > 1)} at distance 0, "
                "which K and the pair correlation count. Remove any duplicates."
            )
        return {
            name: self._curve(blocks, attributed, name, self.window.length_unit(power))
            for name, power in zip(CURVES, (self.window.ndim, 1, 0), strict=True)
            if name in self.names
        }

    def values(self, name: str, sums: Sums, part: slice = slice(None)) -> Floats:
        """A function at part of its `radii`, as a formula of the sums."""
        ndim = self.window.ndim
        if name == "L":
            return (self.values("K", sums, part) / unit_ball(ndim)) ** (1 / ndim)
        count, mass, volume = (sums[key][:, None] for key in ("points", "mass", "volume"))
        if self.correction == "border":
            scale = volume / (mass * sums[f"{name} centres"][:, part])
        else:
            scale = 1 / mass if self.intensity else volume / (count * (count - 1))
        values: Floats = sums[name][:, part].clip(0) * np.where(count > 1, scale, np.nan)
        if name == "K":
            return values
        return values * 0.75 / (self.half_width * sphere(self._radii[name][part], ndim))

    def radii(self, name: str) -> Floats:
        """The distinct distances, rising, at which the window allows a function."""
        return self._radii["K" if name == "L" else name]

    def attributed(self, blocks: BlockSums) -> BlockSums:
        """The sums from which to take errors; `attribution` says why they differ."""
        attribution = Attribution(blocks, blocks.sums["cells"], self.correction, self._reach)
        sums, axes = dict(blocks.sums), tuple(range(self.window.ndim))
        for name, r in self._radii.items():
            if len(r):
                poisson = ball(r, self.window.ndim) if name == "K" else 1.0
                # Pairs beyond those of a Poisson process are close, and stay within their block.
                with np.errstate(all="ignore"):
                    ratio = poisson / blocks.value(partial(self.values, name))
                spread = sums[name].sum(axes) * np.fmin(ratio, 1)
                surplus = attribution.surplus(r, None if name == "K" else self.half_width)
                sums[name] = sums[name] - spread * surplus
        return replace(blocks, sums=sums)

    def _curve(self, blocks: BlockSums, attributed: BlockSums, name: str, unit: str) -> Curve:
        radii = self.radii(name)
        value, se, half = np.full((3, len(radii) + 1), np.nan)
        if len(radii):
            value[:-1] = blocks.value(partial(self.values, name))
        apart, sound = blocks_apart(blocks, radii), np.ones(len(radii), np.bool_)
        for reach in np.unique(apart).tolist():
            part = slice(*apart.searchsorted([reach, reach + 1]))
            curve = within(attributed, reach).curve(
                radii[part], partial(self.values, name, part=part)
            )
            se[part], half[part], sound[part] = curve.se, curve.ci[1] - curve.value, curve.reliable
        index = np.where(np.isin(self.r, radii), radii.searchsorted(self.r), -1)
        value, se, half = value[index], se[index], half[index]
        poisson = {"K": ball(self.r, self.window.ndim), "L": self.r}.get(name, np.ones(len(index)))
        return Curve(
            self.r,
            value,
            se,
            (value - half, value + half),
            unit,
            self.window.unit,
            bool(sound.sum() >= 0.75 * len(sound)),
            self._reason(blocks, name, value),
            model=poisson,
            model_name="Poisson",
        )

    def _reason(self, blocks: BlockSums, name: str, value: Floats) -> str | None:
        missing = self.r[np.isnan(value) & ((self.r > 0) | (name != "pcf"))]
        if not len(missing):
            return None
        if (count := blocks.sums["points"].sum()) < 2:
            return f"pairs need two points, and the window holds {count}"
        return (
            f"the window is too small for the {self.correction} correction from r = "
            f"{missing.min():g} (give a smaller --rmax or --at)"
        )

    @cached_property
    def _radii(self) -> dict[str, Floats]:
        r = np.unique(self.r[self.r < longest_distance(self.correction, self.window)])
        return {
            "K": r if {"K", "L"} & set(self.names) else r[:0],
            "pcf": r[r > 0] if "pcf" in self.names else r[:0],
        }

    @cached_property
    def _rules(self) -> Rules:
        room, correction = slack(self.window), CORRECTIONS.index(self.correction)
        radii = ladder(self._radii["K"] + room), ladder(self._radii["pcf"])
        return Rules(corners(self.window), correction, self._reach, room, *radii, self.half_width)

    @cached_property
    def _reach(self) -> float:
        k_reach, g_reach = self._radii["K"], self._radii["pcf"] + self.half_width
        return float(np.append(k_reach, g_reach).max(initial=0) + slack(self.window))


def blocks_apart(blocks: BlockSums, r: Floats) -> Floats:
    """How many blocks apart the two ends of most pairs within r lie."""
    apart: Floats = np.ceil(0.8 * r / min(blocks.grid.side)).clip(1, _MOST_BLOCKS_APART)
    return apart


def within(blocks: BlockSums, apart: float) -> BlockSums:
    """`blocks`, with errors that count the covariance of those this far apart."""
    most = max(1, min(blocks.grid.shape) // 5)  # more would leave no degrees of freedom
    reach = max(blocks.range.reach, min(int(apart), most))
    return replace(blocks, range=Range(reach, blocks.range.reliable and apart <= max(most, reach)))


def _clear(tile: PointTile, border: Floats, radii: Floats, weight: Floats | None) -> Floats:
    """The points, or their weights, that are at least each radius from the border."""
    width = len(radii) + 1
    index = tile.block * width + radii.searchsorted(border, "right")
    last = np.bincount(index, weight, math.prod(tile.block_shape) * width).reshape(-1, width)
    return last[:, :0:-1].cumsum(1, np.float64)[:, ::-1]
