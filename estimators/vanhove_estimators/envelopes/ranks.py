"""The global envelope test by extreme rank length."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from vanhove_tiling.arrays import Floats

LEVEL = 0.05
#: With fewer replicates, no p-value is as small as `LEVEL`.
FEWEST_REPLICATES = 19


@dataclass(frozen=True)
class Envelope:
    """A test's p-value, and the hull of the curves that it would accept. NaN where untested."""

    p_value: float
    low: Floats
    centre: Floats
    high: Floats

    @property
    def rejected(self) -> bool:
        return self.p_value <= LEVEL


def global_envelope(observed: Floats, simulated: Floats) -> Envelope:
    """Rank `observed` among the rows of `simulated`, over the arguments where all are defined.

    At each argument, curves are ranked from the nearer end. They are then ordered by their most
    extreme rank, with ties broken by the next most extreme, and so on.
    """
    tested = np.isfinite(observed) & np.isfinite(simulated).all(0)
    low, centre, high = np.full((3, len(observed)), np.nan)
    if not tested.any():
        return Envelope(math.nan, low, centre, high)
    curves = np.vstack([observed[tested], simulated[:, tested]])
    order = np.unique(np.sort(_two_sided_ranks(curves), 1), axis=0, return_inverse=True)[1].ravel()
    p_values = np.cumsum(np.bincount(order))[order] / len(curves)
    accepted = curves[p_values > LEVEL]
    low[tested], centre[tested], high[tested] = accepted.min(0), curves[1:].mean(0), accepted.max(0)
    return Envelope(float(p_values[0]), low, centre, high)


def _two_sided_ranks(curves: Floats) -> Floats:
    """How many curves are at least as far out as each value. Ties so count against rejection."""
    from scipy.stats import rankdata  # slow to import

    return np.asarray(np.minimum(rankdata(curves, "max", axis=0), rankdata(-curves, "max", axis=0)))
