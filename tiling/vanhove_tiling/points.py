"""Marked points: their sources and tiles. Coordinates are in x, y, z order."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vanhove_tiling.errors import InputError, per_axis, show_rows, unknown
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.region import Floats, Region, in_box
from vanhove_tiling.source import Demand, Source, Sums, Tile, Tiling

TILE_POINTS = 2**18
_TILE_OVERHEAD_POINTS = 2**12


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

    def in_box(self, lo: Sequence[float], hi: Sequence[float]) -> NDArray[np.bool_]:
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


class PointSource(Source):
    """Marked points that are read box by box. For them, `workspace` is bytes a point."""

    kind = "points"
    window: Region
    #: The names of the marks, in lower case.
    marks: tuple[str, ...] = ()
    _most_points: float = math.inf

    @abstractmethod
    def read(self, lo: Sequence[float], hi: Sequence[float]) -> Points:
        """The points of the window that lie in a closed box."""

    @abstractmethod
    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        """About how many points `read` would give, found cheaply."""

    def _crowd(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        """A count that can be trusted to tell whether a box fits the memory budget."""
        return self.count(lo, hi)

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

    def tiling(self, demand: Demand) -> Tiling:
        window, ndim = self.window, self.window.ndim
        bytes_a_point = demand.workspace + 16 * (ndim + len(self.marks) + 1)
        most, total = demand.memory / bytes_a_point, self.count(window.lo, window.hi)
        if demand.tile is None:
            side = (window.extent.size * min(TILE_POINTS, most / 4) / max(total, 1)) ** (1 / ndim)
            cuts = [max(1, round(n / max(side, 4 * max(demand.halo)))) for n in window.extent.shape]
            if total <= min(TILE_POINTS, most):
                cuts = [1] * ndim
            sides = tuple(n / k for n, k in zip(window.extent.shape, cuts, strict=True))
        else:
            sides = tuple(map(min, per_axis("tile", demand.tile, ndim), window.extent.shape))
        a_tile = total * math.prod(sides) / window.extent.size
        source = self.for_pass(demand)
        source._most_points = most
        run = max(1, round(TILE_POINTS / max(a_tile, _TILE_OVERHEAD_POINTS)))
        memory = math.ceil(min(2 * a_tile, most) * bytes_a_point)
        return Tiling(source, Grid(window.extent, sides), memory, run)

    def for_pass(self, demand: Demand) -> PointSource:
        """A copy of this source that is set up for one pass."""
        return copy.copy(self)

    def read_tiles(
        self, core: Box[float], halo: tuple[float, ...], blocks: Grid[float]
    ) -> Iterator[PointTile]:
        """The tile, or its halves in turn where a dense cluster would break the memory budget."""
        seen = _seen(core, halo)
        crowd = self._crowd(seen.lo[::-1], seen.hi[::-1])
        if crowd <= self._most_points:
            yield PointTile(self, core, halo, blocks)
            return
        axis = int(np.argmax(core.shape))
        middle = (core.lo[axis] + core.hi[axis]) / 2
        if core.shape[axis] < max(halo) / 8 or not core.lo[axis] < middle < core.hi[axis]:
            raise InputError(
                f"About {crowd:,.0f} points lie within {max(halo):g} {self.window.unit} of one "
                f"place, and the memory budget holds {self._most_points:,.0f}. Give a shorter "
                "reach (--rmax, --bandwidth), or raise --memory."
            )
        cut = [(*ends[:axis], middle, *ends[axis + 1 :]) for ends in (core.hi, core.lo)]
        for half in (replace(core, hi=cut[0]), replace(core, lo=cut[1])):
            yield from self.read_tiles(half, halo, blocks)

    def to_pandas(self) -> Any:
        """All points in memory, in input order: x, y[, z] and the marks."""
        import pandas as pd

        points = self.read(self.window.lo, self.window.hi)
        if points.rows is not None:
            points = points[np.argsort(points.rows)]
        return pd.DataFrame(points.columns())

    def describe(self) -> dict[str, Any]:
        count = round(self.count(self.window.lo, self.window.hi))
        return {**super().describe(), "points": count, "marks": list(self.marks)}
