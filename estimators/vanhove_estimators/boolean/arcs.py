"""Kernels that measure a union of discs from its exposed arcs.

Within a polygonal cell, the covered area is ∮ x dy along the exposed arcs and the covered parts of
the cell's edges. The Euler characteristic is the turning along arcs, less that at corners.
"""

import math

import numpy as np

from vanhove_estimators.bins import Bins, bins_between, neighbours, run_between
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.jit import inline, kernel

AREA, LENGTH, ANGLE, CORNERS, LOWEST = range(5)

_TURN = 2 * math.pi
_BOTTOM = 1.5 * math.pi
# A circle this close to touching a line, in squared radii, is taken to touch it.
_GRAZING = 1e-12


@inline
def _acos(cosine: float) -> float:
    return math.acos(min(max(cosine, -1.0), 1.0))


@kernel
def _sort_rows(rows: Floats, count: int) -> None:
    """Shell's sort of the first `count` rows, by their first column."""
    gap = count // 2
    while gap:
        for i in range(gap, count):
            j = i
            while j >= gap and rows[j - gap, 0] > rows[j, 0]:
                for k in range(rows.shape[1]):
                    rows[j, k], rows[j - gap, k] = rows[j - gap, k], rows[j, k]
                j -= gap
        gap = 1 if gap == 2 else gap * 5 // 11


@inline
def _covers(bins: Bins, radii: Floats, i: int, found: Integers, d2: Floats, out: Floats) -> int:
    """The stretches of circle i that its neighbours cover: start, end, and the corner's angle.

    Returns their number, or -1 if one disc hides all of it. Of equal discs the first is seen.
    """
    count, r = 0, radii[i]
    for k in range(len(found)):
        j, d = found[k], math.sqrt(d2[k])
        s = radii[j]
        if d <= s - r and (s > r or j < i):
            return -1
        if abs(r - s) < d < r + s:
            half = _acos((d2[k] + r * r - s * s) / (2 * d * r))
            start = (math.atan2(bins.y[j] - bins.y[i], bins.x[j] - bins.x[i]) - half) % _TURN
            out[count, 0], out[count, 1] = start, start + 2 * half
            out[count, 2] = _acos((r * r + s * s - d2[k]) / (2 * r * s))
            count += 1
    _sort_rows(out, count)
    return count


@kernel
def exposed_arcs(bins: Bins, radii: Floats, largest: float) -> tuple[Floats, Integers]:
    """Rows of start angle, end angle and the turn at that end; and where each disc's rows begin."""
    n = len(radii)
    found, d2, covers = np.empty(n + 1, np.int64), np.empty(n + 1), np.empty((n + 1, 3))
    # A union of n discs has under 6n arcs, and each circle is cut once more at angle 0.
    arcs, first, total = np.empty((8 * n, 3)), np.zeros(n + 1, np.int64), 0
    for i in range(n):
        near = neighbours(bins, bins.x[i], bins.y[i], 0.0, radii[i] + largest, i, found, d2)
        count = _covers(bins, radii, i, found[:near], d2, covers)
        if count >= 0 and radii[i] > 0:
            covers[count, 0], covers[count, 1], covers[count, 2] = _TURN, _TURN, 0.0
            reached = 0.0
            for k in range(count):
                reached = max(reached, covers[k, 1] - _TURN)
            for k in range(count + 1):
                if covers[k, 0] > reached:
                    if total == len(arcs):  # rounding, where many circles meet in a point
                        arcs = _doubled(arcs)
                    arcs[total, 0], arcs[total, 1] = reached, covers[k, 0]
                    arcs[total, 2] = covers[k, 2]
                    total += 1
                reached = max(reached, covers[k, 1])
        first[i + 1] = total
    return arcs, first


@inline
def _doubled(arcs: Floats) -> Floats:
    more = np.empty((2 * len(arcs), 3))
    for i in range(len(arcs)):
        for k in range(3):
            more[i, k] = arcs[i, k]
    return more


@inline
def _chord(edges: Floats, e: int, x: float, y: float, r: float) -> tuple[float, float]:
    """Where the line of an edge enters and leaves a disc, with the edge from 0 to 1; or NaN."""
    ax, ay = edges[e, 0] - x, edges[e, 1] - y
    dx, dy = edges[e, 2] - edges[e, 0], edges[e, 3] - edges[e, 1]
    square = dx * dx + dy * dy
    room = r * r - (ax * dy - ay * dx) ** 2 / square
    if not room >= -_GRAZING * r * r:
        return math.nan, math.nan
    middle = -(ax * dx + ay * dy) / square
    half = math.sqrt(room / square) if room > _GRAZING * r * r else 0.0
    return middle - half, middle + half


