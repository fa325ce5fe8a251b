"""How an estimator behaves over replicates, and how its error falls as the window grows."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from vanhove_estimators.envelopes.bands import defined_mean
from vanhove_tiling.arrays import Floats

_FEWEST_FOR_NORMALITY = 8


def summary(found: Floats, truth: Floats) -> dict[str, Floats]:
    """Moments over the first axis of `found`, whose second has the value, se and interval's ends.

    What needs a `truth` that is NaN is NaN.
    """
    value, se, low, high = np.moveaxis(found, 1, 0)
    count, mean = np.isfinite(value).sum(0), defined_mean(value)
    with np.errstate(all="ignore"):
        second, third, fourth = (defined_mean((value - mean) ** k) for k in (2, 3, 4))
        variance = second * count / (count - 1)
        skewness, kurtosis = third / second**1.5, fourth / second**2 - 3
        judged = np.isfinite(low + high + truth)
        return {
            "replicates": count,
            "truth": np.broadcast_to(truth, mean.shape),
            "mean": mean,
            "bias": mean - truth,
            "bias_se": np.sqrt(variance / count),
            "variance": variance,
            "variance_se": np.sqrt((fourth - second**2 * (count - 3) / (count - 1)) / count),
            "rmse": np.sqrt(defined_mean((value - truth) ** 2)),
            "mean_se": defined_mean(se),
            "coverage": defined_mean(np.where(judged, (low <= truth) & (truth <= high), np.nan)),
            "skewness": skewness,
            "kurtosis": kurtosis,
            "normality_p": _normality(skewness, kurtosis, count),
        }


def _normality(skewness: Floats, kurtosis: Floats, count: Floats) -> Floats:
    """Jarque and Bera's test, with the exact null moments of skewness and kurtosis."""
    n = np.where(count >= _FEWEST_FOR_NORMALITY, count, np.nan)
    of_skewness = 6 * (n - 2) / ((n + 1) * (n + 3))
    of_kurtosis = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    p: Floats = chdtrc(2, skewness**2 / of_skewness + (kurtosis + 6 / (n + 1)) ** 2 / of_kurtosis)
    return p


def rate(values: Floats, truth: Floats, volumes: Floats) -> tuple[Floats, Floats]:
    """The slope of ln RMSE in ln volume, and its error. `values` is [replicate, window, ...].

    Without a truth, the standard deviation stands for the RMSE. The windows of one replicate are
    nested and so correlated, which the error allows for by summing over them first.
    """
    squares = np.square(values - np.where(np.isnan(truth), defined_mean(values), truth))
    mse, count = defined_mean(squares), np.isfinite(squares).sum(0)
    with np.errstate(all="ignore"):
        centred = np.log(volumes) - np.log(volumes).mean()
        contrast = centred / (2 * np.square(centred).sum())
        slope = np.tensordot(contrast, np.log(mse), 1)
        influence = np.tensordot(np.nan_to_num((squares / mse - 1) / count), contrast, (1, 0))
        error = np.sqrt(np.square(influence).sum(0) * len(values) / (len(values) - 1))
    known = np.isfinite(slope)
    return np.where(known, slope, np.nan), np.where(known, error, np.nan)
