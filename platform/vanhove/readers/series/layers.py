"""A layer of shapes with a time column, as frames on one window."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from typing import Any, Self, cast

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from vanhove.options import ReadOptions
from vanhove.readers.geometry.shapes import shapes_of_layer
from vanhove.readers.layers import Layer
from vanhove.readers.series.times import stated_times, time_column, times_of
from vanhove_tiling.errors import InputError
from vanhove_tiling.frames import Frames, ListedFrames
from vanhove_tiling.rings import edges_of
from vanhove_tiling.shape_leaves import ShapesInMemory
from vanhove_tiling.shape_mask import ShapeMask
from vanhove_tiling.shapes import Shapes, ShapeSource
from vanhove_tiling.source import Source

_SAMPLE = 2000
_OFF_LATTICE = 0.01  # of a step


def layer_frames(layer: Layer, options: ReadOptions, time: str | None, times: object) -> Frames:
    """A frame for each value of the time column; or for each of `times`, even an empty one."""
    column = time_column(list(next(layer.batches())[1].columns), time, layer.name)
    stated = None if times is None else stated_times(times)
    cells = pd.concat([attributes[column] for _, attributes in layer.batches()])
    of_rows = times_of(cells, f"the column {column} of {layer.name}", stated)
    present = of_rows.at(np.unique(of_rows.values))
    found = present if stated is None else stated.at(np.sort(stated.values))
    if (other := ~np.isin(present.values, found.values)).any():
        raise InputError(
            f"{layer.name} has shapes at the time {present.shown(other)}, which times lacks. "
            "Add it."
        )
    exact = cast("ReadOptions", {k: v for k, v in options.items() if k != "pixel_size"})
    whole = None if layer.has_points() else shapes_of_layer(layer, exact)
    if not isinstance(whole, ShapeSource) or whole.form != "polygons":
        raise InputError(
            f"{layer.name} holds no planar polygons. Give polygons with a time column."
        )
    parts = _split(whole, np.searchsorted(found.values, of_rows.values), len(found))
    for part in parts:
        part.fitted = whole.fitted
    sources: Sequence[Source] = parts
    warnings, side = whole.warnings, options.get("pixel_size")
    if side is None and _is_traced(next(layer.batches())[0][:_SAMPLE]):
        side = _shortest_edge(whole)
        warnings += (
            f"The polygons follow the edges of pixels of {side:.4g} {whole.window.unit}, whose "
            "corners are no tangent points, so they are measured as masks with those pixels.",
        )
    if side is not None:
        sources = [ShapeMask(part, side) for part in parts]
    frames = ListedFrames(sources, found, layer.name)
    frames.warnings, frames.locations = warnings, whole.locations
    return frames


def _split(whole: ShapeSource, frame_of_row: NDArray[np.int64], count: int) -> list[ShapeSource]:
    if not isinstance(whole, ShapesInMemory):
        return [_Chosen(whole, frame_of_row, index) for index in range(count)]
    shapes = whole.read(whole.window.lo, whole.window.hi)
    frame = frame_of_row[shapes.grain]
    order = np.argsort(frame, kind="stable")
    groups = np.split(order, np.searchsorted(frame[order], np.arange(1, count)))
    return [ShapesInMemory(whole.name, whole.window, whole.form, [shapes[g]]) for g in groups]


class _Chosen(ShapeSource):
    """The polygons of one time, among those of a layer that is too large for memory."""

    def __init__(self, whole: ShapeSource, frame_of_row: NDArray[np.int64], index: int) -> None:
        self.name, self.window, self.form = whole.name, whole.window, whole.form
        self._whole, self._frame_of_row, self._index = whole, frame_of_row, index

    def groups(self, lo: Sequence[float], hi: Sequence[float]) -> Iterator[Shapes]:
        for group in self._whole.groups(lo, hi):
            yield group[np.flatnonzero(self._frame_of_row[group.grain] == self._index)]

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        return self._whole.count(lo, hi)

    def for_pass(self) -> Self:
        source = copy.copy(self)
        source._whole = self._whole.for_pass()
        return source


def _is_traced(geometries: Any) -> bool:
    """Whether polygons have steps and their vertices on a lattice, as those of a raster do."""
    parts = shapely.get_parts(geometries[shapely.get_dimensions(geometries) == 2])
    if not (shapely.get_num_coordinates(parts) > 5).any():
        return False
    edges = edges_of(parts)[0]
    runs = np.abs(edges[:, 1] - edges[:, 0])
    if (runs.min(1) > 1e-6 * runs.max(1)).any():
        return False
    step = np.array([runs[runs[:, i] > runs[:, 1 - i], i].min() for i in (0, 1)])
    places = (edges[:, 0] - edges[0, 0]) / step
    return bool(np.abs(places - np.round(places)).max() < _OFF_LATTICE)


def _shortest_edge(source: ShapeSource) -> float:
    groups = source.groups(source.window.lo, source.window.hi)
    edges = np.concatenate(
        [edges_of(group.parts)[0] for group, _ in zip(groups, range(8), strict=False)]
    )
    lengths = np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1)
    return float(f"{lengths[lengths > 0].min():.8g}")
