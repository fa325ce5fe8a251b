"""What must be known of all generators before any cell is: where they are, and their weights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.poisson import mix
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, show_rows
from vanhove_tiling.grid import Grid
from vanhove_tiling.jit import kernel
from vanhove_tiling.point_leaves import LeafPoints
from vanhove_tiling.points import Points, PointSource

MAX_GENERATORS = 10**10
#: Up to this many distinct weights are all known. Of more, this many are sampled.
KNOWN_WEIGHTS = 2048

_PIECE_POINTS = 2**16
_LARGEST = 1e100  # of weights and squared lengths, whose products must not overflow


def weight_mark(source: PointSource) -> str | None:
    """The mark that gives the weights, if any does. Without one the cells are Voronoi cells."""
    if (total := source.total) > MAX_GENERATORS:
        raise InputError(
            f"{source.name} has about {total:.3g} generators, and the limit is "
            f"{MAX_GENERATORS:.0e}. Give a smaller window."
        )
    if not 1 / _LARGEST < max(source.window.extent.shape) ** 2 < _LARGEST:
        raise InputError(f"The window {source.window} is too large or too small. Rescale it.")
    marks = [mark for mark in ("h", "radius") if mark in source.marks]
    if len(marks) == 2:
        raise InputError(
            f"{source.name} has weights in both h and radius. Rename one with --columns."
        )
    source.require(*marks)
    return marks[0] if marks else None


def weights(points: Points, mark: str | None) -> Floats:
    if mark is None:
        return np.zeros(len(points))
    # Starting from zero turns -0.0, which hashes differently, into 0.0.
    return 0.0 + points.marks[mark] if mark == "h" else 0.0 - points.marks[mark] ** 2


def padded(coordinates: Sequence[float]) -> tuple[float, float, float]:
    x, y, z = (*map(float, coordinates), 0.0)[:3]
    return x, y, z


class Pieces(NamedTuple):
    """Boxes that hold all generators between them, each few enough to read at once."""

    lo: Floats
    hi: Floats
    least: Floats
    most: Floats
    number: Floats

    def only(self, chosen: object) -> Pieces:
        return Pieces(*(values[np.asarray(chosen)] for values in self))


@dataclass(frozen=True, eq=False)
class Survey:
    mark: str | None
    pieces: Pieces
    #: The distinct weights of least hash, which do not depend on the order of reading.
    sample: Floats

    @property
    def least(self) -> float:
        return float(self.pieces.least.min())

    @property
    def most(self) -> float:
        return float(self.pieces.most.max())

    @staticmethod
    def merged(parts: Sequence[Survey]) -> Survey:
        columns = zip(*(part.pieces for part in parts), strict=True)
        sample = _least_hashed(np.concatenate([part.sample for part in parts]))
        return Survey(parts[0].mark, Pieces(*map(np.concatenate, columns)), sample)

    def first_halo(self, ndim: int) -> float:
        """A halo that proves nearly all cells, and that is affordable in the densest place."""
        full = self.pieces.only(self.pieces.number >= self.pieces.number.max() / 2)
        spacing = float(((full.hi - full.lo)[:, :ndim].prod(1) / full.number).min() ** (1 / ndim))
        return 3 * spacing + min(math.sqrt(np.median(full.most - full.least)), 8 * spacing)


@dataclass(frozen=True)
class Surveyor:
    """Surveys a source piece by piece: its own leaves if it has any, or else a grid."""

    source: PointSource
    mark: str | None
    sampling: bool = False

    def __len__(self) -> int:
        return self.source.leaf_count if isinstance(self.source, LeafPoints) else len(self._grid)

    def __call__(self, numbers: range) -> Survey:
        rows, sample, grid = [], np.zeros(0), self._grid
        for number in numbers:
            if isinstance(self.source, LeafPoints):
                points = self.source.leaf(number)
            else:
                box = grid.cell(number)
                points = self.source.read(box.lo[::-1], box.hi[::-1])
            if not len(points):
                continue
            h = self._checked(points)
            lo, hi = (padded([end(axis) for axis in points.xyz.T]) for end in (np.min, np.max))
            rows.append([*lo, *hi, h.min(), h.max(), len(h)])
            if self.sampling:
                if len(sample) > KNOWN_WEIGHTS:  # spares sorting nearly all of them
                    h = h[_hashes(h) < _hashes(sample).max()]
                sample = _least_hashed(np.concatenate([sample, h]))
        table = np.reshape(rows, (-1, 9))
        return Survey(self.mark, Pieces(table[:, :3], table[:, 3:6], *table[:, 6:].T), sample)

    @property
    def _grid(self) -> Grid[float]:
        window = self.source.window
        pieces = self.source.total / _PIECE_POINTS
        lengths = window.extent.shape
        cuts = [1] * window.ndim
        while math.prod(cuts) < pieces:
            cuts[int(np.argmax(np.divide(lengths, cuts)))] *= 2
        return Grid(window.extent, tuple(n / k for n, k in zip(lengths, cuts, strict=True)))

    def _checked(self, points: Points) -> Floats:
        with np.errstate(over="ignore"):
            h = weights(points, self.mark)
        bad = np.abs(h) > _LARGEST
        if self.mark == "radius":
            bad |= points.marks["radius"] < 0
        if bad.any():
            rows = np.flatnonzero(bad) if points.rows is None else np.sort(points.rows[bad])
            fault = "negative or too large" if self.mark == "radius" else "too large"
            raise InputError(
                f"The column {self.mark!r} of {self.source.name} is {fault} in "
                f"{show_rows(rows.tolist())}. Correct them, or name the column h if it has weights."
            )
        return h


def _least_hashed(values: Floats) -> Floats:
    """One more distinct value than `KNOWN_WEIGHTS`, where there are as many, in rising order."""
    distinct = np.unique(values)
    if len(distinct) <= KNOWN_WEIGHTS + 1:
        return distinct
    chosen = np.argpartition(_hashes(distinct), KNOWN_WEIGHTS)[: KNOWN_WEIGHTS + 1]
    return distinct[np.sort(chosen)]


@kernel
def _hashes(values: Floats) -> NDArray[np.uint64]:
    hashes = values.view(np.uint64).copy()
    for i in range(len(hashes)):
        hashes[i] = mix(hashes[i])
    return hashes
