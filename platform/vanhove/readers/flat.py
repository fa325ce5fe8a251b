"""Uncompressed arrays in a file, read through a memory map."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vanhove.readers.raster import Raster, Values, unreadable
from vanhove_tiling.grid import Box


class FlatRaster(Raster):
    """An array whose values follow one another from `offset` on."""

    format = "raw"

    def __init__(
        self,
        path: str,
        name: str,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        offset: int = 0,
        fortran: bool = False,
    ) -> None:
        self.name, self.shape, self.dtype = name, shape, dtype
        self._path, self._offset, self._fortran = path, offset, fortran
        needed, size = offset + math.prod(shape) * dtype.itemsize, Path(path).stat().st_size
        if size < needed:
            raise unreadable(name, f"it has {size:,} bytes, and its shape needs {needed:,}")

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for box in boxes:
            # A map for each box: pages stay in the process's memory until their map is closed.
            array = np.memmap(
                self._path, self.dtype, "r", self._offset, self.shape, "F" if self._fortran else "C"
            )
            yield Values(np.asarray(array[box.slices()]))


def npy_raster(path: str, name: str) -> FlatRaster:
    try:
        array = np.lib.format.open_memmap(path, mode="r")  # refuses pickled objects
    except (ValueError, OverflowError) as error:
        raise unreadable(name, error) from error
    raster = FlatRaster(path, name, array.shape, array.dtype, array.offset, np.isfortran(array))
    raster.format = "npy"
    return raster
