"""The bandwidth of the Minkowski-content estimator from the data.

The chance of a hit is measured at each candidate, so nothing need be known of the grains.
"""

import numpy as np

from vanhove_estimators.bandwidth_search import Search
from vanhove_estimators.density.binned import largest_bandwidth
from vanhove_estimators.density.estimators import Copies, hits, tube
from vanhove_estimators.density.nodes import Nodes
from vanhove_tiling.arrays import Floats

# The measure that a tube would hold. At the top, hits are close to saturation.
_CONTENTS = np.geomspace(2e-3, 2.0, 43)


def candidates(copies: Copies, density: float) -> Floats:
    first = copies[0]
    radii = (_CONTENTS / (density * tube(copies, 1.0))) ** (
        1 / (first.region.ndim - first.dimension)
    )
    return np.unique(
        np.maximum(np.minimum(radii, largest_bandwidth(first.region) / 2), first.finest)
    )


def hit_shares(radii: Floats, copies: Copies, nodes: Nodes) -> Floats:
    """For each radius and node, the share of copies that are hit; NaN where the ball is cut."""
    total = np.zeros((2, len(radii), *nodes.shape))
    for hit, fits in hits(copies, nodes, radii.reshape(-1, *[1] * len(nodes.axes))):
        total[0] += hit
        total[1] += fits
    shares: Floats = total[0] / np.where(total[1] > 0, total[1], np.nan)
    return shares


def as_stationary(
    copies: Copies, radii: Floats, shares: Floats, density: float, trials: float
) -> Search:
    """The binomial mean squared error of so many `trials`, at the window's mean chance."""
    chance, size = _mean(shares), tube(copies, radii)
    variance = np.maximum(chance * (1 - chance), 1 / shares[0].size) / (trials * size**2)
    return Search(radii, (chance / size - density) ** 2 + variance)


def against_pilot(copies: Copies, radii: Floats, shares: Floats, pilot: Floats) -> Search:
    """The squared distance from a kernel estimate, whose own error is far smaller."""
    # Candidates are compared on the same nodes, as long as that leaves enough of them.
    counts = np.isfinite(shares).reshape(len(radii), -1).sum(1)
    kept = int((counts >= counts[0] / 4).sum())
    common = np.isfinite(shares[kept - 1])
    estimates = shares[:kept, common] / tube(copies, radii[:kept, None])
    return Search(radii[:kept], ((estimates - pilot[common]) ** 2).mean(1))


def _mean(shares: Floats) -> Floats:
    rows = shares.reshape(len(shares), -1)
    counts = np.isfinite(rows).sum(1)
    means: Floats = np.nansum(rows, 1) / np.where(counts > 0, counts, np.nan)
    return means
