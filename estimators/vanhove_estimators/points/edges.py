"""Edge corrections: which ones a window allows, their weights, and distances to its border."""

import math

import numpy as np

from vanhove_estimators.bins import Bins, bin_points, bins_between, run_between
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, unknown
from vanhove_tiling.jit import inline, kernel
from vanhove_tiling.region import Region
from vanhove_tiling.rim import rim_edges

CORRECTIONS = ("border", "translate", "isotropic")
BORDER, TRANSLATE, ISOTROPIC = range(3)
MAX_WEIGHT = 100.0


def checked_correction(name: object, window: Region) -> str:
    """The correction called `name`; by default the most precise one that the window allows."""
    allowed = CORRECTIONS[: 1 if window.polygon is not None else 2 if window.ndim == 3 else 3]
    if name is None:
        return allowed[-1]
    if name not in CORRECTIONS:
        raise unknown("correction", name, CORRECTIONS)
    if name not in allowed:
        kind = "a volume" if window.polygon is None else "a window that is not a box"
        raise InputError(
            f"The {name} correction is not available in {kind}. "
            f"Give --correction {' or '.join(allowed)}."
        )
    return str(name)


def longest_distance(correction: str, window: Region) -> float:
    """The distance from which a correction can no longer make up for unseen pairs."""
    lengths = window.sides
    if correction == "isotropic":
        return math.hypot(*lengths) / 2
    return float(lengths.min() / (2 if correction == "border" else 1))


@inline
def _hidden_angle(gap: float, radius: float) -> float:
    return math.acos(gap / radius) if gap < radius else 0.0


@inline
def circle_share(x: float, y: float, radius: float, box: Floats) -> float:
    """The share of a circle that lies in a rectangle, quadrant by quadrant."""
    left, right = _hidden_angle(x - box[0, 0], radius), _hidden_angle(box[1, 0] - x, radius)
    down, up = _hidden_angle(y - box[0, 1], radius), _hidden_angle(box[1, 1] - y, radius)
    quarter = math.pi / 2
    hidden = min(left + down, quarter) + min(left + up, quarter)
    hidden += min(right + down, quarter) + min(right + up, quarter)
    return 1 - hidden / (2 * math.pi)


def border_distances(window: Region, xyz: Floats, reach: float) -> Floats:
    """The distance from each point of the window to its border, or more where that is > `reach`."""
    if window.polygon is None or not len(xyz):
        gaps = zip(xyz.T, window.lo, window.hi, strict=True)
        nearest: Floats = np.min([np.minimum(v - lo, hi - v) for v, lo, hi in gaps], axis=0)
        return nearest
    segments = rim_edges(window).reshape(-1, 4)
    starts, ends = segments[:, :2], segments[:, 2:]
    near = (np.minimum(starts, ends) <= xyz.max(0) + reach).all(1)
    near &= (np.maximum(starts, ends) >= xyz.min(0) - reach).all(1)
    distances: Floats = np.full(len(xyz), np.inf)
    _lower_to_segments(bin_points(xyz, reach / 2), segments[near], reach, distances)
    return np.sqrt(distances, out=distances)


@kernel
def _lower_to_segments(bins: Bins, segments: Floats, reach: float, squares: Floats) -> None:
    for s in range(len(segments)):
        ax, ay, bx, by = segments[s, 0], segments[s, 1], segments[s, 2], segments[s, 3]
        dx, dy = bx - ax, by - ay
        inverse = 1 / max(dx * dx + dy * dy, 1e-300)
        for iy in bins_between(bins, 1, min(ay, by) - reach, max(ay, by) + reach):
            for j in run_between(bins, iy, 0, min(ax, bx) - reach, max(ax, bx) + reach):
                px, py = bins.x[j] - ax, bins.y[j] - ay
                t = min(max((px * dx + py * dy) * inverse, 0.0), 1.0)
                row = bins.order[j]
                squares[row] = min(squares[row], (px - t * dx) ** 2 + (py - t * dy) ** 2)
