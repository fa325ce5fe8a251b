"""An exact Euclidean distance transform that stops at a largest radius and keeps only counts.

Distances along the first axis come from two sweeps. Along the others, a short piece of a row takes
the minimum over ever farther neighbours, a loop that vectorises, and stops as soon as none of them
could be nearer.
"""

import math

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.arrays import Floats
from vanhove_tiling.bits import Bits, Offsets
from vanhove_tiling.jit import inline, kernel
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.strips import Counts

Singles = NDArray[np.float32]

_PIECE = 256
_STRIDE = 4  # neighbours on each side that one sweep over a piece takes in
_TABLE = 2**14
_BEYOND = _TABLE + 2  # the slot of pixels that are not counted


def count_clear_balls(
    tile: MaskTile, room: Bits, squared: Floats, spacing: tuple[float, ...]
) -> Counts:
    """For each block and bound, the background pixels whose lattice ball lies within `room`.

    A ball holds the pixels at a squared distance up to its bound. `squared` must rise.
    """
    reach = [math.floor(math.sqrt(squared[-1]) / h) for h in spacing]
    box = tile.core.grown(reach) & room.box
    packed = room.cropped(box)
    if packed.size == tile.core.grown(reach).size:
        return np.repeat(tile.count(tile.background)[..., None], len(squared), axis=-1)

    inside = packed.unpack().view(np.uint8)
    centres = tile.background.cropped(tile.core).unpack().view(np.uint8)
    cuts = [edges - lo for edges, lo in zip(tile.cuts, box.lo, strict=True)]
    if box.ndim == 2:  # a volume with one row a plane
        inside, centres = inside[:, None], centres[:, None]
        cuts.insert(1, np.array([0, 1]))
        spacing = (spacing[0], 1.0, spacing[1])
    counts = np.zeros((*(len(edges) - 1 for edges in cuts), len(squared) + 1), np.int64)
    steps = _steps_to_obstacle(inside.reshape(len(inside), -1), reach[0] + 1).reshape(inside.shape)
    bounds = np.append(squared, np.inf).astype(np.float32)
    _bin_distances(steps, centres, (cuts[0], cuts[1], cuts[2]), np.array(spacing), bounds, counts)
    within: Counts = counts[..., :-1].cumsum(-1).reshape(*tile.strips.shape, -1)
    return tile.count(tile.background)[..., None] - within


@kernel
def _steps_to_obstacle(inside: NDArray[np.uint8], cap: int) -> NDArray[np.uint16]:
    """Steps along the first axis to the nearest zero, up to `cap`."""
    steps = np.empty(inside.shape, np.uint16)
    rows, width = inside.shape
    most, one = np.uint16(cap), np.uint16(1)
    near = np.full(width, most, np.uint16)
    for i in range(rows):
        for x in range(width):
            near[x] = np.uint16(min(np.uint16(near[x] + one), most) * inside[i, x])
            steps[i, x] = near[x]
    for i in range(rows - 1, -1, -1):
        for x in range(width):
            near[x] = min(np.uint16(near[x] + one), steps[i, x])
            steps[i, x] = near[x]
    return steps


@inline
def _lower(best: Singles, to: int, n: int, values: Singles, start: int, extra: np.float32) -> None:
    """best = min(best, values + extra) over n elements."""
    for i in range(n):
        at = np.uint64(to + i)
        candidate = values[np.uint64(start + i)] + extra
        best[at] = candidate if candidate < best[at] else best[at]


@inline
def _any_above(values: Singles, n: int, bound: np.float32) -> bool:
    above = 0
    for i in range(n):
        above += values[i] > bound
    return above > 0


