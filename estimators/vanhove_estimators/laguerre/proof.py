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

from vanhove_estimators.estimates import Floats
from vanhove_estimators.laguerre.clipping import Vector
from vanhove_estimators.laguerre.neighbours import gap
from vanhove_estimators.laguerre.power import WALLED, Cells, Flags, Frame, power_cells
from vanhove_estimators.laguerre.survey import Pieces, Survey, padded, weights
from vanhove_estimators.laguerre.tree import Indices, Tree
from vanhove_tiling.jit import kernel
from vanhove_tiling.points import Points, PointTile
from vanhove_tiling.region import Region

#: Bytes a generator of a tile: its site twice, the tree, and its row of results.
WORKSPACE = 200

_PENDING_AT_ONCE = 2**13
_FIRST_READ, _LARGEST_READ = 2**14, 2**17
_ROUNDING = 2.0**-48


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
        nothing = (0 * cells.volume, status, 0 * cells.counts, cells.vertices[:0])
        yield Cells(cells.index, cells.sites, *nothing)


@dataclass(frozen=True, eq=False)
class _Generators:
    sites: Floats
    #: The place of each among the points of the tile, or -1.
    index: Indices

    @staticmethod
    def of(points: Points, mark: str | None, index: Indices) -> _Generators:
        sites = np.zeros((len(points), 4))
        for axis, values in enumerate(points.xyz.T):
            sites[:, axis] = values
        sites[:, 3] = weights(points, mark)
        return _Generators(sites, index)

    def renewed(self, kept: Indices, new: _Generators) -> _Generators:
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

    def _widened(self, pending: Indices, frame: Frame) -> Iterator[Cells]:
        known, tree, pieces, budget = self._own, self._tree, self._unseen, _FIRST_READ
        while True:
            chosen, used = np.zeros((2, len(known.index)), np.bool_)
            chosen[pending] = True
            lo, hi = np.full_like(pieces.lo, np.inf), np.full_like(pieces.hi, -np.inf)
            sites = np.flatnonzero(chosen[tree.order])
            for cells in power_cells(tree, sites, frame, used):
                arrays = (cells.sites, cells.counts, cells.vertices)
                proved = _needs(*arrays, pieces.lo, pieces.hi, pieces.least, self._seen, lo, hi)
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
    return _balls_within(cells.sites, cells.counts, cells.vertices, lo, hi, floor)


@kernel
def _balls_within(
    sites: Floats, counts: Indices, vertices: Floats, lo: Vector, hi: Vector, floor: float
) -> Flags:
    within, row = np.empty(len(sites), np.bool_), np.uint64(0)
    for i in range(len(sites)):
        inside = True
        for _ in range(counts[i]):
            depth, radius = np.inf, sites[i, 3] - floor
            for axis in range(3):
                step = vertices[row, axis]
                below, above = sites[i, axis] - lo[axis], hi[axis] - sites[i, axis]
                depth, radius = min(depth, below + step, above - step), radius + step**2
            inside &= (depth >= 0) & (depth**2 >= radius)
            row += np.uint64(1)
        within[i] = inside
    return within


@kernel
def _needs(
    sites: Floats,
    counts: Indices,
    vertices: Floats,
    lows: Floats,
    highs: Floats,
    least: Floats,
    seen: tuple[Vector, Vector],
    lo: Floats,
    hi: Floats,
) -> Flags:
    """Which cells no piece can change. `lo` and `hi` grow to the parts of pieces that could."""
    proved, stop = np.ones(len(sites), np.bool_), 0
    part, origin = np.empty((2, 3)), (0.0, 0.0, 0.0)
    for i in range(len(sites)):
        start, stop, farthest = stop, stop + counts[i], 0.0
        for v in range(start, stop):
            farthest = max(
                farthest, vertices[v, 0] ** 2 + vertices[v, 1] ** 2 + vertices[v, 2] ** 2
            )
        x, y, z, weight = sites[i, 0], sites[i, 1], sites[i, 2], sites[i, 3]
        for piece in range(len(least)):
            a = (lows[piece, 0] - x, lows[piece, 1] - y, lows[piece, 2] - z)
            b = (highs[piece, 0] - x, highs[piece, 1] - y, highs[piece, 2] - z)
            excess = weight - least[piece]
            if gap(a, b, origin, origin) > 4 * farthest + 2 * excess:  # bounds the security radius
                continue
            for v in range(start, stop):
                vertex = (vertices[v, 0], vertices[v, 1], vertices[v, 2])
                squared = vertex[0] ** 2 + vertex[1] ** 2 + vertex[2] ** 2 + excess
                if gap(a, b, vertex, vertex) >= squared:
                    continue
                radius, unseen = math.sqrt(squared), False
                for axis in range(3):
                    part[0, axis] = max(sites[i, axis] + (vertex[axis] - radius), lows[piece, axis])
                    part[1, axis] = min(
                        sites[i, axis] + (vertex[axis] + radius), highs[piece, axis]
                    )
                    unseen |= part[0, axis] < seen[0][axis] or part[1, axis] > seen[1][axis]
                for axis in range(3 if unseen else 0):
                    proved[i] = False
                    lo[piece, axis] = min(lo[piece, axis], part[0, axis], part[1, axis])
                    hi[piece, axis] = max(hi[piece, axis], part[0, axis], part[1, axis])
    return proved
