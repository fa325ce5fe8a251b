"""Masks as frames: one phase rule for the whole series, and a phase that may be absent."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vanhove.options import ReadOptions
from vanhove.readers.rasters.mask import RasterMask
from vanhove.readers.rasters.phases import PhaseRule
from vanhove.readers.rasters.raster import Raster
from vanhove_tiling.errors import InputError
from vanhove_tiling.frames import MAX_FRAMES, Frames, Times
from vanhove_tiling.masks import MaskSource


class FrameMask(RasterMask):
    def review(self, census: Mapping[str, float]) -> list[str]:
        return MaskSource.review(self, census)

    def showing(self, raster: Raster, options: ReadOptions) -> FrameMask:
        """Another raster on this one's grid, without the cost of placing it again."""
        mask, own = copy.copy(self), PhaseRule.of(raster, options)
        mask.name, mask._raster = raster.name, raster
        mask._rule = own if own.is_named else replace(self._rule, name=own.name, nodata=own.nodata)
        return mask

    @staticmethod
    def share_phase(
        masks: Sequence[FrameMask], evidence: Iterable[FrameMask] | None = None
    ) -> None:
        """Choose the set among the values of all frames: one alone may be empty, or full."""
        if all(mask._rule.is_named for mask in masks):
            return
        seen: set[float] = set()
        for mask in masks if evidence is None else evidence:
            seen |= mask._first_values()
            if len(seen) >= 2:
                break
        for mask in masks:
            if not mask._rule.is_named:
                mask._rule = mask._rule.two_valued(seen, mask._raster.greys or {})


@dataclass(frozen=True)
class Stack:
    """The planes of one file or array. `plane` takes an index, and can be pickled."""

    name: str
    plane: Callable[[int], Raster]
    times: Times
    #: Whether all planes are one image, whose pixels hold the time at which they are in the set.
    coded: bool = False


class StackedFrames(Frames):
    """A frame is opened when it is asked for, so a long series costs nothing to open."""

    def __init__(self, stack: Stack, options: ReadOptions) -> None:
        if len(stack.times) > MAX_FRAMES:
            raise InputError(f"{stack.name} has over {MAX_FRAMES:,} frames. Give a part of it.")
        self._stack, self._options = stack, options
        self._order = np.argsort(stack.times.values, kind="stable")
        self.times, self.name = stack.times.at(stack.times.values[self._order]), stack.name
        self._first = FrameMask(stack.plane(0), self._options_at(0))
        self.window, self.warnings = self._first.window, self._first.warnings
        self.locations = self._first.locations
        FrameMask.share_phase([self._first], map(self.frame, range(len(self))))

    def frame(self, index: int) -> FrameMask:
        raster = copy.copy(self._stack.plane(int(self._order[index])))
        raster.name = f"{self.name} at time {self.times.label(index)}"
        return self._first.showing(raster, self._options_at(index))

    def _options_at(self, index: int) -> ReadOptions:
        if not self._stack.coded:
            return self._options
        return {**self._options, "phase": float(self.times.values[index])}
