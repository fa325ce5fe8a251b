"""Sets of pixels, packed 64 to a word.

A word holds 64 neighbours along x, least significant bit first. Words are laid out as
[x word, z, y], so a column of words is contiguous: one shift and one mask serve a whole column,
and loops over it vectorise wherever tiles and blocks are cut.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vanhove_tiling.arrays import Flags
from vanhove_tiling.grid import Box
from vanhove_tiling.jit import inline, kernel
from vanhove_tiling.lanes import LANES, TOTAL_LANES, load, ones, tally

Words = NDArray[np.uint64]
Offsets = NDArray[np.int64]

WORD = 64
NONE = np.uint64(0)
ALL = ~NONE


def spatial(values: Sequence[int], fill: int = 0) -> tuple[int, ...]:
    """Values for (z, y, x): kernels treat a plane as a volume one voxel deep."""
    return (fill,) * (3 - len(values)) + tuple(values)


def spatial_offsets(offsets: ArrayLike, ndim: int) -> Offsets:
    """Offsets in array order as rows of (z, y, x)."""
    given = np.asarray(offsets, np.int64).reshape(-1, ndim)
    rows = np.zeros((len(given), 3), np.int64)
    rows[:, 3 - ndim :] = given
    return rows


def word_shape(shape: Sequence[int]) -> tuple[int, int, int]:
    depth, height, width = spatial(shape, 1)
    return -(-width // WORD), depth, height


@inline
def span(word: int, start: int, stop: int) -> np.uint64:
    """The bits of `word` whose x lies in [start, stop), which must meet it."""
    low = np.uint64(max(start - word * WORD, 0))
    high = np.uint64(max((word + 1) * WORD - stop, 0))
    return (ALL << low) & (ALL >> high)


@inline
def _intersect(column: Words, words: Words, z: int, y: int, x: int) -> None:
    """Keep in `column` what is set in the 64 pixels a row from (z, y, x) down in `words`.

    Pixels beyond `words` count as unset.
    """
    width, depth, height = words.shape
    word, n = x >> 6, len(column)
    first, last = min(max(-y, 0), n), max(min(height - y, n), 0)
    if not (0 <= z < depth and -1 <= word < width):
        first = last = n
    for i in range(first):
        column[i] = NONE
    for i in range(max(first, last), n):
        column[i] = NONE
    shift, back = np.uint64(x & 63), np.uint64(-x & 63)
    from_left = ALL if word >= 0 else NONE
    from_right = ALL if word + 1 < width and shift else NONE
    # Unsigned indices spare numba the test for negative ones, which would stop vectorisation.
    left, right = np.uint64(max(word, 0)), np.uint64(min(word + 1, width - 1))
    plane, row, start = np.uint64(z), np.uint64(y + first), np.uint64(first)
    for k in range(np.uint64(max(last - first, 0))):
        step = np.uint64(k)
        column[start + step] &= (words[left, plane, row + step] >> shift & from_left) | (
            words[right, plane, row + step] << back & from_right
        )


@kernel
def _where(start: Words, words: Words, offsets: Offsets) -> Words:
    width, depth, height = start.shape
    out = np.empty_like(start)
    for word in range(width):
        for z in range(depth):
            column = out[word, z]
            for y in range(height):
                column[y] = start[word, z, y]
            for k in range(len(offsets)):
                x = word * WORD + offsets[k, 2]
                _intersect(column, words, z + offsets[k, 0], offsets[k, 1], x)
    return out


@kernel
def _paste(out: Words, lo: Offsets, hi: Offsets, words: Words, offset: Offsets, copy: bool) -> None:
    column = np.empty(hi[1] - lo[1], np.uint64)
    for word in range(lo[2] >> 6, (hi[2] + 63) >> 6):
        mask = span(word, lo[2], hi[2])
        for z in range(lo[0], hi[0]):
            for y in range(len(column)):
                column[y] = mask
            if copy:
                x = word * WORD + offset[2]
                _intersect(column, words, z + offset[0], lo[1] + offset[1], x)
            for y in range(len(column)):
                out[word, z, np.uint64(lo[1] + y)] |= column[y]


@kernel
def _size(words: Words) -> int:
    totals = np.zeros((1, TOTAL_LANES), np.int64)
    for at in range(0, words.size, LANES):
        tally(totals, 0, ones(load(words, at, words.size - at)))
    return int(totals.sum())


@dataclass(frozen=True, eq=False)
class Bits:
    """A set of pixels within `box`. Bits past the box in its last word are unset."""

    box: Box[int]
    words: Words

    @staticmethod
    def empty(box: Box[int]) -> Bits:
        return Bits(box, np.zeros(word_shape(box.shape), np.uint64))

    @staticmethod
    def pack(pixels: Flags, box: Box[int]) -> Bits:
        width, depth, height = word_shape(box.shape)
        packed = np.packbits(pixels, axis=-1, bitorder="little").reshape(depth, height, -1)
        rows = np.zeros((depth, height, width * 8), np.uint8)
        rows[..., : packed.shape[-1]] = packed
        return Bits(box, np.ascontiguousarray(rows.view("<u8").transpose(2, 0, 1), np.uint64))

    def unpack(self) -> Flags:
        rows = np.ascontiguousarray(self.words.transpose(1, 2, 0), "<u8").view(np.uint8)
        pixels = np.unpackbits(rows, axis=-1, count=self.box.shape[-1], bitorder="little")
        return pixels.view(np.bool_).reshape(self.box.shape)

    @property
    def size(self) -> int:
        return _size(self.words)

    def add(self, region: Box[int], other: Bits | None = None) -> None:
        """Set the pixels of `region`: all of them, or those that `other` holds."""
        source = other or self
        region = region & self.box & source.box
        if region.size:
            origin = np.array(spatial(self.box.lo))
            lo, hi = spatial(region.lo) - origin, spatial(region.hi, 1) - origin
            offset = origin - spatial(source.box.lo)
            _paste(self.words, lo, hi, source.words, offset, other is not None)

    def cropped(self, box: Box[int]) -> Bits:
        out = Bits.empty(box)
        out.add(box, self)
        return out

    def where(self, other: Bits, offsets: ArrayLike) -> Bits:
        """The pixels x of this set with x + h in `other` (on the same box) for every offset h."""
        moved = spatial_offsets(offsets, self.box.ndim)
        return Bits(self.box, _where(self.words, other.words, moved))

    def eroded(self, step: Sequence[int], count: int = 2) -> Bits:
        """The pixels x with x, x + step, ..., x + (count - 1)·step all in the set."""
        out, done = self, 1
        while done < count:  # each round makes the run up to four times as long
            jumps = sorted({min(done * i, count - done) for i in (1, 2, 3)})
            out = out.where(out, [[jump * h for h in step] for jump in jumps])
            done += jumps[-1]
        return out

    def __sub__(self, subset: Bits) -> Bits:
        """The set without `subset`, which lies in it and has the same box."""
        return Bits(self.box, self.words ^ subset.words)
