"""An exact Euclidean distance transform that stops at a largest radius and keeps only counts.

Distances along the first axis come from two sweeps. Along the others, a short piece of a row takes
the minimum over ever farther neighbours, a loop that vectorises, and stops as soon as none of them
could be nearer.
"""

import math

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.estimates import Floats
from vanhove_tiling.bits import Bits, Offsets
from vanhove_tiling.jit import inline, kernel
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.strips import Counts

Singles = NDArray[np.float32]

_PIECE = 256
_TABLE = 2**14


def count_clear_balls(
    tile: MaskTile, room: Bits, squared: Floats, spacing: tuple[float, ...]
) -> Counts:
    """For each block and bound, the background pixels whose lattice ball lies within `room`.

    A ball holds the pixels at a squared distance up to its bound. `squared` must rise.
    """
    reach = [math.floor(math.sqrt(squared[-1]) / h) for h in spacing]
    box = tile.core.grown(reach) & room.box
    inside = room.cropped(box).unpack().view(np.uint8)
    if inside.all() and box == tile.core.grown(reach):
        return np.repeat(tile.count(tile.background)[..., None], len(squared), axis=-1)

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
    farther = counts[..., ::-1].cumsum(-1)[..., -2::-1]
    return farther.reshape(*tile.strips.shape, -1)


@kernel
def _steps_to_obstacle(inside: NDArray[np.uint8], cap: int) -> NDArray[np.uint16]:
    """Steps along the first axis to the nearest zero, up to `cap`."""
    steps = np.empty(inside.shape, np.uint16)
    rows, width = inside.shape
    most, one = np.uint16(cap), np.uint16(1)
    near = np.full(width, most, np.uint16)
    for i in range(rows):
        for x in range(width):
            near[x] = min(np.uint16(near[x] + one), most) if inside[i, x] else np.uint16(0)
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
def _nearest_in_row(best: Singles, n: int, row: Singles, x: int, step: float, limit: float) -> None:
    """The squared distances of the n pixels from `x`, given those that ignore this axis."""
    for i in range(n):
        best[i] = row[np.uint64(x + i)]
    for dx in range(1, len(row)):
        extra = np.float32((dx * step) ** 2)
        if extra > limit or (dx % 4 == 1 and not _any_above(best, n, extra)):
            break
        skip = max(dx - x, 0)
        _lower(best, skip, n - skip, row, x + skip - dx, extra)
        _lower(best, 0, min(n, len(row) - x - dx), row, x + dx, extra)


@kernel
def _bin_distances(
    steps: NDArray[np.uint16],
    centres: NDArray[np.uint8],
    cuts: tuple[Offsets, Offsets, Offsets],
    spacing: Floats,
    bounds: Singles,
    counts: Counts,
) -> None:
    """Count the centres of each block by the first of `bounds` that their distance is within."""
    z_cuts, y_cuts, x_cuts = cuts
    limit = bounds[-2]
    scale = np.float32(_TABLE / max(limit, 1.0))
    # The first bound that could hold a distance in each slot, which spares a search.
    guess = np.empty(_TABLE + 3, np.uint16)
    k = 0
    for slot in range(len(guess)):
        while bounds[k] * scale < slot:
            k += 1
        guess[slot] = k

    plane = np.empty(steps[0].size, np.float32)
    row, best = np.empty(steps.shape[2], np.float32), np.empty(_PIECE, np.float32)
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
                        _nearest_in_row(best, n, row, x, spacing[2], limit)
                        _bin(best, x, n, wanted, x_cuts, bounds, guess, scale, counts[bz, by])


@inline
def _bin(
    best: Singles,
    x: int,
    n: int,
    wanted: NDArray[np.uint8],
    x_cuts: Offsets,
    bounds: Singles,
    guess: NDArray[np.uint16],
    scale: np.float32,
    counts: Counts,
) -> None:
    last_slot = np.float32(len(guess) - 1)
    for bx in range(len(x_cuts) - 1):
        for at in range(max(x, x_cuts[bx]), min(x + n, x_cuts[bx + 1])):
            if wanted[np.uint64(at - x_cuts[0])]:
                distance = best[np.uint64(at - x)]
                k = np.uint64(guess[np.uint64(min(distance * scale, last_slot))])
                while distance > bounds[k]:
                    k += np.uint64(1)
                counts[bx, k] += 1
