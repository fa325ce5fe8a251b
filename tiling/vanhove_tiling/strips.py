"""Counts of packed pixels, block by block.

The core of a tile is listed once as strips: one word wide, and as deep and high as their block.
Some rows of a strip at a time stay in registers while every offset is tried against them.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vanhove_tiling.arrays import Flags
from vanhove_tiling.bits import Bits, Offsets, Words, span, spatial, spatial_offsets, word_shape
from vanhove_tiling.grid import Box
from vanhove_tiling.jit import inline, kernel
from vanhove_tiling.lanes import LANES, TOTAL_LANES, Lanes, any_set, joined, load, ones, only, tally

Counts = NDArray[np.int64]

_ONE_PLANE = np.array([0, 1])
_IN_PLACE = np.zeros((1, 2), np.int64)


@kernel
def _list_strips(cuts: tuple[Offsets, Offsets, Offsets], depth: int, height: int) -> Offsets:
    """Rows of (block, mask, flat index of the first word, planes, rows), block after block."""
    z_cuts, y_cuts, x_cuts = cuts
    nz, ny, nx = len(z_cuts) - 1, len(y_cuts) - 1, len(x_cuts) - 1
    table = np.empty((((x_cuts[-1] - x_cuts[0] >> 6) + 2 * nx) * ny * nz, 5), np.int64)
    n = 0
    for bx in range(nx):
        for bz in range(nz):
            for by in range(ny):
                for word in range(x_cuts[bx] >> 6, (x_cuts[bx + 1] + 63) >> 6):
                    table[n, 0] = (bz * ny + by) * nx + bx
                    table[n, 1] = np.int64(span(word, x_cuts[bx], x_cuts[bx + 1]))
                    table[n, 2] = (word * depth + z_cuts[bz]) * height + y_cuts[by]
                    table[n, 3] = z_cuts[bz + 1] - z_cuts[bz]
                    table[n, 4] = y_cuts[by + 1] - y_cuts[by]
                    n += 1
    return table[:n]


@inline
def moved(words: Words, at: int, rows: int, moves: Offsets, k: int) -> Lanes:
    """The pixels that move `k` brings to the `rows` words from flat index `at`."""
    left = at + moves[k, 0]
    right = left + words.shape[1] * words.shape[2]
    # A column beyond the array holds no pixel that the core needs, so any other will do.
    last = words.size - rows
    return joined(load(words, max(left, 0), rows), load(words, min(right, last), rows), moves[k, 1])


@inline
def new_totals(slots: int) -> Counts:
    """Zeroed rows of lanes, each on one cache line: a store across two costs several times more."""
    room = np.zeros((slots + 1) * TOTAL_LANES, np.int64)
    skip = -np.int64(room.ctypes.data >> 3) % TOTAL_LANES
    return room[skip : skip + slots * TOTAL_LANES].reshape(slots, TOTAL_LANES)


@inline
def settle(totals: Counts, counts: Counts, table: Offsets, i: int) -> None:
    """After the last strip of a block, move the totals of all lanes into its counts."""
    if i + 1 == len(table) or table[i + 1, 0] != table[i, 0]:
        for slot in range(len(totals)):
            total = 0
            for lane in range(TOTAL_LANES):
                total += totals[slot, lane]
                totals[slot, lane] = 0
            counts[table[i, 0], slot] = total


@kernel
def _count(
    table: Offsets, first: Words, second: Words, moves: Offsets, chained: bool, counts: Counts
) -> None:
    totals = new_totals(len(moves))
    for i in range(len(table)):
        mask, height = table[i, 1], table[i, 4]
        for z in range(table[i, 3]):
            for y in range(0, height, LANES):
                at, rows = table[i, 2] + z * first.shape[2] + y, min(height - y, LANES)
                pixels = only(load(first, at, rows), mask)
                if chained:
                    for k in range(len(moves)):
                        if not any_set(pixels):
                            break
                        pixels = only(pixels, moved(second, at, rows, moves, k))
                        tally(totals, k, ones(pixels))
                else:
                    for k in range(len(moves)):
                        tally(totals, k, ones(only(pixels, moved(second, at, rows, moves, k))))
        settle(totals, counts, table, i)


@lru_cache(maxsize=256)
def _moves(
    offsets: bytes, ndim: int, depth: int, height: int, room: Box[int]
) -> tuple[Offsets, Flags]:
    """Tiles ask for the same few again and again, and time in Python is time that threads wait."""
    rows = spatial_offsets(np.frombuffer(offsets, np.int64), ndim)
    z, y, x = rows.T
    steps = ((x >> 6) * depth + z) * height + y
    fits = np.asarray(((rows >= room.lo) & (rows <= room.hi)).all(1))
    return np.column_stack([steps, x & 63]), fits


class Strips:
    """The strips of the blocks with edges `cuts`, for sets of pixels on `box`."""

    def __init__(self, cuts: Sequence[NDArray[np.int64]], box: Box[int]) -> None:
        local = [edges - lo for edges, lo in zip(cuts, box.lo, strict=True)]
        z_cuts, y_cuts, x_cuts = every = local if box.ndim == 3 else [_ONE_PLANE, *local]
        _, depth, height = word_shape(box.shape)
        self.table = _list_strips((z_cuts, y_cuts, x_cuts), depth, height)
        self.shape = tuple(len(edges) - 1 for edges in cuts)
        room = Box(
            tuple(-int(edges[0]) for edges in every),
            tuple(
                n - int(edges[-1]) for n, edges in zip(spatial(box.shape, 1), every, strict=True)
            ),
        )
        self._layout = (box.ndim, depth, height, room)

    def moves(self, offsets: ArrayLike) -> tuple[Offsets, Flags]:
        """Each offset as a step in words and a shift in bits, and whether it stays in the box."""
        return _moves(np.asarray(offsets, np.int64).tobytes(), *self._layout)

    def count(self, pixels: Bits) -> Counts:
        counts = np.zeros(self.shape, np.int64)
        _count(self.table, pixels.words, pixels.words, _IN_PLACE, False, counts.reshape(-1, 1))
        return counts

    def count_with(self, first: Bits, second: Bits, offsets: ArrayLike, chained: bool) -> Counts:
        """Count the x in `first` with x + h in `second`, for each offset h along a last axis.

        When `chained`, x must pass at every offset up to h. The box is cut short of a halo only
        where that is longer than the window, so an offset that leaves the box counts nothing.
        """
        moves, fits = self.moves(offsets)
        counts = np.zeros((math.prod(self.shape), len(moves)), np.int64)
        if np.count_nonzero(fits) == len(fits):
            _count(self.table, first.words, second.words, moves, chained, counts)
        else:
            fits = np.logical_and.accumulate(fits) if chained else fits
            some = np.zeros((len(counts), np.count_nonzero(fits)), np.int64)
            _count(self.table, first.words, second.words, moves[fits], chained, some)
            counts[:, fits] = some
        return counts.reshape(*self.shape, -1)