@inline
def _nearest_in_rows(row: Singles, plane: Singles, y: int, step: float, limit: float) -> None:
    """The squared distances of row `y`, given those along the first axis in its flattened plane."""
    width = len(row)
    for x in range(width):
        row[x] = plane[np.uint64(y * width + x)]
    for dy in range(1, len(plane) // width):
        extra = np.float32((dy * step) ** 2)
        if extra > limit or not _any_above(row, width, extra):
            break
        if y >= dy:
            _lower(row, 0, width, plane, (y - dy) * width, extra)
        if (y + dy) * width < len(plane):
            _lower(row, 0, width, plane, (y + dy) * width, extra)


@inline
def _least(a: np.float32, b: np.float32) -> np.float32:
    return a if a < b else b  # unlike `min`, this compiles to one vector instruction


@inline
def _either_side(row: Singles, at: int, dx: int, step: float) -> np.float32:
    return _least(row[np.uint64(at - dx)], row[np.uint64(at + dx)]) + np.float32((dx * step) ** 2)


@inline
def _nearest_in_row(best: Singles, n: int, row: Singles, x: int, step: float, limit: float) -> bool:
    """The squared distances of the n pixels from `x`, given those that ignore this axis.

    `row` is padded on both sides. Returns False, and nothing else, if all are beyond `limit`.
    """
    reach, near = int(math.sqrt(limit) / step) + 1, 0
    for i in range(x - reach, x + n + reach):
        near += row[np.uint64(i)] <= limit
    if not near:
        return False
    for i in range(n):
        best[i] = row[np.uint64(x + i)]
    for dx in range(1, reach + 1, _STRIDE):
        if not _any_above(best, n, np.float32((dx * step) ** 2)):
            break
        for i in range(n):
            nearest = best[i]
            for more in range(_STRIDE):
                nearest = _least(nearest, _either_side(row, x + i, dx + more, step))
            best[i] = nearest
    return True


@kernel
def _bin_distances(
    steps: NDArray[np.uint16],
    centres: NDArray[np.uint8],
    cuts: tuple[Offsets, Offsets, Offsets],
    spacing: Floats,
    bounds: Singles,
    counts: Counts,
) -> None:
    """Count the centres of each block by the first of `bounds` that their distance is within.

    Those beyond the last finite bound need not be counted.
    """
    z_cuts, y_cuts, x_cuts = cuts
    limit = bounds[-2]
    scale = np.float32(_TABLE / max(limit, 1.0))
    # The first bound that could hold a distance in each slot, which spares a search.
    guess = np.empty(_BEYOND, np.uint16)
    k = 0
    for slot in range(len(guess)):
        while bounds[k] * scale < slot:
            k += 1
        guess[slot] = k

    plane = np.empty(steps[0].size, np.float32)
    pad = int(math.sqrt(limit) / spacing[2]) + 1 + _STRIDE
    padded = np.full(steps.shape[2] + 2 * pad, np.inf, np.float32)
    slots = np.empty(_PIECE, np.int32)
    row, best = padded[pad:-pad], np.empty(_PIECE, np.float32)
    for bz in range(len(z_cuts) - 1):
        for z in range(z_cuts[bz], z_cuts[bz + 1]):
            along = steps[z].reshape(-1)
            for i in range(len(plane)):
                plane[i] = (np.float32(along[i]) * np.float32(spacing[0])) ** 2
            for by in range(len(y_cuts) - 1):
                for y in range(y_cuts[by], y_cuts[by + 1]):
                    _nearest_in_rows(row, plane, y, spacing[1], limit)
                    wanted = centres[z - z_cuts[0], y - y_cuts[0]]
                    for x in range(x_cuts[0], x_cuts[-1], _PIECE):
                        n = min(_PIECE, x_cuts[-1] - x)
                        if not _nearest_in_row(best, n, padded, pad + x, spacing[2], limit):
                            continue
                        for i in range(n):
                            place = np.int32(_least(best[i] * scale, np.float32(_BEYOND)))
                            slots[i] = place if wanted[np.uint64(x - x_cuts[0] + i)] else _BEYOND
                        _bin(best, slots, x, n, x_cuts, bounds, guess, counts[bz, by])


@inline
def _bin(
    best: Singles,
    slots: NDArray[np.int32],
    x: int,
    n: int,
    x_cuts: Offsets,
    bounds: Singles,
    guess: NDArray[np.uint16],
    counts: Counts,
) -> None:
    for bx in range(len(x_cuts) - 1):
        for at in range(max(x, x_cuts[bx]) - x, min(x + n, x_cuts[bx + 1]) - x):
            slot = np.uint64(slots[np.uint64(at)])
            if slot < _BEYOND:
                k = np.uint64(guess[slot])
                while best[np.uint64(at)] > bounds[k]:
                    k += np.uint64(1)
                counts[bx, k] += 1
