"""The weights at which sums are kept: every distinct one, or the upper edges of bins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vanhove_estimators.laguerre.survey import KNOWN_WEIGHTS, Survey
from vanhove_tiling.arrays import Floats

_BINS_OF_A_KIND = 256


@dataclass(frozen=True, eq=False)
class Levels:
    """Level i holds the weights above `edges[i - 1]`, up to `edges[i]`."""

    edges: Floats
    binned: bool

    @staticmethod
    def of(survey: Survey, at: Floats | None) -> Levels:
        """Bins end at each of `at`, so that no bin is split by an argument of the curves."""
        if len(survey.sample) <= KNOWN_WEIGHTS:
            return Levels(survey.sample, binned=False)
        # Even bins serve where weights are sparse, and quantiles where an outlier widens those.
        even = np.linspace(survey.least, survey.most, _BINS_OF_A_KIND + 1)
        quantiles = survey.sample[:: KNOWN_WEIGHTS // _BINS_OF_A_KIND]
        asked = even[:0] if at is None else at[(at > survey.least) & (at < survey.most)]
        return Levels(np.unique(np.concatenate([even, quantiles, asked])), binned=True)

    def __len__(self) -> int:
        return len(self.edges)

    def cumulative(self, jumps: Floats, z: Floats) -> Floats:
        """The sum of the jumps at weights up to z, along the last axis."""
        sums = np.insert(jumps.cumsum(-1), 0, 0.0, axis=-1)
        return sums[..., self.edges.searchsorted(z, "right")]
