"""The true cells of a tile: computed from its halo, proved, and widened where the proof fails.

A generator of weight at least w takes the vertex v from the generator (x, h) only if it lies within
√(|v − x|² + h − w) of v, and one that takes no vertex leaves the cell as it is. Cells that fail
this test meet the unseen generators a piece at a time, and keep only those that cut them. So
neither a void nor a dense cluster beside it takes more memory than a tile.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vanhove_estimators.geometry import Vector, minus
from vanhove_estimators.laguerre.cells import WALLED, Cells
from vanhove_estimators.laguerre.clipping import Frame
from vanhove_estimators.laguerre.neighbours import gap, squared
from vanhove_estimators.laguerre.power import power_cells
from vanhove_estimators.laguerre.survey import Pieces, Survey, padded, weights
from vanhove_estimators.laguerre.tree import Tree
from vanhove_tiling.arrays import Flags, Floats, Integers
from vanhove_tiling.jit import inline, kernel
from vanhove_tiling.points import Points, PointTile
from vanhove_tiling.region import Region

#: Bytes a generator of a tile: its site twice, the tree, and its row of results.
WORKSPACE = 200

_PENDING_AT_ONCE = 2**13
_FIRST_READ, _LARGEST_READ = 2**14, 2**17
_ROUNDING = 2.0**-48

Outlines = tuple[Floats, Floats, Integers, Integers, Floats]


def frame_of(window: Region, ndim: int) -> Frame:
    """Cells are cut to the window's box. They start one diagonal of it wider on every side."""
    diagonal = math.dist(window.lo, window.hi)
    far = padded([a - diagonal for a in window.lo]), padded([b + diagonal for b in window.hi])
    return Frame(ndim, padded(window.lo), padded(window.hi), *far, _ROUNDING * diagonal)


def tile_cells(tile: PointTile, survey: Survey, ndim: int, wanted: Flags) -> Iterator[Cells]:
    """The cells of the `wanted` generators among those that the tile owns, in any order.

    `ndim` is the window's, or POINT. A cell is WALLED only if it lies wholly outside the window.
    """
    chosen = np.zeros(len(tile.points), np.bool_)
    chosen[: tile.owned] = wanted
    if not chosen.any():
        return
    prover, frame = _Prover(tile, survey), frame_of(tile.window, ndim)
    walled = []
    for cells in prover.cells(chosen, frame):
        walled.append(cells.index[cells.has(WALLED)])
        yield cells[~cells.has(WALLED)]
    chosen[:] = False
    chosen[np.concatenate(walled)] = True
    if not chosen.any():
        return
    for cells in prover.cells(chosen, frame._replace(lo=frame.far_lo, hi=frame.far_hi)):
        status = np.where(cells.counts > 0, WALLED, 0).astype(np.uint8)
        yield replace(cells, volume=0 * cells.volume, status=status, counts=0 * cells.counts)


@dataclass(frozen=True, eq=False)
class _Generators:
    sites: Floats
    #: The place of each among the points of the tile, or -1.
    index: Integers

    @staticmethod
    def of(points: Points, mark: str | None, index: Integers) -> _Generators:
        sites = np.zeros((len(points), 4))
        for axis, values in enumerate(points.xyz.T):
            sites[:, axis] = values
        sites[:, 3] = weights(points, mark)
        return _Generators(sites, index)

    def renewed(self, kept: Integers, new: _Generators) -> _Generators:
        sites = np.concatenate([self.sites[kept], new.sites])
        return _Generators(sites, np.concatenate([self.index[kept], new.index]))


