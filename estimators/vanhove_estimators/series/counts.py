"""What a series is fitted to: a few totals for each frame, and how masks give them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.block_sums import BlockSums, part_of
from vanhove_estimators.masks.densities import BoundaryDensity, boundary_density
from vanhove_estimators.masks.exposed import WIDTHS
from vanhove_estimators.masks.tangents import TangentDensity, plateau
from vanhove_estimators.shapes.polygons import PolygonDensities
from vanhove_estimators.statistic import Together
from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.frames import MAX_FRAMES, Times
from vanhove_tiling.source import Sums
from vanhove_tiling.window import PixelWindow

SCANS = 4  # up, down, left and right
MASK_SUMS = Together({"tangents": TangentDensity(), "boundary": BoundaryDensity()})
POLYGON_SUMS = PolygonDensities()

_OFF_STEP = 0.02
_ALL_BUT_ROUNDING = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class FrameCounts:
    """One entry a frame. A frame that was not observed has no area."""

    times: Times
    #: The area that was observed.
    area: Floats
    #: The covered share of that area; NaN where it is not known.
    coverage: Floats
    #: Exposed tangent points, and the area in which one would have been seen.
    tangents: Floats
    exposure: Floats
    #: The estimated number of germs in `area`.
    germs: Floats
    #: The length of the boundary; NaN where it is not known.
    boundary: Floats
    #: Whether `tangents` is a mean over several directions, which varies less than a count.
    averaged: bool = False
    #: The share of the window that is too near its edge for the test of a tangent point.
    rim: float = 0.0

    def __len__(self) -> int:
        return len(self.times)

    @property
    def window_area(self) -> float:
        """|W|, to which the count that feeds back is scaled: the largest area of any frame."""
        return float(self.area.max())

    @property
    def informative(self) -> Flags:
        """The frames in which a tangent point could have been seen."""
        return self.exposure > 0

    def columns(self) -> dict[str, Floats]:
        names = ("tangents", "exposure", "coverage", "germs", "boundary", "area")
        return {name: getattr(self, name) for name in names}

    def taken(self, rows: NDArray[np.int64]) -> FrameCounts:
        columns = {name: values[rows] for name, values in self.columns().items()}
        times = self.times.at(self.times.values[rows])
        return FrameCounts(times, **columns, averaged=self.averaged, rim=self.rim)

    def evenly_spaced(self) -> FrameCounts:
        """The series with an unobserved frame at each time that it skips."""
        times = self.times.values
        gaps = np.diff(times)
        if len(set(gaps.tolist())) < 2:
            return self
        steps = gaps / gaps.min()
        if (uneven := np.abs(steps - np.round(steps)) > _OFF_STEP * steps).any() or (
            steps.sum() > min(2 * len(times), MAX_FRAMES)
        ):
            at = int(np.argmax(uneven if uneven.any() else gaps))
            raise InputError(
                f"The times are not evenly spaced: they go from {self.times.label(at)} to "
                f"{self.times.label(at + 1)}, and the shortest step is {gaps.min():g}. Lags need "
                "even steps with most frames present. Correct the times, or fit independent "
                "frames with --count-lags 0 --intensity-lags 0."
            )
        places = np.append(0, np.round(steps).cumsum()).astype(np.int64)
        every = np.arange(places[-1] + 1)
        filled = self.taken(np.searchsorted(places, every))
        for name, values in filled.columns().items():
            values[~np.isin(every, places)] = np.nan if name in ("coverage", "boundary") else 0
        return replace(filled, times=self.times.at(np.interp(every, places, times)))


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    quotient: Floats = np.divide(top, bottom, out=np.full(len(top), otherwise), where=bottom > 0)
    return quotient


def mask_counts(
    sums: Sums, times: Times, window: PixelWindow
) -> tuple[FrameCounts, int, list[str]]:
    """The counts from `MASK_SUMS` and the census, a row a frame; the test's width; and warnings.

    One width serves the whole series, since a change of width would look like a change in time.
    """
    ladder, area = part_of(sums, "tangents"), sums["volume"]
    pooled = BlockSums(_standardised(ladder), area, window.blocks(), window)
    rung = plateau(pooled)
    exposed, first = (ladder[key][:, rung].astype(np.float64) for key in ("exposed", "first"))
    exposed[first == exposed] = 0  # no background was seen, so there is no upper bound
    # Two germs may share a first pixel.
    rate = -np.log1p(-ratio(first, exposed))
    pixels = ladder["pixels"].astype(np.float64)
    with np.errstate(all="ignore"):
        boundary = boundary_density(part_of(sums, "boundary"), window) * area
    counts = FrameCounts(
        times,
        area,
        coverage=ratio(sums["content"], area, np.nan),
        tangents=rate * exposed / SCANS,
        exposure=exposed / SCANS * ratio(area, pixels),
        germs=rate * pixels,
        boundary=boundary,
        averaged=True,
        rim=_rim(window, WIDTHS[2][rung]),
    )
    return counts, WIDTHS[2][rung], pooled.warnings


def _rim(window: PixelWindow, width: int) -> float:
    """A scan needs the row before a pixel, the column before it, and `width` columns after it."""
    rows, columns = window.shape
    scans = (rows - 1) * max(columns - 1 - width, 0) + (columns - 1) * max(rows - 1 - width, 0)
    return 1 - scans / (2 * rows * columns)


def _standardised(ladder: Sums) -> Sums:
    """The ladder with each frame's exposure weighted by its own intensity.

    A wider test exposes less of a dense frame than of a sparse one, so the plain pooled intensity
    would fall with the width for ever.
    """
    exposed, first = ladder["exposed"], ladder["first"][:, 0]
    weight = ratio(first, exposed[:, 0]) * exposed[:, 0].sum() / max(first.sum(), 1)
    return {**ladder, "exposed": exposed * weight[:, None]}


def polygon_counts(sums: Sums, times: Times) -> FrameCounts:
    """The counts from `POLYGON_SUMS`. Tangent points are averaged over all directions."""
    area, tangents = sums["volume"], sums["convex"]
    coverage = np.where(sums["covered"] > area * _ALL_BUT_ROUNDING, 1.0, sums["covered"] / area)
    exposure = area * (1 - coverage)
    germs = area * ratio(tangents, exposure)
    return FrameCounts(
        times, area, coverage, tangents, exposure, germs, sums["boundary"], averaged=True
    )
