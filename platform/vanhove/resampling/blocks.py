"""What the stored blocks give with no second pass: resamples, and growing sub-windows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vanhove.engine.core import Engine, Measurement
from vanhove.resampling.values import finished_values
from vanhove.results.result import Result
from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.poisson import random_key
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box

_PATCHES_ALONG = {2: 4, 3: 3}
_STREAM = 7


def measurement_of(result: Result, what: str, cure: str) -> Measurement:
    if result._measurement is None:
        raise InputError(f"{what} needs sums a block, and this analysis keeps none. {cure}")
    return result._measurement


@dataclass(frozen=True)
class BlockResample:
    """The moving-block bootstrap: patches of neighbouring blocks, drawn on a torus.

    Patches are large, because the correlation across their edges is lost.
    """

    statistic: Statistic
    blocks: BlockSums
    seed: int

    @cached_property
    def patch(self) -> tuple[int, ...]:
        """The side of a patch along each axis, in blocks."""
        shape, reach = self.blocks.volume.shape, max(self.blocks.range.reach, 1)
        usual = math.prod(shape) ** (1 / len(shape)) / _PATCHES_ALONG[len(shape)]
        side = max(round(usual), 2 * reach)
        return tuple(max(min(side, n // 2), 1) for n in shape)

    @cached_property
    def share(self) -> float:
        """The part of the variance that a resample lacks, since it is centred on the estimate."""
        share = self.blocks.volume / self.blocks.volume.sum()
        return float(np.square(self._spread(share)).sum() / math.prod(self.patch))

    def __call__(self, engine: Engine, replicate: int) -> dict[str, Floats]:
        blocks, volume = self.blocks, self.blocks.volume
        draws = max(round(volume.size / math.prod(self.patch)), 1)
        random = np.random.default_rng(random_key(self.seed, replicate, _STREAM))
        corners = np.bincount(random.integers(volume.size, size=draws), minlength=volume.size)
        weights = self._spread(corners.reshape(volume.shape).astype(np.float64))
        if not (drawn := (weights * volume).sum()):
            raise InputError("Every patch that was drawn lay outside the window.")
        weights *= volume.sum() / drawn
        sums = {name: (values.T * weights.T).T for name, values in blocks.sums.items()}
        return finished_values(self.statistic, replace(blocks, sums=sums, volume=volume * weights))

    def _spread(self, corners: Floats) -> Floats:
        for axis, side in enumerate(self.patch):
            corners = np.sum([np.roll(corners, shift, axis) for shift in range(side)], axis=0)
        return corners


def central_box(volume: Floats, shape: Sequence[int]) -> Box[int]:
    """A box of blocks about the occupied block nearest the window's centre of mass."""
    occupied = np.argwhere(volume > 0)
    centre = np.average(occupied, 0, volume[volume > 0]).round(6)
    middle = occupied[np.square(occupied - centre).sum(1).argmin()].tolist()
    ends = zip(middle, shape, volume.shape, strict=True)
    return Box.of_shape(shape).shifted([min(max(m - (n - 1) // 2, 0), k - n) for m, n, k in ends])


def sub_window(measurement: Measurement, box: Box[int]) -> Measurement:
    """The measurement of the blocks in `box`, as if they were all."""
    blocks, where = measurement.blocks, box.slices()
    sums = {name: values[where] for name, values in blocks.sums.items()}
    part = replace(blocks, sums=sums, volume=blocks.volume[where])
    return replace(measurement, blocks=part, census={"volume": float(part.volume.sum())})