class _Prover:
    def __init__(self, tile: PointTile, survey: Survey) -> None:
        self._tile, self._mark = tile, survey.mark
        self._own = _Generators.of(tile.points, survey.mark, np.arange(len(tile.points)))
        self._tree = Tree.of(self._own.sites)
        # Nothing lies beyond the window, so a halo that reaches its edge is without end.
        lo, hi = np.array(padded(tile.lo)), np.array(padded(tile.hi))
        lo[lo <= padded(tile.window.lo)], hi[hi >= padded(tile.window.hi)] = -np.inf, np.inf
        self._seen = (padded(lo.tolist()), padded(hi.tolist()))
        pieces = survey.pieces
        pieces = pieces.only(((pieces.lo < lo) | (pieces.hi > hi)).any(1))
        core = (padded(tile.core.lo[::-1]), padded(tile.core.hi[::-1]))
        self._unseen = pieces.only(np.argsort(_gaps(pieces, *core), kind="stable"))
        # A piece far from the halo counts as that much lighter.
        self._floor = float((pieces.least + _gaps(pieces, *self._seen)).min(initial=np.inf))

    def cells(self, chosen: Flags, frame: Frame) -> Iterator[Cells]:
        tree, failed = self._tree, []
        used = np.zeros(len(chosen), np.bool_)
        sites = np.flatnonzero(chosen[tree.order])
        for cells in power_cells(tree, sites, frame, used):
            proved = balls_within(cells, *self._seen, self._floor)
            failed.append(cells.index[~proved])
            yield cells[proved]
        pending = np.concatenate(failed)
        for start in range(0, len(pending), _PENDING_AT_ONCE):
            yield from self._widened(pending[start : start + _PENDING_AT_ONCE], frame)

    def _widened(self, pending: Integers, frame: Frame) -> Iterator[Cells]:
        known, tree, pieces, budget = self._own, self._tree, self._unseen, _FIRST_READ
        while True:
            chosen, used = np.zeros((2, len(known.index)), np.bool_)
            chosen[pending] = True
            lo, hi = np.full_like(pieces.lo, np.inf), np.full_like(pieces.hi, -np.inf)
            sites, bounds = np.flatnonzero(chosen[tree.order]), (pieces.lo, pieces.hi, pieces.least)
            for cells in power_cells(tree, sites, frame, used):
                proved = _needs(_outlines(cells), bounds, self._seen, lo, hi)
                chosen[cells.index[proved]] = False
                yield replace(cells, index=known.index[cells.index])[proved]
            if not chosen.any():
                return
            # Cells only shrink, so a piece that is not needed now never will be.
            needed = np.flatnonzero(lo[:, 0] <= hi[:, 0])
            new, taken = self._read(lo[needed], hi[needed], budget)
            pieces, budget = pieces.only(needed[taken:]), min(2 * budget, _LARGEST_READ)
            keep = chosen.copy()
            keep[tree.order[used]] = True
            kept = np.flatnonzero(keep)
            known, pending = known.renewed(kept, new), np.flatnonzero(chosen[kept])
            tree = Tree.of(known.sites)

    def _read(self, lo: Floats, hi: Floats, budget: int) -> tuple[_Generators, int]:
        """The unseen generators of the first boxes, until the budget is spent, and their number."""
        tile, parts = self._tile, []
        for a, b in zip(lo[:, : tile.window.ndim], hi[:, : tile.window.ndim], strict=True):
            points = tile.source.read(a.tolist(), b.tolist())
            parts.append(points[~points.in_box(tile.lo, tile.hi)])
            budget -= len(parts[-1])
            if budget <= 0:
                break
        points = Points.joined(parts)
        return _Generators.of(points, self._mark, np.full(len(points), -1)), len(parts)


def _gaps(pieces: Pieces, lo: Vector, hi: Vector) -> Floats:
    """The squared distance of each piece from a box."""
    apart = np.maximum(np.maximum(pieces.lo - hi, lo - pieces.hi), 0)
    gaps: Floats = np.square(apart).sum(1)
    return gaps


def balls_within(cells: Cells, lo: Vector, hi: Vector, floor: float) -> Flags:
    """Which cells no generator outside a box can change, if its weight is at least `floor`."""
    if floor == np.inf:
        return np.ones(len(cells), np.bool_)
    return _balls_within(_outlines(cells), lo, hi, floor)


def _outlines(cells: Cells) -> Outlines:
    return cells.sites, cells.radius, cells.starts, cells.counts, cells.pool


@inline
def _security_bound(radius: float, excess: float) -> float:
    """At least the squared distance from which a generator, lighter by `excess`, can cut."""
    return 4 * radius + 2 * excess


@inline
def _row(array: Floats, i: int) -> Vector:
    return array[i, 0], array[i, 1], array[i, 2]


@inline
def _depth(at: Vector, lo: Vector, hi: Vector) -> float:
    return min(min(minus(at, lo)), min(minus(hi, at)))


@kernel
def _balls_within(outlines: Outlines, lo: Vector, hi: Vector, floor: float) -> Flags:
    sites, radius, starts, counts, pool = outlines
    within = np.ones(len(sites), np.bool_)
    for i in range(len(sites)):
        at, excess = _row(sites, i), sites[i, 3] - floor
        if _depth(at, lo, hi) ** 2 > _security_bound(radius[i], max(excess, 0.0)):
            continue
        for v in range(starts[i], starts[i] + counts[i]):
            depth = _depth(_row(pool, v), minus(lo, at), minus(hi, at))
            within[i] &= depth >= 0 and depth**2 >= squared(_row(pool, v)) + excess
    return within


@kernel
def _needs(
    outlines: Outlines,
    pieces: tuple[Floats, Floats, Floats],
    seen: tuple[Vector, Vector],
    lo: Floats,
    hi: Floats,
) -> Flags:
    """Which cells no piece can change. `lo` and `hi` grow to the parts of pieces that could."""
    (sites, radius, starts, counts, pool), (lows, highs, least) = outlines, pieces
    proved, part = np.ones(len(sites), np.bool_), np.empty((2, 3))
    for i in range(len(sites)):
        at = _row(sites, i)
        for piece in range(len(least)):
            a, b, excess = _row(lows, piece), _row(highs, piece), sites[i, 3] - least[piece]
            if gap(a, b, at, at) > _security_bound(radius[i], excess):
                continue
            for v in range(starts[i], starts[i] + counts[i]):
                vertex, unseen = _row(pool, v), False
                ball = squared(vertex) + excess
                if gap(minus(a, at), minus(b, at), vertex, vertex) >= ball:
                    continue
                for axis in range(3):
                    part[0, axis] = max(at[axis] + (vertex[axis] - math.sqrt(ball)), a[axis])
                    part[1, axis] = min(at[axis] + (vertex[axis] + math.sqrt(ball)), b[axis])
                    unseen |= part[0, axis] < seen[0][axis] or part[1, axis] > seen[1][axis]
                for axis in range(3 if unseen else 0):
                    proved[i] = False
                    lo[piece, axis] = min(lo[piece, axis], part[0, axis], part[1, axis])
                    hi[piece, axis] = max(hi[piece, axis], part[0, axis], part[1, axis])
    return proved
