"""Uncompressed arrays in a file: .npy and raw volumes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import fsspec
import numpy as np
from fsspec.core import url_to_fs

from vanhove.readers.locations import is_local, unreadable
from vanhove.readers.rasters.raster import Raster, Values
from vanhove_tiling.errors import InputError, listed, whole
from vanhove_tiling.grid import Box


class FlatRaster(Raster):
    """An array whose values follow one another from `offset` on."""

    format = "raw"

    def __init__(
        self,
        url: str,
        name: str,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        offset: int = 0,
        fortran: bool = False,
    ) -> None:
        self.name, self.shape, self.dtype = name, shape, dtype
        self._url, self._offset, self._fortran = url, offset, fortran
        needed, size = offset + math.prod(shape) * dtype.itemsize, _size(url)
        if size < needed:
            raise unreadable(name, f"it has {size:,} bytes, and its shape needs {needed:,}")
        if not is_local(url):  # one request fetches whole slabs along the slowest axis
            self.chunks = (*shape[:-1], 1) if fortran else (1, *shape[1:])

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        shape = self.shape[::-1] if self._fortran else self.shape
        for box in boxes:
            slices = box.slices()[::-1] if self._fortran else box.slices()
            data = self._slabs(slices[0].start, slices[0].stop, shape[1:])[:, *slices[1:]]
            yield Values(data.T if self._fortran else data)

    def _slabs(self, first: int, stop: int, slab: tuple[int, ...]) -> Any:
        stride = math.prod(slab) * self.dtype.itemsize
        start, shape = self._offset + first * stride, (stop - first, *slab)
        if is_local(self._url):
            # A map for each box: pages stay in the process's memory until their map is closed.
            return np.asarray(np.memmap(self._url, self.dtype, "r", start, shape))
        filesystem, path = url_to_fs(self._url)
        data = filesystem.cat_file(path, start=start, end=self._offset + stop * stride)
        return np.frombuffer(data, self.dtype).reshape(shape)


def _size(url: str) -> int:
    filesystem, path = url_to_fs(url)
    return int(filesystem.size(path))


def npy_raster(url: str, name: str) -> FlatRaster:
    """Only the header is parsed, so a file of pickled objects is refused unread."""
    npy = np.lib.format
    try:
        with fsspec.open(url) as file:
            is_first_version = npy.read_magic(file) == (1, 0)
            read_header = (
                npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            )
            shape, fortran, dtype = read_header(file)
            offset = file.tell()
    except ValueError as error:
        raise unreadable(name, error) from error
    if dtype.hasobject:
        raise InputError(f"{name} holds Python objects, which are never loaded. Save numbers.")
    raster = FlatRaster(url, name, shape, dtype, offset, fortran)
    raster.format = "npy"
    return raster


def raw_raster(url: str, name: str, shape: object, dtype: str | None) -> FlatRaster:
    """A file of nothing but values, x fastest. `shape` is in x, y, z order."""
    if shape is None:
        raise InputError(
            f"{name} is a raw file, which does not say its size. Give --shape X,Y,Z, and --dtype "
            "unless it is uint8."
        )
    try:
        kind = np.dtype(dtype or "uint8")
    except (TypeError, SyntaxError) as error:
        raise InputError(
            f"dtype is {dtype!r}. Give uint8, uint16, >u2, float32 or the like."
        ) from error
    sides = tuple(whole("shape", n) for n in listed(shape))[::-1]
    if (size := _size(url)) != (needed := math.prod(sides) * kind.itemsize):
        raise InputError(
            f"{name} has {size:,} bytes, but that shape in {kind} takes {needed:,}. "
            "Check --shape and --dtype, and that the file is whole."
        )
    return FlatRaster(url, name, sides, kind)
