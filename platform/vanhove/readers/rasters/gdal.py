"""Images that GDAL reads: GeoTIFF, VRT, PNG and the like."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from fsspec.core import url_to_fs
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from vanhove.readers.locations import is_local, unreadable
from vanhove.readers.rasters.palettes import Palette
from vanhove.readers.rasters.raster import Georeference, Raster, Values
from vanhove.readers.units import crs_unit
from vanhove_tiling.errors import InputError, whole
from vanhove_tiling.grid import Box

# A plain image is a proper input here. Filters cannot be set safely for one thread alone.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning, module="rasterio")

_STREAMED = ("PNG", "JPEG", "GIF")
_RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)


@contextmanager
def opened(path: str, name: str) -> Iterator[Any]:
    # Through fsspec, so that one set of credentials serves every reader.
    opener, path = (None, path) if is_local(path) else url_to_fs(path)
    try:
        # GDAL's quick way through a whole PNG takes a truncated one without a word.
        with (
            rasterio.Env(GDAL_PNG_WHOLE_IMAGE_OPTIM=False),
            rasterio.open(path, sharing=False, opener=opener) as dataset,
        ):
            yield dataset
    except RasterioError as error:
        if "not recognized as" in str(error):
            raise InputError(
                f"{name} is not in a format that vanhove reads, or is empty or truncated. Give a "
                "GeoTIFF, TIFF stack, PNG, .npy, Zarr array, tile store or model file."
            ) from error
        raise unreadable(name, error.__cause__ or error) from error


class GdalRaster(Raster):
    """One band of an image."""

    _palette: Palette | None = None

    def __init__(self, path: str, name: str, band: int | None, indexed: bool = True) -> None:
        """Unless `indexed`, a picture with a palette of greys is read as what it shows."""
        self._path, self.name = path, name
        with opened(path, name) as dataset:
            self._bands = _bands(dataset, name, band)
            self.bands, first = dataset.count, self._bands[0] - 1
            self.format, self.shape = dataset.driver, dataset.shape
            self.dtype, self.nodata = np.dtype(dataset.dtypes[first]), dataset.nodatavals[first]
            self.streams = dataset.driver in _STREAMED
            self.chunks = self.shape if self.streams else tuple(dataset.block_shapes[first])
            if is_local(path):
                self.locations = tuple(file for file in dataset.files[1:] if Path(file).exists())
                self.is_stored = len(self.locations) == len(dataset.files[1:])
            if dataset.driver == "VRT":
                self.chunks = _blocks_behind(self.locations) or self.chunks
            if _is_picture_with_palette(dataset, first):
                colours = dataset.colormap(first + 1).values()
                self._palette = Palette.of(colours, indexed or self.nodata is not None)
                self.greys = self._palette.unshaded_greys
            self._has_mask = MaskFlags.per_dataset in dataset.mask_flag_enums[first]
            if not dataset.transform.is_identity:
                crs = dataset.crs.to_wkt() if dataset.crs else None
                unit = crs_unit(crs) if crs else dataset.tags().get("length_unit")
                transform = tuple(dataset.transform)[:6]
                self.georeference = Georeference(transform, crs, unit)

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        with opened(self._path, self.name) as dataset:
            for box in boxes:
                window = tuple(zip(box.lo, box.hi, strict=True))
                data, *colours = dataset.read(self._bands, window=window)
                if any((colour != data).any() for colour in colours):
                    raise InputError(
                        f"{self.name} is a colour image. Choose a channel with --band 1, 2 or 3."
                    )
                absent = None
                if self._has_mask:
                    absent = dataset.read_masks(self._bands[0], window=window) == 0
                yield Values(self._palette.shown(data) if self._palette else data, absent)


def _is_picture_with_palette(dataset: Any, band: int) -> bool:
    """On a map, in ImageJ, and where zero is white, a palette only styles values that are data."""
    is_imagej = dataset.tags().get("TIFFTAG_IMAGEDESCRIPTION", "").startswith("ImageJ")
    is_styled = dataset.crs or is_imagej or dataset.tags(ns="IMAGE_STRUCTURE").get("MINISWHITE")
    return dataset.colorinterp[band] == ColorInterp.palette and not is_styled


def _bands(dataset: Any, name: str, band: int | None) -> list[int]:
    """The band to read, or the three of a grey image that was saved in colour."""
    if band is not None:
        if whole("band", band) > dataset.count:
            raise InputError(f"{name} has no band {band}. Give --band 1 to {dataset.count}.")
        return [int(band)]
    kinds = tuple(kind for kind in dataset.colorinterp if kind != ColorInterp.alpha)
    if kinds == _RGB:
        return [1, 2, 3]
    if len(kinds) != 1:
        raise InputError(f"{name} has {dataset.count} bands. Choose one with --band N, from 1.")
    return [1]


def _blocks_behind(files: Sequence[str]) -> tuple[int, ...] | None:
    """The strips or tiles that a VRT really decodes, going by the first of its TIFF files."""
    for file in files:
        if file.lower().endswith((".tif", ".tiff")):
            with opened(file, file) as dataset:
                return tuple(dataset.block_shapes[0])
    return None
