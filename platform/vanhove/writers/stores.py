"""Any source into a tile store."""

from __future__ import annotations

from collections.abc import Iterator

from vanhove.engine.core import Engine
from vanhove.writers.masks import write_mask_store
from vanhove_tiling.errors import InputError
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.point_leaves import LeafPoints, split
from vanhove_tiling.point_store import finish_points, write_leaves
from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.source import Source
from vanhove_tiling.store import Store

POINT_WORKSPACE = 64


def write_store(
    engine: Engine, source: Source, store: Store, halo: float | None, overwrite: bool
) -> None:
    if any(map(store.is_at, source.locations)):
        raise InputError(f"{source.name} is both the input and the output. Choose another output.")
    if isinstance(source, MaskSource):
        write_mask_store(engine, source, store, halo, overwrite)
    elif halo is not None:
        raise InputError(f"A store of {source.kind} serves any halo. Leave out --halo.")
    elif isinstance(source, PointSource):
        engine.refuse_planning("a store of points, which one process writes")
        store.create({"kind": "points"}, overwrite)
        index = write_leaves(store, _leaves(engine, source))
        gaps = {mark: source.gaps(mark) for mark in source.marks}
        finish_points(store, source.window, index, gaps, source.warnings)
    else:
        from vanhove.writers.shapes import write_shape_store

        engine.refuse_planning("a store of shapes, which one process writes")
        write_shape_store(engine, source, store, overwrite)


def point_batches(engine: Engine, source: PointSource) -> Iterator[Points]:
    """Every point once, a tile at a time."""
    plan = engine.plan(source, (0.0,) * source.window.ndim, POINT_WORKSPACE)
    for tile in plan.read():
        yield tile.own


def _leaves(engine: Engine, source: PointSource) -> Iterator[Points]:
    if isinstance(source, LeafPoints):
        return map(source.leaf, range(source.leaf_count))
    return (leaf for points in point_batches(engine, source) for leaf in split(points))
