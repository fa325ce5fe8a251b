"""From frames to the counts that a series is fitted to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from vanhove.engine.core import Engine
from vanhove.engine.frames import frame_totals
from vanhove_estimators.series.counts import (
    MASK_SUMS,
    POLYGON_SUMS,
    FrameCounts,
    mask_counts,
    polygon_counts,
)
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.errors import InputError
from vanhove_tiling.frames import Frames
from vanhove_tiling.window import PixelWindow


@dataclass(frozen=True)
class Measured:
    counts: FrameCounts
    warnings: list[str]
    run: dict[str, Any]
    #: Exact totals over all frames.
    totals: dict[str, int]


def measure_frames(engine: Engine, frames: Frames, count: int | None = None) -> Measured:
    """The counts of the first `count` frames, or of all."""
    first, window = frames[0], frames.window
    is_mask = isinstance(window, PixelWindow)
    if window.ndim != 2 or not (is_mask or getattr(first, "form", None) == "polygons"):
        raise InputError(
            f"The frames of {frames.name} are not planar masks or polygons. Give those."
        )
    statistic: Statistic = MASK_SUMS if is_mask else POLYGON_SUMS
    times = frames.times.at(frames.times.values[:count])
    sums, run = frame_totals(engine, frames, statistic, len(times))
    if not isinstance(window, PixelWindow):
        return Measured(polygon_counts(sums, times), list(frames.warnings), run, {})
    counts, width, warnings = mask_counts(sums, times, window)
    totals = {key: int(sums[key].sum()) for key in ("pixels", "foreground")}
    return Measured(counts, [*frames.warnings, *warnings], run | {"test_width": width}, totals)
