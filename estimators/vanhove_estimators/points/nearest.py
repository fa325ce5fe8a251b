"""Distances to the nearest other points, however far away those are."""

import numpy as np
from scipy.spatial import cKDTree

from vanhove_tiling.arrays import Floats
from vanhove_tiling.points import PointSource

_MOST_POINTS = 2**20


def nearest_distances(source: PointSource, xyz: Floats, k: int) -> Floats:
    """For points of `source`, a row of the `k` least distances to others; inf if there are fewer.

    The search widens until it has proved each row.
    """
    if not len(xyz):
        return np.zeros((0, k))
    ndim = source.window.ndim
    spacing = np.ptp(xyz, 0).max() / len(xyz) ** (1 / ndim) or 1e-6 * max(
        source.window.extent.shape
    )
    return _search(source, xyz, k, 2 * spacing * k ** (1 / ndim))


def _search(source: PointSource, xyz: Floats, k: int, reach: float) -> Floats:
    window, lo, hi = source.window, xyz.min(0) - reach, xyz.max(0) + reach
    distances = np.empty((len(xyz), k))
    if source.count(lo.tolist(), hi.tolist()) > 2 * _MOST_POINTS and np.ptp(xyz, 0).max() > reach:
        for half in np.array_split(np.argsort(max(xyz.T, key=np.ptp)), 2):
            distances[half] = _search(source, xyz[half], k, reach)
        return distances
    tree = cKDTree(source.read(lo.tolist(), hi.tolist()).xyz, balanced_tree=False)
    distances[:] = tree.query(xyz, range(2, k + 2))[0]
    below = np.where(lo > window.lo, xyz - lo, np.inf)
    above = np.where(hi < window.hi, hi - xyz, np.inf)
    unsure = distances[:, -1] > np.minimum(below, above).min(1)
    if unsure.any():
        distances[unsure] = _search(source, xyz[unsure], k, 2 * reach)
    return distances
