"""Tangent points on a lattice: the pixels at which a scan first meets a grain.

If R pixels are exposed and n of them are foreground, the germ intensity of a Boolean model is
-ln(1 - n/R) a pixel, once the test's width w is enough for no grain to have two such pixels. A
ladder of widths is counted, since a wider test than needed only adds variance.
"""

from dataclasses import dataclass

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.masks.densities import volume_fraction
from vanhove_estimators.masks.exposed import WIDTHS, count_exposed
from vanhove_estimators.masks.lattice import PACKED_WORKSPACE, Steps, axis_steps
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.window import PixelWindow

NO_BACKGROUND = "the window has no stretch of background in which a tangent point could be seen"

_SIGNIFICANT = 3.0


@dataclass(frozen=True)
class TangentDensity:
    """Exposed tangent points a unit volume, for one direction: N⁺ = (1 - p) λ."""

    workspace = PACKED_WORKSPACE

    def halo(self, window: PixelWindow) -> int:
        return WIDTHS[window.ndim][-1]

    def measure(self, tile: MaskTile) -> Sums:
        ndim, background = tile.window.ndim, tile.background
        counts = count_exposed(tile)
        return {
            "exposed": counts[..., 0],
            "first": counts[..., 1],
            "clear_pairs": tile.count_pairs(background, background, axis_steps(ndim)),
            "open_pairs": tile.count_pairs(background, tile.valid, axis_steps(ndim)),
            **tile.pixel_counts,
        }

    def finish(self, blocks: BlockSums) -> Findings:
        window, rung = blocks.window, plateau(blocks)

        def density(sums: Sums) -> Floats:
            uncovered = 1 - volume_fraction(sums)
            intensity = first_pixel_intensity(sums)[..., rung] / window.pixel_volume
            return np.where(uncovered == 0, 0.0, uncovered * intensity)

        unit = window.length_unit(-window.ndim)
        return {"tangent_density": blocks.estimate(density, unit, NO_BACKGROUND)}


def first_pixel_intensity(sums: Sums) -> Floats:
    """Germs a pixel, for each width along the last axis."""
    intensity: Floats = -np.log1p(-sums["first"] / sums["exposed"])
    return intensity


def plateau(blocks: BlockSums) -> int:
    """The rung of the ladder of widths from which the intensity falls no further.

    The search starts at the width that round grains of the apparent size need, since a small
    window cannot show a small fall. It climbs while a wider test gives significantly less.
    """
    widths = np.array(WIDTHS[blocks.window.ndim])
    intensity = blocks.value(first_pixel_intensity)
    seen = np.flatnonzero(intensity > 0)
    if not len(seen):
        return 0
    last = int(seen[-1])
    # ln P(next pixel is background | this one is) is -λ times the grain's shadow along that axis.
    shadows = blocks.value(lambda sums: -np.log(sums["clear_pairs"] / sums["open_pairs"]))
    rung = 0
    while rung < last and widths[rung] < _needed_width(shadows / intensity[rung]):
        rung += 1

    lower, upper = np.triu_indices(last + 1, 1)
    near = (lower >= rung) & (widths[upper] <= 2 * widths[lower])
    lower, upper = lower[near], upper[near]
    if not len(lower):
        return rung

    def fall(sums: Sums) -> Floats:
        ladder = first_pixel_intensity(sums)
        return ladder[..., lower] - ladder[..., upper]

    falls = blocks.value(fall) > _SIGNIFICANT * _noise_of_fall(blocks, lower, upper)
    while falls[lower == rung].any():
        rung += 1
    if rung == len(widths) - 1:
        blocks.warn(
            f"The count of tangent points was still falling at a test width of {widths[-1]} "
            "pixels, so it depends on that width. The set is rough, or its grains are very large "
            "or thin."
        )
    return rung


def _needed_width(shadows: Floats) -> float:
    """Half the chord, in pixels, that an ellipsoid with these shadows has one row past its tip."""
    with np.errstate(all="ignore"):
        if len(shadows) == 2:
            diameters = shadows[::-1]
        else:
            diameters = np.sqrt(4 / np.pi * shadows.prod()) / shadows
        return float(np.max(diameters) / np.sqrt(np.min(diameters))) - 0.5


def _noise_of_fall(blocks: BlockSums, lower: Steps, upper: Steps) -> Floats:
    """The standard deviation of the fall, if a wider test only thins the same points.

    It comes from the counts and not from the blocks, so the estimate does not depend on them.
    """
    exposed = blocks.value(lambda sums: sums["exposed"])
    intensity = blocks.value(first_pixel_intensity)
    noise: Floats = np.sqrt(intensity[lower] * (1 / exposed[upper] - 1 / exposed[lower]))
    return noise
