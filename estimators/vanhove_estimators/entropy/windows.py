"""Kernel estimates of the density and the entropy, in one common window or a moving one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from vanhove_estimators.bins import bin_points
from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.entropy.histogram import UNIT_OF_ENTROPY
from vanhove_estimators.entropy.marks import Marks
from vanhove_estimators.entropy.pair_sums import LANES, packed, window_sums
from vanhove_estimators.entropy.smoothing import Kernel
from vanhove_estimators.estimates import numbered
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.points import PointTile
from vanhove_tiling.source import Sums

WORKSPACE = 320.0


class Neighbours:
    """Marks at places, ready to be summed over a window from `low` to `high` about any place."""

    def __init__(
        self, kernel: Kernel, places: Floats, marks: Floats, low: float, high: float
    ) -> None:
        self._profile, self._ends = kernel.profile, (float(low), float(high))
        self._places, bins = places, bin_points(places, (high - low) / 2)
        x, y, z = (np.pad(values, (0, LANES)) for values in (bins.x, bins.y, bins.z))
        self._bins, self._marks = bins._replace(x=x, y=y, z=z), packed(marks.take(bins.order, 0))

    def own_sums(self, count: int) -> tuple[Floats, Integers]:
        """`sums` at the first `count` of the marks themselves, which spares a second sort."""
        rows = np.flatnonzero(self._bins.order < count)
        order = self._bins.order[rows]
        return self._unsorted(order, self._places.take(order, 0), self._marks.take(rows, 1))

    def sums(self, places: Floats, marks: Floats) -> tuple[Floats, Integers]:
        """The sum of F over its peak, and the count, in the window of each place and mark."""
        # Neighbouring places in turn find their marks in the cache.
        order = bin_points(places, self._ends[1] - self._ends[0]).order
        return self._unsorted(order, places.take(order, 0), packed(marks.take(order, 0)))

    def _unsorted(self, order: Integers, at: Floats, probes: Floats) -> tuple[Floats, Integers]:
        sums, counts = np.empty(len(order)), np.empty(len(order), np.int64)
        sums[order], counts[order] = window_sums(
            self._profile, self._bins, self._marks, at, probes, *self._ends
        )
        return sums, counts


class Pool:
    """Marks wherever they lie, ready to be summed at any mark."""

    def __init__(self, kernel: Kernel, marks: Floats) -> None:
        self.kernel, self.count = kernel, len(marks)
        self._near = Neighbours(kernel, kernel.keys(marks), marks, -kernel.chord, kernel.chord)

    def sums(self, marks: Floats) -> Floats:
        """The sum of F over its peak."""
        return self._near.sums(self.kernel.keys(marks), marks)[0]

    def density(self, marks: Floats) -> Floats:
        return self.sums(marks) * (self.kernel.peak / self.count)


def corrected_scores(kernel: Kernel, sums: Floats, counts: Integers | int) -> Floats:
    """Minus the log density at marks, from sums and counts that include those marks themselves."""
    scores: Floats = -np.log(kernel.peak * (sums - 1 + kernel.own_share) / (counts - 0.5))
    return scores


def mean_of(total: str, count: str, sums: Sums) -> Floats:
    mean: Floats = sums[total] / sums[count]
    return mean


@dataclass(frozen=True)
class KernelEntropy:
    """Minus the mean log density at the marks, each from the marks in its own window.

    `window` is the side of a centred cube, or all the marks. Unless `corrected`, a mark counts
    in its own density like any other.
    """

    marks: Marks
    kernel: Kernel
    window: float | Pool
    corrected: bool = True
    workspace = WORKSPACE

    def halo(self, window: Any) -> float:
        return 0.0 if isinstance(self.window, Pool) else self.window / 2

    def measure(self, tile: PointTile) -> Sums:
        marks, xyz, owned = self.marks.of(tile.points), tile.points.xyz, tile.owned
        if isinstance(self.window, Pool):
            sums, counts = self.window.sums(marks[:owned]), np.full(owned, self.window.count)
        else:
            near = Neighbours(self.kernel, xyz, marks, -self.window / 2, self.window / 2)
            sums, counts = near.own_sums(owned)
        if self.corrected:
            scores = corrected_scores(self.kernel, sums, counts)
        else:
            scores = -np.log(self.kernel.peak * sums / counts)
        return {"score": tile.sum(scores), "count": tile.sum(np.ones(owned, np.int64))}

    def finish(self, blocks: BlockSums) -> Findings:
        return {"entropy": blocks.estimate(partial(mean_of, "score", "count"), UNIT_OF_ENTROPY)}


@dataclass(frozen=True, eq=False)
class MarkDensity:
    """The kernel density of all marks at `probes`."""

    marks: Marks
    kernel: Kernel
    probes: Floats
    workspace = WORKSPACE

    def halo(self, window: Any) -> float:
        return 0.0

    def measure(self, tile: PointTile) -> Sums:
        marks, distance = self.marks.of(tile.own), self.marks.manifold.distance
        sums = {
            name: tile.sum(self.kernel(distance(marks, probe)))
            for name, probe in zip(self._names, self.probes, strict=True)
        }
        return {**sums, "count": tile.sum(np.ones(tile.owned, np.int64))}

    def finish(self, blocks: BlockSums) -> Findings:
        p = self.marks.manifold.dimension
        unit = "1/rad" if p == 1 else f"1/rad^{p}"
        return {
            name: blocks.estimate(partial(mean_of, name, "count"), unit) for name in self._names
        }

    @property
    def _names(self) -> list[str]:
        return [numbered("density", k) for k in range(len(self.probes))]
