"""Layers of lines, polygons or triangles as sources of shapes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from vanhove.options import ReadOptions, refuse
from vanhove.readers.geometry.shape_intake import ShapeIntake, geometry_batches
from vanhove.readers.layers import Layer
from vanhove_tiling.shape_leaves import SORTED_AT_ONCE, ShapesInMemory
from vanhove_tiling.shape_mask import ShapeMask
from vanhove_tiling.shape_store import StoredShapes, finish_shapes, write_leaves
from vanhove_tiling.shapes import Shapes, ShapeSource
from vanhove_tiling.source import Source
from vanhove_tiling.store import Store, scratch_store

#: Inputs with more vertices go into a temporary tile store.
IN_MEMORY = SORTED_AT_ONCE

_FOR_OTHERS = ("phase", "threshold", "band", "nodata", "shape", "dtype", "columns", "outside")


def shapes_of_layer(layer: Layer, options: ReadOptions) -> Source:
    refuse(options, _FOR_OTHERS, "shapes")
    intake = ShapeIntake(layer, options)
    admitted = map(intake.admit, geometry_batches(layer))
    held, vertices = [], 0
    for shapes in admitted:
        held.append(shapes)
        vertices += int(shapes.vertex_counts().sum())
        if vertices > IN_MEMORY:
            stored = _out_of_core(itertools.chain(held, admitted), intake, layer.name)
            return _as_asked(stored, options)
    window, warnings = intake.close()
    source = ShapesInMemory(layer.name, window, intake.form, held)
    source.warnings, source.fitted = warnings, intake.fitted
    return _as_asked(source, options)


def shapes_of_store(store: Store, name: str, options: ReadOptions) -> Source:
    cure = "Give it to `vanhove tile`, which fixes it for good."
    refuse(options, options.keys() - {"pixel_size"}, "a tile store", cure)
    return _as_asked(StoredShapes(store, name), options)


def _as_asked(source: ShapeSource, options: ReadOptions) -> Source:
    return ShapeMask(source, options["pixel_size"]) if "pixel_size" in options else source


def _out_of_core(groups: Iterator[Shapes], intake: ShapeIntake, name: str) -> StoredShapes:
    store = scratch_store("shapes")
    index = write_leaves(store, groups)
    window, warnings = intake.close()
    finish_shapes(store, window, intake.form, index, warnings, intake.fitted)
    return StoredShapes(store, name)
