"""Points in the tile store: a chunk for each leaf, and an index of the leaves' bounds."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from vanhove_tiling.arrays import Floats
from vanhove_tiling.cache import ChunkCache
from vanhove_tiling.chunks import StoredArray, read_index, write_index
from vanhove_tiling.point_leaves import LEAF_POINTS, LeafPoints, leaf_row
from vanhove_tiling.points import Points
from vanhove_tiling.region import Region
from vanhove_tiling.store import Store

_CACHED_LEAVES = 64


def as_columns(points: Points, first_row: int = 0) -> Floats:
    """A line for the input's row numbers, one for each coordinate, and one for each mark."""
    rows = first_row + np.arange(len(points)) if points.rows is None else points.rows
    return np.vstack([rows, points.xyz.T, *points.marks.values()])


def from_columns(columns: Floats, marks: Sequence[str]) -> Points:
    end = len(columns) - len(marks)
    named = dict(zip(marks, columns[end:], strict=True))
    return Points(np.ascontiguousarray(columns[1:end].T), named, columns[0].astype(np.int64))


def _leaves(store: Store, ndim: int, marks: int, capacity: int) -> StoredArray:
    return StoredArray(store, "leaves", (1 + ndim + marks, capacity), "float64")


def write_leaves(store: Store, leaves: Iterable[Points], first: int = 0) -> list[list[float]]:
    """Write leaves from number `first` on into a started store, and return their index rows."""
    index: list[list[float]] = []
    written = 0
    for number, leaf in enumerate(leaves, first):
        array = _leaves(store, leaf.xyz.shape[1], len(leaf.marks), LEAF_POINTS)
        padded = np.zeros(array.shape)
        padded[:, : len(leaf)] = as_columns(leaf, written)
        array.write([number], padded)
        index.append(leaf_row(leaf))
        written += len(leaf)
    return index


def finish_points(
    store: Store,
    window: Region,
    index: Sequence[Sequence[float]],
    gaps: Mapping[str, Sequence[int]],
    warnings: Sequence[str],
) -> None:
    """Describe the leaves that were written, and mark the store as complete."""
    _leaves(store, window.ndim, len(gaps), LEAF_POINTS).create(
        [len(index)], ["leaf", "column", "point"]
    )
    write_index(store, index, 1 + 2 * window.ndim)
    store.finish(
        window=window.to_header(),
        leaves=len(index),
        leaf_points=LEAF_POINTS,
        marks=list(gaps),
        gaps={name: list(rows) for name, rows in gaps.items() if rows},
        warnings=list(warnings),
    )


class StoredPoints(LeafPoints):
    """Points read from their tile store."""

    def __init__(self, store: Store, name: str) -> None:
        header = store.complete_header()
        try:
            window, count = Region.from_header(header["window"]), header["leaves"]
            gaps = {mark: header["gaps"].get(mark, ()) for mark in header["marks"]}
            self._array = _leaves(store, window.ndim, len(gaps), header["leaf_points"])
            self.warnings = tuple(header["warnings"])
        except (KeyError, TypeError) as error:
            raise store.damaged("its header is not whole") from error
        super().__init__(name, window, read_index(store, count, 1 + 2 * window.ndim), gaps)
        self.locations = (store.url,)
        self._cache: ChunkCache[Points] = ChunkCache(0)

    def leaf(self, number: int) -> Points:
        def decode() -> Points:
            columns = self._array.read([number])
            return from_columns(columns[:, : int(self._index.sizes[number])], self.marks)

        return self._cache.get(number, decode)

    def for_pass(self) -> Self:
        source = copy.copy(self)
        source._cache = ChunkCache(_CACHED_LEAVES)
        return source

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "format": "tile store"}
