"""Arrays that can be sliced: NumPy, Dask, Zarr and others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from vanhove.readers.raster import Raster, Values, unreadable
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box


def is_from(package: str, thing: object) -> bool:
    """Whether the class of `thing`, or a base of it, is from `package`. This imports nothing."""
    return any(cls.__module__.partition(".")[0] == package for cls in type(thing).__mro__)


class ArrayRaster(Raster):
    """Anything with a shape, a type and NumPy's slicing."""

    def __init__(self, array: Any, name: str) -> None:
        self._array, self.name = array, name
        self.format = type(array).__module__.partition(".")[0]
        self.shape, self.dtype = tuple(array.shape), np.dtype(array.dtype)
        if not all(isinstance(n, int) for n in self.shape):
            raise InputError(f"The shape of {name} is unknown. Call compute_chunk_sizes() first.")
        chunks = getattr(array, "chunks", None)
        if chunks:  # Dask lists every chunk's length along an axis
            self.chunks = tuple(max(1, int(np.max(lengths))) for lengths in chunks)

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for box in boxes:
            part = self._array[box.slices()]
            if is_from("xarray", part):
                part = part.data
            yield Values.of(_computed(part) if is_from("dask", part) else part)


def _computed(array: Any) -> Any:
    """A piece of a Dask array, computed by the task that needs it."""
    from distributed import futures_of, get_worker, worker_client

    futures = futures_of(array)
    if not futures:
        return array.compute(scheduler="synchronous")
    try:  # the array was persisted, so only its cluster has the data
        get_worker()
    except ValueError:
        return array.compute(scheduler=futures[0].client)
    with worker_client() as client:
        return client.compute(array).result()


class ZarrRaster(ArrayRaster):
    """A Zarr array, v2 or v3. As Zarr defines, a chunk that is absent holds the fill value."""

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        try:
            yield from super().read(boxes)
        except Exception as error:  # each codec has errors of its own
            raise unreadable(self.name, error) from error


def zarr_raster(node: Any, name: str) -> Raster:
    """The array at a URL, or the only image or volume in the group there."""
    import zarr

    try:
        node = zarr.open(node, mode="r") if isinstance(node, str) else node
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{name} is a folder, but neither a Zarr array nor a whole tile store. "
            "Give the file or the array itself."
        ) from error
    if isinstance(node, zarr.Group):
        members = node.members(max_depth=None)
        images = {key: a for key, a in members if isinstance(a, zarr.Array) and a.ndim > 1}
        if len(images) != 1:
            raise InputError(
                f"{name} is a Zarr group with {len(images)} images or volumes "
                f"({', '.join(sorted(images)[:8])}). Add the name of one to the path."
            )
        (node,) = images.values()
    return ZarrRaster(node, name)
