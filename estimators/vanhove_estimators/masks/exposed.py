"""Counts of exposed pixels: those whose neighbours that a scan has just passed are background.

For a test of width w these are the pixel before x; the previous row from column -1 to w; and, in
a volume, the previous plane from row -1 to w and column -w to w. Every order of the axes is
scanned, and its slowest axis both ways: 4 scans in the plane and 12 in space.

The two ways share the previous row (plane), so a position is counted at the pixel of that row
which has x directly ahead of it or directly behind.
"""

import itertools
from functools import cache

import numpy as np

from vanhove_estimators.masks.lattice import Steps, axis_steps
from vanhove_tiling.bits import Offsets, Words
from vanhove_tiling.jit import kernel
from vanhove_tiling.lanes import LANES, load, ones, only, plus, tally
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.strips import Counts, moved, new_totals, settle

WIDTHS = {2: (2, 3, 4, 6, 8, 12, 16, 24, 32), 3: (2, 3, 4, 6, 8, 12)}

_RUN = 4  # neighbours are tested four at a time, along the fastest axis


def count_exposed(tile: MaskTile) -> Counts:
    """For each block and width, summed over scans: exposed pixels, and those in the set."""
    ndim, strips = tile.window.ndim, tile.strips
    axes = axis_steps(ndim)
    offsets, stops = _neighbours(ndim)
    total = np.zeros((*strips.shape, len(stops), 2), np.int64)
    counts = np.empty_like(total).reshape(-1, 2 * len(stops))
    for fastest in range(ndim):
        runs = tile.background.eroded(axes[fastest], _RUN)
        planes = (tile.valid.words, tile.foreground.words, tile.background.words, runs.words)
        for slower in itertools.permutations(set(range(ndim)) - {fastest}):
            moves, _ = strips.moves(offsets @ axes[[*slower, fastest]])
            _count_scan(strips.table, planes, moves, stops, counts)
            total += counts.reshape(total.shape)
    return total


def _run_starts(first: int, last: int) -> list[int]:
    """Where to put runs so that they cover first..last, reusing those of narrower widths."""
    before = [max(start, first) for start in range(-1 - _RUN, first - _RUN, -_RUN)]
    return [*before, *range(-1, last - _RUN + 1, _RUN), last - _RUN + 1]


@cache
def _neighbours(ndim: int) -> tuple[Steps, Steps]:
    """The offsets that a scan tests, in its own axes, and where each width's two groups end.

    First come x and the pixel before it, for either way. Each width then adds runs in the shared
    row (plane) and, in a volume, pairs of runs in the previous row of either way's own plane.
    """
    offsets = [(way, *(0, column)[3 - ndim :]) for column in (0, -1) for way in (1, -1)]
    stops = []
    shared: list[tuple[int, ...]]
    own: list[tuple[int, ...]]
    for w in WIDTHS[ndim]:
        row = _run_starts(-1, w)
        if ndim == 2:
            shared, own = [(0, start) for start in row], []
        else:
            shared = [(0, y, start) for y in range(-1, w + 1) for start in _run_starts(-w, w)]
            own = [(way, -1, start) for start in row for way in (1, -1)]
        for group in (shared, own):
            offsets += [run for run in dict.fromkeys(group) if run not in offsets]
            stops.append(len(offsets))
    return np.array(offsets), np.reshape(stops, (-1, 2))


@kernel
def _count_scan(
    table: Offsets,
    planes: tuple[Words, Words, Words, Words],
    moves: Offsets,
    stops: Offsets,
    counts: Counts,
) -> None:
    valid, foreground, background, runs = planes
    totals = new_totals(2 * len(stops))
    for i in range(len(table)):
        mask, height = table[i, 1], table[i, 4]
        for z in range(table[i, 3]):
            for y in range(0, height, LANES):
                at, n = table[i, 2] + z * valid.shape[2] + y, min(height - y, LANES)
                ahead = only(moved(valid, at, n, moves, 0), moved(background, at, n, moves, 2))
                behind = only(moved(valid, at, n, moves, 1), moved(background, at, n, moves, 3))
                set_ahead = moved(foreground, at, n, moves, 0)
                set_behind = moved(foreground, at, n, moves, 1)
                clear, k = only(load(background, at, n), mask), 4
                for rung in range(len(stops)):
                    while k < stops[rung, 0]:
                        clear = only(clear, moved(runs, at, n, moves, k))
                        k += 1
                    while k < stops[rung, 1]:
                        ahead = only(ahead, moved(runs, at, n, moves, k))
                        behind = only(behind, moved(runs, at, n, moves, k + 1))
                        k += 2
                    ahead, behind = only(ahead, clear), only(behind, clear)
                    tally(totals, 2 * rung, plus(ones(ahead), ones(behind)))
                    first = plus(ones(only(ahead, set_ahead)), ones(only(behind, set_behind)))
                    tally(totals, 2 * rung + 1, first)
        settle(totals, counts, table, i)
