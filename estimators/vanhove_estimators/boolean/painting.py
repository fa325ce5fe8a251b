"""Kernels that paint grains into packed pixels, row by row.

A pixel is set when its centre, (index + 1/2)·spacing, lies in a grain. Indices are those of the
whole window, so every tile rounds alike. `origin` is the index of the first pixel of `words`, and
`lo` and `hi` bound the pixels to paint; all three are (z, y, x).
"""

import math

import numpy as np

from vanhove_tiling.arrays import Floats
from vanhove_tiling.bits import ALL, Offsets, Words, span
from vanhove_tiling.jit import inline, kernel

Frame = tuple[Offsets, Offsets, Offsets]  # origin, lo, hi


@inline
def _covered(start: float, stop: float, step: float, lo: int, hi: int) -> tuple[int, int]:
    """The range of indices within [lo, hi) whose centres lie in [start, stop]."""
    rate = 1 / step  # hoisted out of the loops, where a division would dominate
    return max(math.ceil(start * rate - 0.5), lo), min(math.floor(stop * rate - 0.5) + 1, hi)


@inline
def _fill(words: Words, z: int, y: int, start: int, stop: int) -> None:
    if start < stop:
        # Both ends are always written: whether they share a word is hard to predict.
        first, last, plane, row = start >> 6, (stop - 1) >> 6, np.uint64(z), np.uint64(y)
        words[np.uint64(first), plane, row] |= span(first, start, stop)
        words[np.uint64(last), plane, row] |= span(last, start, stop)
        for word in range(first + 1, last):
            words[word, z, y] = ALL


@kernel
def paint_balls(
    words: Words, frame: Frame, spacing: Floats, centres: Floats, radii: Floats
) -> None:
    """Paint balls, or discs if `centres` has two columns."""
    origin, lo, hi = frame
    for i in range(len(radii)):
        r, cy, cx = radii[i], centres[i, -2], centres[i, -1]
        cz = centres[i, 0] if centres.shape[1] == 3 else spacing[0] / 2
        front, back = _covered(cz - r, cz + r, spacing[0], lo[0], hi[0])
        for z in range(front, back):
            section = max(r * r - ((z + 0.5) * spacing[0] - cz) ** 2, 0.0)
            half = math.sqrt(section)
            top, bottom = _covered(cy - half, cy + half, spacing[1], lo[1], hi[1])
            for y in range(top, bottom):
                half = math.sqrt(max(section - ((y + 0.5) * spacing[1] - cy) ** 2, 0.0))
                start, stop = _covered(cx - half, cx + half, spacing[2], lo[2], hi[2])
                _fill(words, z - origin[0], y - origin[1], start - origin[2], stop - origin[2])


@inline
def _ellipse_chord(a: float, b: float, cos: float, sin: float, dy: float) -> tuple[float, float]:
    height = (a * sin) ** 2 + (b * cos) ** 2
    middle = dy * (a * a - b * b) * sin * cos / height
    half = a * b * math.sqrt(max(height - dy * dy, 0.0)) / height
    return middle - half, middle + half


@inline
def _slab(half: float, slope: float, level: float, limit: float) -> tuple[float, float]:
    """The dx within ±limit that have |slope·dx + level| <= half."""
    if abs(slope) < 1e-12:  # along the rows, where the height of the grain bounds it already
        return -limit, limit
    one, other = (-half - level) / slope, (half - level) / slope
    return max(min(one, other), -limit), min(max(one, other), limit)


@inline
def _rectangle_chord(a: float, b: float, cos: float, sin: float, dy: float) -> tuple[float, float]:
    start, stop = _slab(a, cos, dy * sin, a + b)
    other_start, other_stop = _slab(b, -sin, dy * cos, a + b)
    return max(start, other_start), min(stop, other_stop)


@kernel
def paint_turned(
    words: Words,
    frame: Frame,
    spacing: Floats,
    centres: Floats,
    angles: Floats,
    half_axes: tuple[float, float],
    rounded: bool,
) -> None:
    """Paint ellipses if `rounded`, else rectangles, with their first axes at `angles` from x."""
    origin, lo, hi = frame
    a, b = half_axes
    for i in range(len(angles)):
        cy, cx = centres[i, 0], centres[i, 1]
        cos, sin = math.cos(angles[i]), math.sin(angles[i])
        half = math.hypot(a * sin, b * cos) if rounded else abs(a * sin) + abs(b * cos)
        top, bottom = _covered(cy - half, cy + half, spacing[1], lo[1], hi[1])
        for y in range(top, bottom):
            dy = (y + 0.5) * spacing[1] - cy
            if rounded:
                left, right = _ellipse_chord(a, b, cos, sin, dy)
            else:
                left, right = _rectangle_chord(a, b, cos, sin, dy)
            start, stop = _covered(cx + left, cx + right, spacing[2], lo[2], hi[2])
            _fill(words, 0, y - origin[1], start - origin[2], stop - origin[2])
