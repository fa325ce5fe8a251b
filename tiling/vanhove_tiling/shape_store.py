"""Shapes in the tile store: each leaf as numbers in a run of chunks, and an index of the leaves."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
import shapely

from vanhove_tiling.arrays import Floats
from vanhove_tiling.cache import ChunkCache
from vanhove_tiling.chunks import StoredArray, read_index, write_index
from vanhove_tiling.region import Region
from vanhove_tiling.shape_leaves import LeafShapes, leaf_row, leaves_of
from vanhove_tiling.shapes import Form, Shapes
from vanhove_tiling.store import Store

CHUNK_VALUES = 2**16
_CACHED_LEAVES = 128


def _encoded(leaf: Shapes) -> Floats:
    """The count and the grains; for polygons, the offsets of rings and of vertices; coordinates."""
    head = [np.array([len(leaf)], np.float64), leaf.grain]
    if leaf.parts.ndim == 3:
        return np.concatenate([*head, leaf.parts.ravel()])
    _, xy, (vertices, rings) = shapely.to_ragged_array(leaf.parts, include_z=False)
    return np.concatenate([*head, rings, vertices, xy.ravel()])


def _decoded(values: Floats, form: Form, ndim: int) -> Shapes:
    count = int(values[0])
    grain, rest = values[1 : 1 + count].astype(np.int64), values[1 + count :]
    if form != "polygons":
        return Shapes(rest.reshape(count, -1, ndim), grain)
    rings, vertices, xy = np.split(rest, [count + 1, count + 2 + int(rest[count])])
    offsets = (vertices.astype(np.int64), rings.astype(np.int64))
    polygon = shapely.GeometryType.POLYGON
    return Shapes(shapely.from_ragged_array(polygon, xy.reshape(-1, 2), offsets), grain)


def _values(store: Store, size: int = CHUNK_VALUES) -> StoredArray:
    return StoredArray(store, "values", (size,), "float64")


def write_leaves(store: Store, groups: Iterable[Shapes]) -> list[list[float]]:
    """Sort shapes into a started store. Each leaf's row has its first chunk and its length too."""
    array, chunk, index = _values(store), 0, []
    for leaf in leaves_of(groups):
        values = _encoded(leaf)
        index.append([chunk, len(values), *leaf_row(leaf)])
        for part in np.pad(values, (0, -len(values) % CHUNK_VALUES)).reshape(-1, CHUNK_VALUES):
            array.write([chunk], part)
            chunk += 1
    array.create([chunk], ["chunk", "value"])
    return index


def finish_shapes(
    store: Store,
    window: Region,
    form: Form,
    index: list[list[float]],
    warnings: Sequence[str],
    fitted: bool,
) -> None:
    """Describe the leaves that were written, and mark the store as complete."""
    write_index(store, index, 3 + 2 * window.ndim)
    store.finish(
        window=window.to_header(),
        fitted=fitted,
        form=form,
        leaves=len(index),
        chunk_values=CHUNK_VALUES,
        warnings=list(warnings),
    )


class StoredShapes(LeafShapes):
    """Shapes read from their tile store."""

    def __init__(self, store: Store, name: str) -> None:
        header = store.complete_header()
        try:
            window, count = Region.from_header(header["window"]), header["leaves"]
            form, self.warnings = header["form"], tuple(header["warnings"])
            self.fitted = header["fitted"]
            self._array = _values(store, header["chunk_values"])
        except (KeyError, TypeError) as error:
            raise store.damaged("its header is not whole") from error
        index = read_index(store, count, 3 + 2 * window.ndim)
        super().__init__(name, window, form, index[:, 2:])
        self._places, self.locations = index[:, :2].astype(np.int64), (store.url,)
        self._cache: ChunkCache[Shapes] = ChunkCache(0)

    def leaf(self, number: int) -> Shapes:
        def decode() -> Shapes:
            first, length = self._places[number].tolist()
            chunks = range(first, first - (-length // self._array.shape[0]))
            values = np.concatenate([self._array.read([chunk]) for chunk in chunks])
            return _decoded(values[:length], self.form, self.window.ndim)

        return self._cache.get(number, decode)

    def for_pass(self) -> Self:
        source = copy.copy(self)
        source._cache = ChunkCache(_CACHED_LEAVES)
        return source

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "format": "tile store"}
