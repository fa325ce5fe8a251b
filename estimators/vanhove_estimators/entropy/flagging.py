"""Which regions differ from the rest: permutation tests, adjusted over all regions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vanhove_estimators.entropy.pair_sums import null_draws, packed
from vanhove_estimators.entropy.regions import MOST_MARKS, RegionEntropies
from vanhove_estimators.entropy.smoothing import Kernel
from vanhove_estimators.poisson import random_key
from vanhove_tiling.arrays import Flags, Floats, Integers

TESTS = ("entropy", "cross_entropy")
CONTROLS = ("holm", "fdr")
FEWEST_MARKS = 5

_STREAM = 58
_DRAWS = (2_000, 20_000)
_PAIRS = 5e8  # what one null distribution may cost, unless that leaves too few draws
_TAIL = 50
_COUNTED = 10
_ROUNDS = 8
_TIE = 1e-8


@dataclass(frozen=True, eq=False)
class Null:
    """Both statistics of regions with each of `counts` marks, drawn from `pool`."""

    kernel: Kernel
    pool: Floats
    surprise: Floats
    counts: Integers
    key: int

    def __call__(self, draws: range) -> Floats:
        kernel, keys = self.kernel, np.uint64(self.key) + np.array(draws, np.uint64)
        found = null_draws(
            kernel.profile, kernel.own_share, self.pool, self.surprise, self.counts, keys
        )
        found[0] = np.log((self.counts[:, None] - 0.5) / kernel.peak) - found[0]
        return found


@dataclass(frozen=True, eq=False)
class Verdict:
    """Arrays with a row for each of `TESTS` and a column for each region."""

    #: Adjusted for all tests of all regions.
    p: Floats
    #: How many standard deviations each statistic lies from the mean of its null.
    z: Floats
    #: The regions that all were compared with.
    reference: Flags
    draws: int


@dataclass(frozen=True, eq=False)
class Comparison:
    """Regions with their `counts` and statistics, and a random sample of their marks."""

    statistic: RegionEntropies
    counts: Integers
    values: Floats
    sample: Floats
    #: The region of each mark of the sample.
    homes: Integers
    level: float
    control: str
    #: Runs that many draws of a null.
    simulate: Callable[[Null, int], Floats]

    def verdict(self) -> Verdict:
        """Regions that stand out leave the reference, so that they do not make the rest look odd.

        That starts only once a test has rejected, so it adds no false alarm in uniform material.
        """
        verdict = self._against(np.ones(len(self.counts), np.bool_))
        for _ in range(_ROUNDS):
            odd = (verdict.p <= self.level) & verdict.reference
            if not odd.any():
                break
            size = np.where(odd, np.abs(verdict.z), 0).max(0)
            rest = verdict.reference & (size < size.max() / 2)
            too_few = np.count_nonzero(rest[self.homes]) < 2 * min(self.counts.max(), MOST_MARKS)
            if too_few or 2 * self.counts[rest].sum() < self.counts.sum():
                break
            verdict = self._against(rest)
        return verdict

    def _against(self, reference: Flags) -> Verdict:
        pool = self.sample[reference[self.homes]]
        surprise = self.statistic.surprise(pool)
        used = np.minimum(self.counts, MOST_MARKS)
        sizes = np.unique(used)
        wanted = min(10 * self.values.size / self.level, _PAIRS / (sizes[-1] ** 2 / 2))
        draws = int(np.clip(wanted, *_DRAWS))
        key = random_key(self.statistic.marks.seed, 0, _STREAM)
        null = self.simulate(Null(self.statistic.kernel, packed(pool), surprise, sizes, key), draws)
        null.sort()

        # The cross-entropy is a mean over all of a region's marks: bring it to the null's scale.
        total = self.counts[reference].sum()
        centre = self.values[1, reference] @ self.counts[reference] / total
        spread = (1 + np.where(reference, -1, 1) * self.counts / total) / self.counts
        scale = np.sqrt((1 - used / len(pool)) / used / np.maximum(spread, _TIE / total))
        values = np.array([self.values[0], surprise.mean() + (self.values[1] - centre) * scale])

        p, z = np.empty_like(values), np.empty_like(values)
        for test, row in np.ndindex(len(TESTS), len(sizes)):
            drawn, here = null[test, row], used == sizes[row]
            seen = values[test, here]
            p[test, here] = 2 * np.minimum(upper_tail(drawn, seen), upper_tail(-drawn[::-1], -seen))
            z[test, here] = (seen - drawn.mean()) / max(drawn.std(), _TIE)
        adjusted = adjust(np.minimum(p, 1).ravel(), self.control).reshape(p.shape)
        return Verdict(adjusted, z, reference, draws)


def upper_tail(drawn: Floats, seen: Floats) -> Floats:
    """The chance of at least `seen`, from sorted draws.

    Where too few draws lie beyond to count, the tail is continued as an exponential. That errs
    towards larger chances for a tail that falls faster, as a normal one does.
    """
    beyond = len(drawn) - drawn.searchsorted(seen - _TIE)
    counted = (1 + beyond) / (1 + len(drawn))
    start = drawn[-_TAIL - 1]
    # Ties shorten the excesses, so a floor keeps a lumpy null from seeming to have no tail.
    scale = max(drawn[-_TAIL:].mean() - start, drawn.std() / math.sqrt(2 * math.log(len(drawn))))
    continued = _TAIL / len(drawn) * np.exp(-np.maximum(seen - start, 0) / max(scale, _TIE))
    return np.where(beyond >= _COUNTED, counted, continued)


def adjust(p: Floats, control: str) -> Floats:
    """The adjusted p-values of Holm, or of Benjamini and Hochberg."""
    if control == "fdr":
        from scipy.stats import false_discovery_control

        return np.asarray(false_discovery_control(p))
    order, adjusted = np.argsort(p), np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)
