"""The estimators as Alonso-Ruiz and Spodarev define them: (4.1), and that of Theorem 5.7.

The window of a point is the open cube that has the point at its lowest corner. The points whose
windows the data cover make up the set B.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import shapely

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.entropy.histogram import UNIT_OF_ENTROPY
from vanhove_estimators.entropy.marks import Marks
from vanhove_estimators.entropy.smoothing import Kernel
from vanhove_estimators.entropy.windows import WORKSPACE, Neighbours
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region
from vanhove_tiling.rim import rim_edges
from vanhove_tiling.source import Sums

_COIN = 1
_NO_TERM = "no mark has a similar one in its window"


class PaperEntropy:
    """With `split`, a coin sends each point to the density or to the marks that it is taken at.

    Without an `intensity`, counts stand in for their means.
    """

    workspace = WORKSPACE

    def __init__(
        self,
        marks: Marks,
        kernel: Kernel,
        window: Region,
        width: float,
        intensity: float | None,
        split: bool,
    ) -> None:
        self.marks, self.kernel, self.width, self.split = marks, kernel, width, split
        self.inner = _eroded(window, width)
        #: That of the points behind the density, and of those in the outer sum.
        self.intensity = intensity and intensity / (1 + split)

    def halo(self, window: Any) -> float:
        return self.width

    def measure(self, tile: PointTile) -> Sums:
        marks, xyz, owned = self.marks.of(tile.points), tile.points.xyz, tile.owned
        probing = self.inner.contains(xyz[:owned])
        fitting = np.ones(len(xyz), np.bool_)
        if self.split:
            fitting = self.marks.lots(tile.points, marks, _COIN) < 0.5
            probing &= ~fitting[:owned]
        ends = np.finfo(float).tiny, math.nextafter(self.width, 0)
        near = Neighbours(self.kernel, xyz[fitting], marks[fitting], *ends)
        sums = np.zeros(owned)
        sums[probing] = near.sums(xyz[:owned][probing], marks[:owned][probing])[0]
        kept = sums > 0
        scores = np.zeros(owned)
        scores[kept] = -np.log(sums[kept] * self.kernel.peak / self.width**tile.window.ndim)
        return {
            "score": tile.sum(scores),
            "square": tile.sum(scores**2),
            "terms": tile.sum(kept),
            "probes": tile.sum(probing),
            "fitting": tile.sum(fitting[:owned]),
            "volume": tile.volume,
            "inner": self._inner_volumes(tile),
        }

    def finish(self, blocks: BlockSums) -> Findings:
        probes, terms = (int(blocks.sums[name].sum()) for name in ("probes", "terms"))
        if terms < probes:
            blocks.warn(
                f"{probes - terms:,} of {probes:,} marks have no similar mark in their window. "
                "Their terms, log 0, are left out, which lowers the entropy. Give a larger "
                "--width or --bandwidth, or use the kernel estimator."
            )
        counted = blocks.estimate(partial(self._mean, self.intensity), UNIT_OF_ENTROPY, _NO_TERM)
        if self.intensity is None:
            return {"entropy": counted}
        printed = blocks.estimate(self._as_printed, UNIT_OF_ENTROPY)
        return {"entropy": printed, "entropy.counted": counted}

    def facts(self, blocks: BlockSums) -> dict[str, float]:
        """The terms of Theorem 5.7: s^2 from the blocks, and its limit for wide windows."""
        total = {name: sums.sum() for name, sums in blocks.sums.items()}
        facts = {"terms": int(total["terms"]), "volume": self.inner.volume}
        if self.split and total["terms"]:
            intensity = self.intensity or total["fitting"] / total["volume"]
            (se,) = blocks.standard_error(partial(self._mean, intensity))
            spread = total["square"] / total["terms"] - (total["score"] / total["terms"]) ** 2
            facts["variance"] = float(se**2 * self.inner.volume)
            facts["variance_limit"] = float((spread + 1) / intensity)
        return facts

    def _mean(self, intensity: float | None, sums: Sums) -> Floats:
        scale = intensity or sums["fitting"] / sums["volume"]
        mean: Floats = sums["score"] / sums["terms"] + np.log(scale)
        return mean

    def _as_printed(self, sums: Sums) -> Floats:
        assert self.intensity is not None
        total: Floats = sums["score"] + sums["terms"] * math.log(self.intensity)
        return np.divide(total, self.intensity * sums["inner"], dtype=np.float64)

    def _inner_volumes(self, tile: PointTile) -> Floats:
        if self.inner.polygon is not None:
            return self.inner.volumes(tile.cuts)
        box = self.inner.extent
        return self.inner.volumes(list(map(np.clip, tile.cuts, box.lo, box.hi)))


def _eroded(window: Region, width: float) -> Region:
    """The places from which the cube (0, width)^d lies in the window."""
    if window.polygon is None:
        if min(window.extent.shape) > width:
            return Region(window.lo, tuple(end - width for end in window.hi))
    else:
        sides = rim_edges(window)
        corners = width * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
        swept = shapely.multipoints((sides[:, :, None] - corners).reshape(-1, 8, 2))
        inner = window.polygon.difference(shapely.union_all(shapely.convex_hull(swept)))
        if inner.area > 1e-9 * window.volume:
            return Region.of_polygon(inner)
    raise InputError(f"No cube of side {width:g} fits in the window. Give a smaller --width.")
