"""The probabilities that a test set hits the set, and that it lies within it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.masks.lattice import PACKED_WORKSPACE, Steps
from vanhove_estimators.statistic import Findings
from vanhove_tiling.bits import Bits
from vanhove_tiling.errors import InputError
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.strips import Counts
from vanhove_tiling.window import PixelWindow

MAX_TEST_PIXELS = 2**16


@dataclass(frozen=True, eq=False)
class Hitting:
    """P(x + K meets the set) and P(x + K lies in it), over the x with all of x + K in view."""

    offsets: Steps  # the pixels of K, from its first one
    workspace = PACKED_WORKSPACE

    @staticmethod
    def of(test_set: ArrayLike, ndim: int) -> Hitting:
        """From an array on the data's own lattice, whose non-zero pixels are K."""
        pixels = np.asarray(test_set)
        if pixels.ndim != ndim or pixels.dtype.kind not in "biuf":
            raise InputError(
                f"The test set has shape {pixels.shape} and type {pixels.dtype}. "
                f"Give a mask with {ndim} axes, as the data have."
            )
        if not 0 < np.count_nonzero(pixels) <= MAX_TEST_PIXELS:
            raise InputError(
                f"The test set has {np.count_nonzero(pixels):,} pixels. "
                f"Give one with 1 to {MAX_TEST_PIXELS:,}."
            )
        points = np.argwhere(pixels)
        return Hitting(points - points[0])

    def halo(self, window: PixelWindow) -> list[int]:
        reach: list[int] = np.abs(self.offsets).max(0).tolist()
        return reach

    def measure(self, tile: MaskTile) -> Sums:
        def within(pixels: Bits) -> Counts:
            return tile.count(pixels.where(pixels, self.offsets))

        return {
            "missed": within(tile.background),
            "covered": within(tile.foreground),
            "placed": within(tile.valid),
        }

    def finish(self, blocks: BlockSums) -> Findings:
        undefined = "the test set fits nowhere in the window"
        return {
            "hitting_probability": blocks.estimate(
                lambda sums: 1 - sums["missed"] / sums["placed"], undefined=undefined
            ),
            "coverage_probability": blocks.estimate(
                lambda sums: sums["covered"] / sums["placed"], undefined=undefined
            ),
        }