@kernel
def _inside(edges: Floats, x: float, y: float, r: float, angle: float) -> bool:
    """Whether a point of a circle lies in the cell. A box is half-open."""
    px, py, inside = r * math.cos(angle), r * math.sin(angle), False
    if angle == _BOTTOM:
        px = 0.0
    for e in range(len(edges)):
        ax, ay, bx, by = edges[e, 0] - x, edges[e, 1] - y, edges[e, 2] - x, edges[e, 3] - y
        if (ay <= py) != (by <= py) and px < ax + (py - ay) / (by - ay) * (bx - ax):
            inside = not inside
    return inside


@inline
def _add_arcs(
    sums: Floats, edges: Floats, x: float, y: float, r: float, arcs: Floats, cuts: Floats
) -> None:
    count = 0
    for e in range(len(edges)):
        for t in _chord(edges, e, x, y, r):
            if -1e-9 <= t <= 1 + 1e-9:
                px = edges[e, 0] - x + t * (edges[e, 2] - edges[e, 0])
                py = edges[e, 1] - y + t * (edges[e, 3] - edges[e, 1])
                cuts[count, 0] = math.atan2(py, px) % _TURN
                count += 1
    _sort_rows(cuts, count)
    cuts[count, 0] = _TURN
    for k in range(len(arcs)):
        a, end = arcs[k, 0], arcs[k, 1]
        sums[LOWEST] += a <= _BOTTOM < end and _inside(edges, x, y, r, _BOTTOM)
        for c in range(count + 1):
            b = min(cuts[c, 0], end)
            if b <= a:
                continue
            if _inside(edges, x, y, r, (a + b) / 2):
                sums[AREA] += (x - edges[0, 0]) * r * (math.sin(b) - math.sin(a))
                sums[AREA] += r * r * ((b - a) / 2 + (math.sin(2 * b) - math.sin(2 * a)) / 4)
                sums[LENGTH] += r * (b - a)
                sums[ANGLE] += b - a
                sums[CORNERS] += arcs[k, 2] * (b == end)
            a = b


@inline
def _along_edge(
    edges: Floats, e: int, bins: Bins, radii: Floats, near: Integers, chords: Floats
) -> float:
    """∫ x dy over the covered parts of an edge."""
    dx, dy, count = edges[e, 2] - edges[e, 0], edges[e, 3] - edges[e, 1], 0
    for i in near:
        start, end = _chord(edges, e, bins.x[i], bins.y[i], radii[i])
        if start < 1 and end > 0:
            chords[count, 0], chords[count, 1] = start, min(end, 1.0)
            count += 1
    _sort_rows(chords, count)
    total, reached = 0.0, 0.0
    for k in range(count):
        start, end = max(chords[k, 0], reached), chords[k, 1]
        if end > start:
            total += (edges[e, 0] - edges[0, 0] + dx * (start + end) / 2) * dy * (end - start)
            reached = end
    return total


@kernel
def measure_cells(
    bins: Bins, radii: Floats, largest: float, edges: Floats, starts: Integers
) -> Floats:
    """The five sums of each cell.

    The rows x0, y0, x1, y1 of `edges` from `starts[c]` on bound cell c, which lies to their left.
    """
    arcs, first = exposed_arcs(bins, radii, largest)
    sums, near = np.zeros((len(starts) - 1, 5)), np.empty(len(radii), np.int64)
    chords, cuts = np.empty((len(radii), 2)), np.empty((2 * len(edges) + 1, 1))
    for cell in range(len(sums)):
        own, count = edges[starts[cell] : starts[cell + 1]], 0
        if not len(own):
            continue
        x0, y0, x1, y1 = math.inf, math.inf, -math.inf, -math.inf
        for e in range(len(own)):
            x0, x1 = min(x0, own[e, 0]), max(x1, own[e, 0])
            y0, y1 = min(y0, own[e, 1]), max(y1, own[e, 1])
        reach = largest * (1 + 1e-9)
        for row in bins_between(bins, 1, y0 - reach, y1 + reach):
            for j in run_between(bins, row, 0, x0 - reach, x1 + reach):
                near[count] = j
                count += 1
        for i in near[:count]:
            mine = arcs[first[i] : first[i + 1]]
            _add_arcs(sums[cell], own, bins.x[i], bins.y[i], radii[i], mine, cuts)
        for e in range(len(own)):
            if own[e, 1] != own[e, 3]:
                sums[cell, AREA] += _along_edge(own, e, bins, radii, near[:count], chords)
    return sums
