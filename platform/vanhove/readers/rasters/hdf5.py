"""Datasets of HDF5 files. NetCDF 4 is HDF5 too, but is read with its coordinates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import fsspec
import h5py
import numpy as np

from vanhove.options import ReadOptions
from vanhove.readers.locations import is_local, local_copy, unreadable
from vanhove.readers.rasters.arrays import only_image
from vanhove.readers.rasters.labelled import check_coordinates, dataset_raster
from vanhove.readers.rasters.raster import Raster, Values
from vanhove_tiling.grid import Box


@contextmanager
def _file(url: str, name: str) -> Iterator[Any]:
    try:
        with fsspec.open(url) as remote, h5py.File(url if is_local(url) else remote, "r") as file:
            yield file
    except OSError as error:
        raise unreadable(name, error) from error


class _Hdf5Raster(Raster):
    format = "HDF5"

    def __init__(self, url: str, name: str, dataset: Any) -> None:
        self._url, self._key, self.name = url, dataset.name, name
        self.shape, self.dtype, self.chunks = dataset.shape, dataset.dtype, dataset.chunks
        # Fiji and ilastik keep the voxel size here, in array order.
        sides = np.ravel(dataset.attrs.get("element_size_um", ())).tolist()
        if len(sides) >= min(dataset.ndim, 3):
            self.take_voxel(sides[::-1][:3], ["µm"] * len(sides[:3]))

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        with _file(self._url, self.name) as file:
            for box in boxes:
                yield Values(file[self._key][box.slices()])


def hdf5_raster(url: str, name: str, options: ReadOptions) -> Raster:
    with _file(url, name) as file:
        keys: list[str] = []
        file.visit(keys.append)
        shapes = {key: file[key].shape or () for key in keys if isinstance(file[key], h5py.Dataset)}
        key = only_image(shapes, name, options.get("layer"))
        if "DIMENSION_LIST" not in file[key].attrs:
            return _Hdf5Raster(url, name, file[key])
    check_coordinates(shapes, key, name)
    return dataset_raster(local_copy(url), key, name, options, engine="h5netcdf", phony_dims="sort")
