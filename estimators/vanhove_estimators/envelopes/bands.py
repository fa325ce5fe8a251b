"""Bands that hold a whole curve with a stated probability."""

import math

import numpy as np

from vanhove_tiling.arrays import Floats


def defined_mean(values: Floats) -> Floats:
    """Over the first axis, of the values that are defined; NaN if none is."""
    known = np.isfinite(values)
    mean: Floats = np.where(known, values, 0).sum(0) / np.where(known.any(0), known.sum(0), np.nan)
    return mean


def root_mean_square(errors: Floats) -> Floats:
    """Over the first axis, of the errors that are defined; NaN if fewer than two are."""
    known = np.isfinite(errors)
    count = np.where(known.sum(0) > 1, known.sum(0), np.nan)
    root: Floats = np.sqrt(np.square(np.where(known, errors, 0)).sum(0) / count)
    return root


def simultaneous_band(value: Floats, errors: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
    """`value` ± c·RMSE, with c such that `level` of the rows of `errors` lie wholly within it."""
    scale = root_mean_square(errors)
    with np.errstate(invalid="ignore", divide="ignore"):
        worst = np.sort(np.nan_to_num(np.abs(errors) / scale, posinf=0).max(1))
    half_width = worst[min(math.ceil(level * (len(worst) + 1)), len(worst)) - 1] * scale
    return value - half_width, value + half_width
