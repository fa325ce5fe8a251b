"""The statistics of point patterns by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.estimates import distances_at
from vanhove_estimators.points.edges import checked_correction
from vanhove_estimators.points.fields import PointIntensity
from vanhove_estimators.points.geometry import STEPS, default_half_width, default_rmax
from vanhove_estimators.points.pairs import CURVES, Pairs
from vanhove_estimators.statistic import Findings, Statistic
from vanhove_tiling.errors import positive, unknown
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region
from vanhove_tiling.source import Sums


class Intensity:
    """Points a unit area or volume."""

    def halo(self, window: Region) -> float:
        return 0.0

    def measure(self, tile: PointTile) -> Sums:
        return {"points": tile.sum(np.ones(tile.owned, np.int64)), "volume": tile.volume}

    def finish(self, blocks: BlockSums) -> Findings:
        if not blocks.sums["points"].any():
            blocks.warn("The window holds no points. Check --window and the coordinates.")
        unit = blocks.window.length_unit(-blocks.window.ndim)
        return {"intensity": blocks.estimate(lambda s: s["points"] / s["volume"], unit)}


class PointCatalogue:
    """Builds the statistics of a point pattern. `count` is called only if a default needs it."""

    def __init__(
        self,
        window: Region,
        count: Callable[[], int],
        rmax: object = None,
        at: object = None,
        correction: object = None,
        bandwidth: object = None,
        intensity: PointIntensity | None = None,
    ) -> None:
        self._window, self._count, self._intensity = window, cache(count), intensity
        self._correction = checked_correction(correction, window)
        self._rmax = None if rmax is None else positive("rmax", rmax)
        self._at = None if at is None else distances_at(at)
        self._half_width = None if bandwidth is None else positive("bandwidth", bandwidth)
        self._curves: tuple[str, ...] = ()

    def defaults(self) -> list[str]:
        return self.everything()

    def everything(self) -> list[str]:
        return ["intensity", *CURVES]

    def build(self, name: str) -> tuple[str, Statistic]:
        """Curves share one search for pairs, so each call's statistic reports all so far."""
        if name == "intensity":
            return name, Intensity()
        if name not in CURVES:
            raise unknown("statistic", name, self.everything())
        self._curves += (name,)
        window, r, half_width = self._window, self._at, 0.0
        if r is None:
            r = np.linspace(0, self._rmax or default_rmax(window, self._count()), STEPS + 1)
        if "pcf" in self._curves:
            half_width = self._half_width or default_half_width(window, self._count())
        pairs = Pairs(window, self._curves, r, self._correction, half_width, self._intensity)
        return "pairs", pairs
