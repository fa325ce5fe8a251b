"""The entropy of all marks at linear cost, from nested histograms.

Each face of the manifold's chart is halved along every axis, level by level. A cell's key is its
face followed by its Morton code, so a shift gives the key of its parent.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import digamma

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.entropy.manifolds import Manifold
from vanhove_estimators.entropy.marks import Marks
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.jit import kernel
from vanhove_tiling.points import PointTile
from vanhove_tiling.source import Sums

MAX_CELLS = 2**17
UNIT_OF_ENTROPY = "nat"

_DEPTH = 18
#: Doubling the cells' side adds log 2 an axis to the entropy of an atom. This share of it is the
#: most that is extrapolated.
_RESOLVED = 0.6


@kernel
def _morton(faces: Integers, places: Floats, level: int) -> Integers:
    keys, side, axes = np.empty(len(faces), np.int64), 1 << level, places.shape[1]
    for i in range(len(faces)):
        key = faces[i] << (level * axes)
        for axis in range(axes):
            index = min(max(int(places[i, axis] * side), 0), side - 1)
            for bit in range(level):
                key |= ((index >> bit) & 1) << (bit * axes + axis)
        keys[i] = key
    return keys


def cell_keys(manifold: Manifold, marks: Floats, level: int) -> Integers:
    faces, places = manifold.chart(marks)
    return _morton(faces, np.ascontiguousarray(places), level)


def _useful_cells(count: float, dimension: int) -> float:
    return min(4 * math.pow(count, dimension / (dimension + 2)), count / 6)


@dataclass(frozen=True, eq=False)
class Histogram:
    """The occupied cells at the finest level that has at most `limit` of them.

    More marks never occupy fewer cells, so that level does not depend on how parts are added up.
    """

    manifold: Manifold
    limit: int
    level: int
    keys: Integers
    counts: Integers

    @staticmethod
    def of(manifold: Manifold, marks: Floats, total: float) -> Histogram:
        """Count some marks out of about `total`."""
        p, keys = manifold.dimension, cell_keys(manifold, marks, _DEPTH)
        limit = int(np.clip(1.5 * _useful_cells(total, p), 256, MAX_CELLS))
        # Counting in a dense array spares the sort, unless the marks call for finer cells.
        level = min(int(math.log2(16 * limit) / p), _DEPTH)
        dense = np.bincount(keys >> (p * (_DEPTH - level)))
        if len(occupied := np.flatnonzero(dense)) > limit:
            return Histogram(manifold, limit, level, occupied, dense[occupied])._bounded()
        counts = np.ones(len(keys), np.int64)
        return Histogram(manifold, limit, _DEPTH, np.sort(keys), counts)._bounded()

    def __add__(self, other: Histogram) -> Histogram:
        level = min(self.level, other.level)
        keys = np.concatenate([self._keys_at(level), other._keys_at(level)])
        order = np.argsort(keys, kind="stable")
        counts = np.concatenate([self.counts, other.counts])
        return replace(self, level=level, keys=keys[order], counts=counts[order])._bounded()

    def at(self, level: int) -> Histogram:
        keys = self._keys_at(level)
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        counts = np.add.reduceat(self.counts, starts)
        return replace(self, level=level, keys=keys[starts], counts=counts)

    def well_filled(self) -> Histogram:
        """The finest level whose noise and lone marks add little to the error of the entropy."""
        n, p = int(self.counts.sum()), self.manifold.dimension
        most, found = _useful_cells(n, p), self
        while found.level > 1 and (
            len(found.keys) > most or np.count_nonzero(found.counts == 1) > 3 * math.sqrt(n)
        ):
            found = found.at(found.level - 1)
        return found

    def volumes(self) -> Floats:
        """The volume of each cell, by Gauss's rule."""
        p = self.manifold.dimension
        corners = np.zeros((len(self.keys), p))
        for axis, bit in np.ndindex(p, self.level):
            corners[:, axis] += ((self.keys >> (bit * p + axis)) & 1) << bit
        nodes, weights = np.polynomial.legendre.leggauss(max(2, 8 - self.level))
        volumes = np.zeros(len(corners))
        for index in map(list, np.ndindex(*[len(nodes)] * p)):
            places = (corners + (nodes[index] + 1) / 2) / 2**self.level
            volumes += weights[index].prod() * self.manifold.chart_volume(places)
        return volumes / 2.0 ** ((self.level + 1) * p)

    def scores(self) -> Floats:
        """Minus the log density in each cell, such that its mean over marks has little bias.

        Grassberger's function of the counts replaces their logarithm. It leaves a bias only from
        cells that expect about one mark or fewer; where the density's tails fall exponentially,
        that is half a nat for each lone mark.
        """
        logs = digamma(self.counts // 2 + 0.5) + math.log(2) - 0.5 * (self.counts == 1)
        scores: Floats = digamma(self.counts.sum()) - logs + np.log(self.volumes())
        return scores

    def cells(self, marks: Floats) -> Integers:
        """The row of each of the marks that were counted."""
        return self.keys.searchsorted(cell_keys(self.manifold, marks, self.level))

    def _keys_at(self, level: int) -> Integers:
        return self.keys >> (self.manifold.dimension * (self.level - level))

    def _bounded(self) -> Histogram:
        changes, level = self.keys[1:] ^ self.keys[:-1], self.level
        while np.count_nonzero(changes) >= self.limit:
            changes >>= self.manifold.dimension
            level -= 1
        return self.at(level)


class HistogramEntropy:
    """The mean score at two levels, extrapolated to cells of no size.

    Binning adds a multiple of the squared side to the entropy power exp(2 H / p).
    """

    workspace = 200.0

    def __init__(self, marks: Marks, histogram: Histogram) -> None:
        self.marks, self.fine = marks, histogram.well_filled()
        coarse = self.fine.at(self.fine.level - 1)
        parents = coarse.keys.searchsorted(self.fine.keys >> marks.manifold.dimension)
        self._scores = {"fine": self.fine.scores(), "coarse": coarse.scores()[parents]}
        self._totals = {name: scores @ self.fine.counts for name, scores in self._scores.items()}
        self._totals["count"] = self.fine.counts.sum()

    @property
    def value(self) -> float:
        """The estimate, which needs no second pass; only its error does."""
        return float(self._entropy(self._totals))

    @property
    def is_resolved(self) -> bool:
        return bool(self._step(self._totals) <= _RESOLVED * math.log(2))

    def halo(self, window: Any) -> float:
        return 0.0

    def measure(self, tile: PointTile) -> Sums:
        cells = self.fine.cells(self.marks.of(tile.own))
        sums = {name: tile.sum(scores[cells]) for name, scores in self._scores.items()}
        return {**sums, "count": tile.sum(np.ones(tile.owned, np.int64))}

    def finish(self, blocks: BlockSums) -> Findings:
        if not self.is_resolved:
            blocks.warn(
                "The marks are more concentrated than their histogram resolves, so the entropy is "
                "lower than stated. Marks that repeat exactly have no finite entropy."
            )
        return {"entropy": blocks.estimate(self._entropy, UNIT_OF_ENTROPY)}

    def _step(self, sums: Sums) -> Floats:
        step: Floats = (sums["coarse"] - sums["fine"]) / sums["count"]
        return step / self.marks.manifold.dimension

    def _entropy(self, sums: Sums) -> Floats:
        step = np.minimum(self._step(sums), _RESOLVED * math.log(2))
        excess = self.marks.manifold.dimension / 2 * np.log1p(-np.expm1(2 * step) / 3)
        entropy: Floats = sums["fine"] / sums["count"] + excess
        return entropy
