"""Arrays that can be sliced: NumPy, Dask, Zarr and others."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from vanhove.readers.kinds import is_from
from vanhove.readers.rasters.raster import Raster, Values
from vanhove_tiling.errors import InputError, unknown
from vanhove_tiling.grid import Box


class ArrayRaster(Raster):
    """Anything with a shape, a type and NumPy's slicing. `prefix` fixes its leading axes."""

    def __init__(self, array: Any, name: str, prefix: tuple[int, ...] = ()) -> None:
        self._array, self.name, self._prefix = array, name, prefix
        self.format = type(array).__module__.partition(".")[0]
        self.shape, self.dtype = tuple(array.shape[len(prefix) :]), np.dtype(array.dtype)
        if not all(isinstance(n, int) for n in self.shape):
            raise InputError(f"The shape of {name} is unknown. Call compute_chunk_sizes() first.")
        if hasattr(array, "__dask_graph__") and array.__dask_graph__() is not None:
            _wait_until_persisted(array)
        chunks = getattr(array, "chunks", None)
        if chunks:  # Dask lists every chunk's length along an axis
            self.chunks = tuple(max(1, int(np.max(lengths))) for lengths in chunks[len(prefix) :])

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for box in boxes:
            part = self._array[(*self._prefix, *box.slices())]
            if is_from("xarray", part):
                part = part.data
            yield Values.of(_computed(part) if is_from("dask", part) else part)


def _wait_until_persisted(array: Any) -> None:
    """Tasks that waited for these chunks could take up every thread that might compute them."""
    from distributed import futures_of

    for future in futures_of(array):
        future.exception()


def _computed(array: Any) -> Any:
    """A piece of a Dask array, computed by the task that needs it."""
    from dask.core import flatten
    from dask.local import get_sync
    from dask.task_spec import DataNode
    from distributed import futures_of, get_client

    if not futures_of(array):
        return array.compute(scheduler="synchronous")
    # The array was persisted. Scheduling from inside a task could deadlock, so the chunks that
    # this piece needs are fetched instead.
    keys = array.__dask_keys__()
    graph = dict(array.dask.cull(set(flatten(keys))))
    if futures := futures_of(graph):
        client: Any = futures[0].client or get_client()
        # By key, since a future that was sent to a worker never learns that it is done.
        answer = client.sync(client.scheduler.gather, keys=[future.key for future in futures])
        if answer["status"] != "OK":
            raise InputError("The cluster has lost part of the persisted array. Persist it again.")
        graph |= {key: DataNode(key, chunk) for key, chunk in answer["data"].items()}
    assemble, arguments = array.__dask_postcompute__()
    return assemble(get_sync(graph, keys), *arguments)


def only_image(shapes: Mapping[str, tuple[int, ...]], name: str, layer: str | None) -> str:
    """Of the arrays in a container, the one that `layer` names, or the only one with 2+ axes."""
    images = [key for key, shape in shapes.items() if len(shape) > 1]
    if layer is None:
        images = [key for key in images if not key.endswith(("_bnds", "_bounds"))]
    return chosen_layer(images, name, layer)


def chosen_layer(images: Iterable[str], name: str, layer: str | None) -> str:
    keys = sorted(images)
    if layer is not None:
        if layer.strip("/") not in keys:
            raise unknown(f"array of {name}:", layer, keys)
        return layer.strip("/")
    if len(keys) != 1:
        raise InputError(
            f"{name} holds {len(keys)} images or volumes ({', '.join(keys[:8])}). "
            "Choose one with --layer."
        )
    return keys[0]
