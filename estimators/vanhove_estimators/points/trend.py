"""A log-linear intensity, fitted by Poisson likelihood from the sum of the coordinates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from vanhove_estimators.estimates import Estimate, estimate_of
from vanhove_estimators.points.fields import LogLinear
from vanhove_estimators.points.kernel_mass import pixel_centres
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, lower_names
from vanhove_tiling.points import PointTile
from vanhove_tiling.region import Region

#: The most that the log of the intensity may change across the window, along one axis.
_STEEPEST = 40.0
_POLYGON_CELLS = 128


def trend_axes(trend: object, window: Region) -> tuple[int, ...]:
    """The axes named by "x", "x,y" or a list of such letters."""
    names, letters = set(lower_names(trend)), list("xyz"[: window.ndim])
    if not names or not names <= set(letters):
        raise InputError(f"trend is {trend!r}. Give one or more of {', '.join(letters)}.")
    return tuple(sorted(map(letters.index, names)))


def moments(tile: PointTile) -> Floats:
    """The number of owned points, then the sum of each coordinate as a share of the window."""
    shares = (tile.own.xyz - tile.window.lo) / tile.window.sides
    return np.append(tile.owned, shares.sum(0))


@dataclass(frozen=True, eq=False)
class Trend:
    field: LogLinear
    #: The intercept at the origin and the slopes, with the errors of a Poisson process.
    coefficients: dict[str, Estimate]


def fit_trend(window: Region, axes: tuple[int, ...], totals: Floats) -> Trend:
    """From the sum of the `moments` of all tiles."""
    places, volumes = _quadrature(window)
    design, chosen = np.column_stack([np.ones(len(places)), places[:, axes]]), list(axes)
    observed = np.append(totals[0], totals[1:][chosen])
    beta = np.append(math.log(totals[0] / volumes.sum()), np.zeros(len(axes)))
    for _ in range(200):
        expected = volumes * np.exp(design @ beta)
        information = design.T @ (design * expected[:, None])
        step = np.linalg.solve(information, observed - expected @ design)
        beta += step / max(1, np.abs(step).max() / 2)
        if np.abs(beta[1:]).max() > _STEEPEST:
            raise InputError(
                "The points crowd against one side of the window, and no log-linear trend fits. "
                "Check --window, or leave out --trend."
            )
        if np.abs(step).max() < 1e-12:
            break
    slopes, lo = np.zeros(window.ndim), np.array(window.lo, np.float64)
    slopes[chosen] = beta[1:] / window.sides[chosen]
    to_data = np.diag(np.append(1, 1 / window.sides[chosen]))
    to_data[0, 1:] = -(lo / window.sides)[chosen]
    errors = np.sqrt(np.diag(to_data @ np.linalg.inv(information) @ to_data.T))
    names = ["beta0", *(f"beta_{'xyz'[axis]}" for axis in axes)]
    coefficients = {}
    for name, value, se in zip(names, (to_data @ beta).tolist(), errors.tolist(), strict=True):
        unit = "" if name == "beta0" else window.length_unit(-1)
        coefficients[name] = estimate_of(value, se, unit)
    return Trend(LogLinear(math.exp(beta[0]), slopes, lo), coefficients)


@lru_cache(maxsize=2)
def _quadrature(window: Region) -> tuple[Floats, Floats]:
    """Places as shares of the bounding box, and the volume that each stands for."""
    if window.polygon is not None:
        shares = np.linspace(0, 1, _POLYGON_CELLS + 1)
        cuts = [lo + shares * side for lo, side in zip(window.lo, window.sides, strict=True)]
        return pixel_centres([shares, shares]), window.volumes(cuts[::-1]).ravel()
    nodes, weights = np.polynomial.legendre.leggauss(24)
    places = np.stack(np.meshgrid(*[(nodes + 1) / 2] * window.ndim), axis=-1)
    volumes = window.volume * reduce(np.multiply.outer, [weights / 2] * window.ndim)
    return places.reshape(-1, window.ndim), volumes.ravel()
