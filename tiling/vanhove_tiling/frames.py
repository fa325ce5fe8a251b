"""Frames: sources that show one window at several times, or in several replicates."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.errors import SHOWN_ROWS, InputError
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.source import Demand, Source, Tile, Tiling
from vanhove_tiling.window import PixelWindow, Window

MAX_FRAMES = 10**6
_OFF_GRID = 0.01  # of a pixel
_CURES = {"mask": "Resample or crop them to one, for example with gdalwarp."}


@dataclass(frozen=True, eq=False)
class Times:
    """Plain numbers, or dates counted from 1970 in the NumPy unit `dates`: "M", "D" or "s"."""

    values: Floats
    dates: str | None = None

    @staticmethod
    def numbered(count: int) -> Times:
        return Times(np.arange(1.0, count + 1))

    def __len__(self) -> int:
        return len(self.values)

    def at(self, values: ArrayLike) -> Times:
        """Other times on the same scale."""
        return Times(np.atleast_1d(np.asarray(values, np.float64)), self.dates)

    def label(self, index: int) -> str:
        value = self.values[index]
        if self.dates is None:
            return f"{value:.10g}"
        return str(np.int64(round(value)).astype(f"datetime64[{self.dates}]"))

    def shown(self, chosen: Flags) -> str:
        """Some of the times, for a message."""
        indices = np.flatnonzero(chosen).tolist()
        more = len(indices) - SHOWN_ROWS
        names = ", ".join(map(self.label, indices[:SHOWN_ROWS]))
        return names + (f" and {more:,} more" if more > 0 else "")

    @property
    def axis(self) -> Floats:
        """The times as a curve shows them: dates become years with a fraction."""
        if self.dates is None:
            return self.values
        return 1970 + self.values / {"M": 12, "D": 365.2425, "s": 365.2425 * 86400}[self.dates]


class Frames(Source):
    """A sequence of sources of one kind on one window, at rising `times`."""

    kind = "frames"
    times: Times

    @abstractmethod
    def frame(self, index: int) -> Source:
        """The frame at `times.values[index]`."""

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, index: int) -> Source:
        return self.frame(range(len(self))[index])

    def __iter__(self) -> Iterator[Source]:
        return map(self.frame, range(len(self)))

    def tiling(self, demand: Demand) -> Tiling:
        raise self._not_one_frame()

    def read_tiles(
        self, core: Box[Any], halo: tuple[Any, ...], blocks: Grid[Any]
    ) -> Iterator[Tile]:
        raise self._not_one_frame()

    def describe(self) -> dict[str, Any]:
        span = [self.times.label(0), self.times.label(-1)]
        return {**super().describe(), "frames": len(self), "times": span}

    def _not_one_frame(self) -> InputError:
        return InputError(f"{self.name} has {len(self)} frames. Choose one, or use `fit series`.")


class ListedFrames(Frames):
    """Sources that are already open. They are put in the order of their times."""

    def __init__(self, sources: Sequence[Source], times: Times, name: str) -> None:
        order = np.argsort(times.values, kind="stable")
        self._sources = [sources[int(i)] for i in order]
        self.times, self.name = times.at(times.values[order]), name
        first = self._sources[0]
        for source in self._sources:
            if difference := _difference(first, source):
                raise InputError(
                    f"The frames are on different grids: {source.name} and {first.name} differ "
                    f"in {difference}. {_CURES.get(first.kind, 'Give them one --window.')}"
                )
        self.window = first.window
        self.warnings = tuple(dict.fromkeys(w for source in sources for w in source.warnings))
        self.locations = tuple(dict.fromkeys(at for source in sources for at in source.locations))

    def frame(self, index: int) -> Source:
        return self._sources[index]


def _difference(first: Source, other: Source) -> str | None:
    """What keeps two sources from being frames of one series."""
    if first.kind != other.kind:
        return f"kind ({other.kind} against {first.kind})"
    one, two = first.window, other.window
    if isinstance(one, PixelWindow) and isinstance(two, PixelWindow):
        return _grid_difference(one, two) or _frame_difference(one, two)
    return _frame_difference(one, two) or (None if one == two else "window")


def _frame_difference(one: Window, two: Window) -> str | None:
    if one.crs != two.crs:
        return "CRS"
    return None if one.unit == two.unit else f"unit ({two.unit} against {one.unit})"


def _grid_difference(one: PixelWindow, two: PixelWindow) -> str | None:
    if one.shape != two.shape:
        return f"shape ({two.shape} against {one.shape})"
    if one.crs != two.crs:
        return "CRS"
    if not np.allclose(one.spacing, two.spacing, rtol=_OFF_GRID / max(one.shape), atol=0):
        return f"pixel size ({two.spacing[-1]:.10g} against {one.spacing[-1]:.10g})"
    a, _, _, d, _, _ = one.placement
    shift = np.abs(np.subtract(one.placement, two.placement)).max()
    return "origin or orientation" if shift > _OFF_GRID * np.hypot(a, d) else None
