"""Tangent points on a lattice: the pixels at which a scan first meets a grain.

A pixel x is *exposed* when the neighbours that a scan has just passed are all background: the
pixel before it, the previous row from -1 to w and, in a volume, the previous plane from row -1 to
w and column -w to w. If R pixels are exposed and n of them are foreground, the germ intensity of
a Boolean model is -ln(1 - n/R) a pixel, once w is wide enough for no grain to have a second such
pixel. A ladder of widths is counted, since a wider w than needed only adds variance.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.estimates import Floats
from vanhove_estimators.masks.densities import volume_fraction
from vanhove_estimators.masks.lattice import PACKED_WORKSPACE, Steps, axis_steps
from vanhove_estimators.statistic import Findings
from vanhove_tiling.bits import Bits, Offsets, Words, popcount, spatial_offsets
from vanhove_tiling.jit import kernel
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.strips import STRIP_ROWS, Counts, load_strip, meet_strip
from vanhove_tiling.window import PixelWindow

WIDTHS = {2: (2, 3, 4, 6, 8, 12, 16, 24, 32), 3: (2, 3, 4, 6, 8, 12)}
NO_BACKGROUND = "the window has no stretch of background in which a tangent point could be seen"

_RUN = 4  # the neighbours are tested four at a time
_SIGNIFICANT = 3.0


def _scans(ndim: int) -> list[Steps]:
    """The steps of each scan, slowest axis first. Permuting the axes permutes the scans."""
    orders = [np.array(order) for order in itertools.permutations(axis_steps(ndim))]
    return orders + [-order for order in orders] if ndim == 2 else orders


def _run_starts(first: int, last: int) -> list[int]:
    """Where to put runs so that they cover first..last, reusing those of narrower widths."""
    return sorted({*range(-1, last - _RUN + 1, _RUN), last - _RUN + 1}) + [
        max(start, first) for start in range(-1 - _RUN, first - _RUN, -_RUN)
    ]


def _neighbour_runs(ndim: int) -> tuple[Steps, Steps]:
    """The starts of runs along the fastest axis, in the scan's own axes, width after width.

    Also the index of the last run that each width needs.
    """
    runs: dict[tuple[int, ...], None] = {}
    stops = []
    for w in WIDTHS[ndim]:
        runs |= {(0, -1, start)[-ndim:]: None for start in _run_starts(-1, w)}
        if ndim == 3:
            rows = itertools.product(range(-1, w + 1), _run_starts(-w, w))
            runs |= {(-1, row, start): None for row, start in rows}
        stops.append(len(runs) - 1)
    return np.array(list(runs)), np.array(stops)


_NEIGHBOUR_RUNS = {ndim: _neighbour_runs(ndim) for ndim in WIDTHS}


@kernel
def _count_exposed(
    table: Offsets,
    planes: tuple[Words, Words, Words, Words],
    offsets: Offsets,
    stops: Offsets,
    counts: Counts,
) -> None:
    """Add R and n to counts[block, width]. The first offset is the pixel before x."""
    valid, foreground, background, runs = planes
    exposed, hit = np.empty(STRIP_ROWS, np.uint64), np.empty(STRIP_ROWS, np.uint64)
    for i in range(len(table)):
        load_strip(exposed, valid, table, i)
        left = meet_strip(exposed, background, table, i, offsets, 0, True)
        hits = load_strip(hit, foreground, table, i)
        rung = 0
        for k in range(1, len(offsets)):
            if left == 0:
                break
            left = meet_strip(exposed, runs, table, i, offsets, k, True)
            if k - 1 == stops[rung]:
                if hits:
                    hits = 0
                    for y in range(table[i, 5]):
                        hits += popcount(exposed[y] & hit[y])
                counts[table[i, 0], rung, 0] += left
                counts[table[i, 0], rung, 1] += hits
                rung += 1


def _count_scan(tile: MaskTile, scan: Steps, runs: Bits, counts: Counts) -> None:
    """`runs` marks the background pixels that start a run up the scan's fastest axis."""
    starts, stops = _NEIGHBOUR_RUNS[len(scan)]
    lowest = starts @ scan + np.minimum(scan[-1], 0) * (_RUN - 1)
    offsets = spatial_offsets(np.vstack([-scan[-1], lowest]), len(scan))
    planes = (tile.valid.words, tile.foreground.words, tile.background.words, runs.words)
    _count_exposed(tile.strips.table, planes, offsets, stops, counts.reshape(-1, len(stops), 2))


@dataclass(frozen=True)
class TangentDensity:
    """Exposed tangent points a unit volume, for one direction: N⁺ = (1 - p) λ."""

    workspace = PACKED_WORKSPACE

    def halo(self, window: PixelWindow) -> int:
        return WIDTHS[window.ndim][-1]

    def measure(self, tile: MaskTile) -> Sums:
        ndim, background = tile.window.ndim, tile.background
        counts = np.zeros((*tile.strips.shape, len(WIDTHS[ndim]), 2), np.int64)
        for axis, step in enumerate(axis_steps(ndim)):
            runs = background.eroded(step, _RUN)
            for scan in _scans(ndim):
                if scan[-1, axis]:
                    _count_scan(tile, scan, runs, counts)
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
            "pixels, so it depends on that width. The set is rough, or its grains very large or thin."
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
