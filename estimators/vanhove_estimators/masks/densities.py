"""The volume fraction and the density of the boundary."""

from dataclasses import dataclass

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.masks.lattice import PACKED_WORKSPACE, lengths, weighted_directions
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.window import PixelWindow

TOO_THIN = "the window is too thin to hold its test set"


@dataclass(frozen=True)
class VolumeFraction:
    """The share of the window's pixels that are in the set."""

    workspace = PACKED_WORKSPACE

    def halo(self, window: PixelWindow) -> int:
        return 0

    def measure(self, tile: MaskTile) -> Sums:
        counts = tile.pixel_counts
        if tile.window.geographic:  # each pixel counts for its area on the ground
            counts = {"pixels": tile.volumes["volume"], "foreground": tile.volumes["content"]}
        return counts

    def finish(self, blocks: BlockSums) -> Findings:
        return {"volume_fraction": blocks.estimate(volume_fraction)}


def volume_fraction(sums: Sums) -> Floats:
    return sums["foreground"] / sums["pixels"]


@dataclass(frozen=True)
class BoundaryDensity:
    """Boundary length a unit area, or surface area a unit volume, by Crofton's formula.

    With f(h) the share of pixel pairs at offset h that differ, f(h)/|h| is the number of boundary
    crossings a unit length, less those that come in pairs between two pixels. They are restored by
    taking the slope at 0 of the cubic through f at 0, h, 2h and 3h, which assumes no model. The
    slope is averaged over 4 or 13 directions.
    """

    workspace = PACKED_WORKSPACE

    def halo(self, window: PixelWindow) -> int:
        return 3

    def measure(self, tile: MaskTile) -> Sums:
        steps, _ = weighted_directions(tile.window.spacing)
        offsets = np.vstack([steps, 2 * steps, 3 * steps])
        return {
            "differing": tile.count_pairs(tile.foreground, tile.background, offsets)
            + tile.count_pairs(tile.background, tile.foreground, offsets),
            "pairs": tile.count_placed(offsets),
        }

    def finish(self, blocks: BlockSums) -> Findings:
        window, unit = blocks.window, blocks.window.length_unit(-1)
        return {
            "boundary_density": blocks.estimate(
                lambda sums: boundary_density(sums, window), unit, TOO_THIN
            ),
            "boundary_density.crofton": blocks.estimate(
                lambda sums: boundary_density(sums, window, extrapolated=False), unit, TOO_THIN
            ),
        }


def boundary_density(sums: Sums, window: PixelWindow, extrapolated: bool = True) -> Floats:
    steps, weights = weighted_directions(window.spacing)
    one, two, three = np.split(sums["differing"] / sums["pairs"], 3, axis=-1)
    slope = (18 * one - 9 * two + 2 * three) / 6 if extrapolated else one
    crossings = slope / lengths(steps, window.spacing)
    density: Floats = crossings @ weights * (np.pi / 2 if window.ndim == 2 else 2)
    return density
