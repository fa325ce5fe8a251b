"""The bootstrap correction of a series, with its replicates on the engine."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.resampling.runner import run_replicates
from vanhove.subjects.series.frames import measure_frames
from vanhove_estimators.poisson import random_key
from vanhove_estimators.series.correction import Correction, Replicates, corrected, noise_ratio
from vanhove_estimators.series.fitted import Fitted
from vanhove_estimators.series.model import DiscFrames
from vanhove_estimators.series.radius import grain_area
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.frames import Times
from vanhove_tiling.window import PixelWindow, Window

_CALIBRATION_FRAMES = 1500  # which gives the variance of the noise to 4%
_CALIBRATION_STREAM = 5
_RADIUS_PIXELS = 16
_SIDE_RADII = 40
_SIDE_PIXELS = 256
_FRAMES_A_TASK = 2**17


def correct(
    engine: Engine, fit: Fitted, window: Window | None, law: Any, replicates: int, seed: int
) -> Correction:
    """`window` is that of the frames, and None for a table; `law` is that of the radius."""
    counts = fit.counts
    noise = 1.0 if window is None else _noise(engine, fit, window, law, seed)
    series = Replicates.of(fit, grain_area(counts) / counts.window_area, noise, seed)

    def mean_refit(thetas: Floats) -> Floats:
        work = len(counts) * len(thetas) / _FRAMES_A_TASK
        found = run_replicates(
            engine, partial(_refit, series, thetas), replicates, work=min(work, 1)
        )
        if found.failed:  # every θ must see the same series
            raise InputError(
                f"The bootstrap failed ({next(iter(found.failures))}). Fit fewer lags, or omit it."
            )
        mean: Floats = found["theta"].mean(0)
        return mean

    return corrected(fit, mean_refit, replicates)


def _refit(series: Replicates, thetas: Floats, engine: Engine, replicate: int) -> dict[str, Floats]:
    return {"theta": series.refit(thetas, replicate)}


def _noise(engine: Engine, fit: Fitted, window: Window, law: Any, seed: int) -> float:
    """How noisy our count of germs is, from masks of the fitted model in which they are known.

    A mean over directions sees more than one direction does, by a factor that depends on the
    coverage and the grains. The masks are no larger or finer than that factor needs.
    """
    counts = fit.counts
    radius = math.sqrt(grain_area(counts) / math.pi)
    own = math.sqrt(window.pixel_volume) if isinstance(window, PixelWindow) else 0.0
    pixel = max(own, radius / _RADIUS_PIXELS)
    side = min(math.sqrt(counts.window_area), max(_SIDE_RADII * radius, _SIDE_PIXELS * pixel))
    pixels = PixelWindow((max(round(side / pixel), 1),) * 2, (pixel, pixel))
    levels = (np.arange(_CALIBRATION_FRAMES) + 0.5) / _CALIBRATION_FRAMES
    intensity = np.quantile(fit.germs[counts.informative], levels) / counts.window_area
    key = random_key(seed, stream=_CALIBRATION_STREAM)
    frames = DiscFrames.of(pixels, Times.numbered(len(levels)), law, intensity, key)
    germs = np.array([frames.count(i, value) for i, value in enumerate(intensity.tolist())], float)
    return noise_ratio(measure_frames(replace(engine, tile=None), frames).counts, germs)
