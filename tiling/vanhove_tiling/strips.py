"""Counts of packed pixels, block by block.

The core of a tile is listed once as strips: one word wide, a few hundred rows high, and within one
block. A strip stays in the first-level cache while every offset is tried against it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vanhove_tiling.bits import (
    WORD,
    Bits,
    Offsets,
    Words,
    intersect,
    popcount,
    span,
    spatial_offsets,
)
from vanhove_tiling.grid import Box
from vanhove_tiling.jit import inline, kernel

Counts = NDArray[np.int64]

STRIP_ROWS = 512
_ONE_PLANE = np.array([0, 1])


@kernel
def _list_strips(z_cuts: Offsets, y_cuts: Offsets, x_cuts: Offsets) -> Offsets:
    """Rows of (block, word, mask, z, top row, rows)."""
    ny, nx = len(y_cuts) - 1, len(x_cuts) - 1
    most_words = (x_cuts[-1] - x_cuts[0]) // WORD + 2 * nx
    most_runs = (y_cuts[-1] - y_cuts[0]) // STRIP_ROWS + ny
    table = np.empty((most_words * (z_cuts[-1] - z_cuts[0]) * most_runs, 6), np.int64)
    n = 0
    for bx in range(nx):
        for word in range(x_cuts[bx] >> 6, (x_cuts[bx + 1] + 63) >> 6):
            mask = np.int64(span(word, x_cuts[bx], x_cuts[bx + 1]))
            for bz in range(len(z_cuts) - 1):
                for z in range(z_cuts[bz], z_cuts[bz + 1]):
                    for by in range(ny):
                        for top in range(y_cuts[by], y_cuts[by + 1], STRIP_ROWS):
                            table[n, 0], table[n, 1] = (bz * ny + by) * nx + bx, word
                            table[n, 2], table[n, 3], table[n, 4] = mask, z, top
                            table[n, 5] = min(STRIP_ROWS, y_cuts[by + 1] - top)
                            n += 1
    return table[:n]


@inline
def load_strip(column: Words, words: Words, table: Offsets, i: int) -> int:
    """Copy strip `i` of `words` into `column`, and count its pixels."""
    word, mask, z = np.uint64(table[i, 1]), np.uint64(table[i, 2]), np.uint64(table[i, 3])
    top = np.uint64(table[i, 4])
    total = 0
    for y in range(table[i, 5]):
        bits = words[word, z, top + np.uint64(y)] & mask
        column[y] = bits
        total += popcount(bits)
    return total


@inline
def meet_strip(
    column: Words, words: Words, table: Offsets, i: int, offsets: Offsets, k: int, keep: bool
) -> int:
    """`intersect` the column with strip `i` of `words`, moved by offset `k`."""
    z, y = table[i, 3] + offsets[k, 0], table[i, 4] + offsets[k, 1]
    return intersect(column, table[i, 5], words, z, y, table[i, 1] * WORD + offsets[k, 2], keep)


@kernel
def _count(table: Offsets, words: Words, counts: Counts) -> None:
    column = np.empty(STRIP_ROWS, np.uint64)
    for i in range(len(table)):
        counts[table[i, 0]] += load_strip(column, words, table, i)


@kernel
def _count_with(
    table: Offsets, first: Words, second: Words, offsets: Offsets, chained: bool, counts: Counts
) -> None:
    column = np.empty(STRIP_ROWS, np.uint64)
    for i in range(len(table)):
        left = load_strip(column, first, table, i)
        for k in range(len(offsets)):
            if left == 0:
                break
            if chained:
                left = meet_strip(column, second, table, i, offsets, k, True)
                counts[table[i, 0], k] += left
            else:
                counts[table[i, 0], k] += meet_strip(column, second, table, i, offsets, k, False)


class Strips:
    """The strips of the blocks with edges `cuts`, for sets of pixels on `box`."""

    def __init__(self, cuts: Sequence[NDArray[np.int64]], box: Box[int]) -> None:
        local = [edges - lo for edges, lo in zip(cuts, box.lo, strict=True)]
        self.table = _list_strips(*(local if box.ndim == 3 else [_ONE_PLANE, *local]))
        self.shape = tuple(len(edges) - 1 for edges in cuts)

    def count(self, pixels: Bits) -> Counts:
        counts = np.zeros(self.shape, np.int64)
        _count(self.table, pixels.words, counts.reshape(-1))
        return counts

    def count_with(self, first: Bits, second: Bits, offsets: ArrayLike, chained: bool) -> Counts:
        """Count the x in `first` with x + h in `second`, for each offset h along a last axis.

        When `chained`, x must pass at every offset up to h.
        """
        moved = spatial_offsets(offsets, len(self.shape))
        counts = np.zeros((*self.shape, len(moved)), np.int64)
        if len(moved):
            rows = counts.reshape(-1, len(moved))
            _count_with(self.table, first.words, second.words, moved, chained, rows)
        return counts
