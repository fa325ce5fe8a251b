"""Marked points: their sources and tiles. Coordinates are in x, y, z order."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.errors import InputError, show_rows, unknown
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.region import in_box
from vanhove_tiling.region_source import RegionSource
from vanhove_tiling.source import Sums, Tile

TILE_POINTS = 2**18


@dataclass(frozen=True, eq=False)
class Points:
    """A row of coordinates for each point, and its marks by name."""

    xyz: Floats
    marks: Mapping[str, Floats] = field(default_factory=dict)
    #: Each point's place in the input, from 0. Simulated points have none.
    rows: NDArray[np.int64] | None = None

    def __len__(self) -> int:
        return len(self.xyz)

    def __getitem__(self, chosen: Any) -> Points:
        if isinstance(chosen, np.ndarray):  # `take` is four times as fast as indexing rows
            chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
            xyz = self.xyz.take(chosen, 0)
        else:
            xyz = self.xyz[chosen]
        marks = {name: values[chosen] for name, values in self.marks.items()}
        return Points(xyz, marks, None if self.rows is None else self.rows[chosen])

    @staticmethod
    def none(ndim: int, marks: Sequence[str]) -> Points:
        empty = {name: np.zeros(0) for name in marks}
        return Points(np.zeros((0, ndim)), empty, np.zeros(0, np.int64))

    @staticmethod
    def joined(parts: Sequence[Points]) -> Points:
        if len(parts) == 1:
            return parts[0]
        rows = [part.rows for part in parts if part.rows is not None]
        return Points(
            np.concatenate([part.xyz for part in parts]),
            {name: np.concatenate([part.marks[name] for part in parts]) for name in parts[0].marks},
            np.concatenate(rows) if rows else None,
        )

    def columns(self) -> dict[str, Floats]:
        return {**dict(zip("xyz", self.xyz.T, strict=False)), **self.marks}

    def in_box(self, lo: Sequence[float], hi: Sequence[float]) -> Flags:
        """Which points lie in the closed box."""
        return in_box(self.xyz, lo, hi)


class PointTile(Tile):
    """The points within a halo of a tile's core. The first `owned` of them are the core's."""

    def __init__(
        self, source: PointSource, core: Box[float], halo: tuple[float, ...], blocks: Grid[float]
    ) -> None:
        #: For a statistic that finds that it must see farther than its halo.
        self.source = source
        self.window, self.core, self.blocks = source.window, core, blocks
        seen = _seen(core, halo)
        #: Every point of the window in this closed box is here.
        self.lo, self.hi = seen.lo[::-1], seen.hi[::-1]
        points = source.read(self.lo, self.hi)
        # Cores are half-open, except where they end with the window.
        ends = zip(core.hi[::-1], self.window.hi, strict=True)
        last = [b if b >= end else math.nextafter(b, -math.inf) for b, end in ends]
        mine = points.in_box(core.lo[::-1], last)
        self.owned = int(np.count_nonzero(mine))
        self.points = (
            points if self.owned == len(points) else points[np.argsort(~mine, kind="stable")]
        )
        self.cuts = blocks.cuts(core)
        self.block_shape = tuple(len(edges) - 1 for edges in self.cuts)

    @property
    def own(self) -> Points:
        """The points of the core."""
        return self.points[: self.owned]

    @cached_property
    def block(self) -> NDArray[np.intp]:
        """For each owned point, the flat index of its block among those of this tile."""
        index = np.zeros(self.owned, np.intp)
        for edges, values in zip(self.cuts, self.points.xyz[: self.owned].T[::-1], strict=True):
            index = index * (len(edges) - 1) + edges[1:-1].searchsorted(values, "right")
        return index

    def sum(self, values: ArrayLike) -> NDArray[Any]:
        """Sum an array with a row for each owned point, and any further axes, over each block."""
        given = np.asarray(values)
        if given.shape[:1] != (self.owned,):
            raise InputError(
                f"tile.sum() got shape {given.shape} on a tile that owns {self.owned} points. "
                "Give a row for each of the first tile.owned points."
            )
        dtype = np.float64 if given.dtype.kind == "f" else np.int64
        sums = np.zeros((math.prod(self.block_shape), *given.shape[1:]), dtype)
        np.add.at(sums, self.block, given.astype(dtype, copy=False))
        return sums.reshape(self.block_shape + given.shape[1:])

    @cached_property
    def volume(self) -> Floats:
        """How much of the window lies in each block of the core."""
        return self.window.volumes(self.cuts)

    def census(self) -> Sums:
        count = self.sum(np.ones(self.owned, np.int64))
        return {"points": count, "volume": self.volume, "content": count.astype(np.float64)}


def _seen(core: Box[float], halo: Sequence[float]) -> Box[float]:
    """The core and its halo, with room for the rounding of a distance that equals the halo."""
    scale = max(map(abs, (*core.lo, *core.hi)))
    return core.grown([reach and reach + 1e-12 * (reach + scale) for reach in halo])


class PointSource(RegionSource):
    """Marked points that are read box by box."""

    kind = "points"
    #: The names of the marks, in lower case.
    marks: tuple[str, ...] = ()
    _items, _tile_items, _overhead_items = "points", TILE_POINTS, 2**12

    @abstractmethod
    def read(self, lo: Sequence[float], hi: Sequence[float]) -> Points:
        """The points of the window that lie in a closed box."""

    def gaps(self, mark: str) -> Sequence[int]:
        """The first rows in which a mark is not a finite number."""
        return ()

    def require(self, *marks: str) -> None:
        """Refuse to go on unless every point has these marks."""
        for mark in marks:
            if mark not in self.marks:
                if not self.marks:
                    raise InputError(f"{self.name} has coordinates only. Add the column {mark!r}.")
                raise unknown(f"column of {self.name}:", mark, self.marks)
            if rows := self.gaps(mark):
                raise InputError(
                    f"The column {mark!r} of {self.name} is not a finite number in "
                    f"{show_rows(rows)}. Correct or remove them."
                )

    def to_pandas(self) -> Any:
        """All points in memory, in input order: x, y[, z] and the marks."""
        import pandas as pd

        points = self.read(self.window.lo, self.window.hi)
        if points.rows is not None:
            points = points[np.argsort(points.rows)]
        return pd.DataFrame(points.columns())

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "marks": list(self.marks)}

    @property
    def _bytes_an_item(self) -> float:
        return 16 * (self.window.ndim + len(self.marks) + 1)

    def _tile(self, core: Box[float], halo: tuple[float, ...], blocks: Grid[float]) -> PointTile:
        return PointTile(self, core, halo, blocks)
