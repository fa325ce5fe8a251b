"""Volumes saved as the pages of one TIFF file."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import fsspec
import numpy as np
import tifffile

from vanhove.readers.locations import unreadable
from vanhove.readers.rasters.flat import FlatRaster
from vanhove.readers.rasters.palettes import Palette
from vanhove.readers.rasters.raster import Raster, Values, chosen_band
from vanhove.readers.rasters.views import SomePlanes
from vanhove.readers.units import short_unit
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box

_STACKED = {"T": "times", "C": "channels"}
_FEW_CHANNELS = 4
_TRUSTED = ("nm", "µm", "mm", "cm", "m", "unit", "px")


@contextmanager
def _strictly(path: str, name: str) -> Iterator[tifffile.TiffFile]:
    """The open file. Where pages are missing, tifffile only logs it and goes on without them."""
    complaints: list[str] = []
    reader = threading.get_ident()

    def note(record: logging.LogRecord) -> bool:
        if record.thread == reader and record.levelno >= logging.ERROR:
            complaints.append(record.getMessage().rpartition("> ")[2])
        return record.thread != reader

    tifffile.logger().addFilter(note)
    try:
        with fsspec.open(path) as file, tifffile.TiffFile(file) as tiff:
            yield tiff
    except InputError:
        raise
    except Exception as error:  # each codec has errors of its own
        raise unreadable(name, error) from error
    finally:
        tifffile.logger().removeFilter(note)
    if complaints:
        raise unreadable(name, complaints[0])


class _PagedRaster(Raster):
    def __init__(self, path: str, name: str, pages: Sequence[Any], palette: Palette | None) -> None:
        self._path, self.name = path, name
        first = pages[0].keyframe
        self._is_shaded = bool(palette and palette.is_shaded)
        self.greys = palette.unshaded_greys if palette else None
        self.shape, self.dtype = (len(pages), first.imagelength, first.imagewidth), first.dtype
        self.chunks = (1, *self.shape[1:])
        # Finding a page by its number means walking through all before it.
        self._offsets = np.array([page.offset for page in pages])

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for box in boxes:
            data = np.empty(box.shape, self.dtype)
            with _strictly(self._path, self.name) as tiff:
                for plane, offset in zip(data, self._offsets[box.slices()[0]], strict=True):
                    tiff.filehandle.seek(int(offset))
                    page = tifffile.TiffPage(tiff, index=0)
                    image = page.asarray(maxworkers=1)
                    if image.ndim == 3:
                        image = self._grey(np.moveaxis(image, page.axes.index("S"), 0))
                    if self._is_shaded:  # each page has a palette of its own
                        image = _palette_of(page, indexed=False).shown(image)
                    plane[...] = image[box.slices()[1:]]
            yield Values(data)

    def _grey(self, channels: Any) -> Any:
        if (channels[1:3] != channels[0]).any():
            raise InputError(f"{self.name} is a stack of colour images. Save it in grey.")
        return channels[0]


def _palette_of(page: Any, indexed: bool) -> Palette:
    return Palette.of((page.colormap.T >> 8).tolist(), indexed)


def tiff_stack(path: str, name: str, band: int | None, indexed: bool) -> Raster | None:
    """The volume in a TIFF file, or None if it holds a single image."""
    with _strictly(path, name) as tiff:
        if tiff.is_geotiff:
            return None
        # GDAL keeps masks and overviews as further pages.
        images = [s for s in tiff.series if not (s.keyframe.is_mask or s.keyframe.is_reduced)]
        series = (images or tiff.series)[0]
        image, axes = series.keyframe, _axes_of_pages(series)
        # A stack that was written page by page has a series for each.
        alike = [other for other in images if other.keyframe.shape == image.shape]
        if not axes and len(alike) <= 1:
            return None
        stacked = _stacked_axis(axes, band)
        is_several = len(alike) < len(images) or (tiff.is_ome and axes and len(alike) > 1)
        is_grey = image.ndim == 2 or image.photometric == tifffile.PHOTOMETRIC.RGB
        if is_several or not is_grey or len(axes.keys() - {stacked}) > 1:
            raise InputError(
                f"{name} holds images of shape {', '.join(str(s.shape) for s in tiff.series[:3])}. "
                "Save one channel of one volume as a stack of equal pages."
            )
        raster: Raster
        is_picture = image.photometric == tifffile.PHOTOMETRIC.PALETTE and not tiff.is_imagej
        palette = _palette_of(image, indexed) if is_picture else None
        if len(alike) == 1 and image.ndim == 2 and not palette and series.dataoffset is not None:
            dtype, planes = series.dtype.newbyteorder(tiff.byteorder), math.prod(axes.values())
            raster = FlatRaster(path, name, (planes, *image.shape), dtype, series.dataoffset)
        else:
            raster = _PagedRaster(
                path, name, [page for part in alike for page in part.pages], palette
            )
        raster.format = "TIFF stack"
        if stacked:
            numbers = np.arange(raster.shape[0]).reshape(tuple(axes.values()))
            chosen = chosen_band(band, axes[stacked], name)
            raster = SomePlanes(raster, numbers.take(chosen, list(axes).index(stacked)).tolist())
            raster.bands = axes[stacked]
        elif called := [_STACKED[axis] for axis in axes if axis in _STACKED]:
            raster.depth_doubt = (
                f"{name} calls its {raster.shape[0]} planes {called[0]}, and they are taken as "
                "the slices of a volume. If they are not, choose one with --band N."
            )
        _take_voxel_size(raster, tiff)
    return raster


def _axes_of_pages(series: Any) -> dict[str, int]:
    """The axes along which pages follow one another, by their letters."""
    axes: dict[str, int] = {}
    for letter, n in zip(series.axes, series.shape, strict=True):
        if letter not in "YXS" and n > 1:
            axes[letter + "'" * len(axes) if letter in axes else letter] = n
    return axes


def _stacked_axis(axes: Mapping[str, int], band: int | None) -> str | None:
    """The axis that `band` chooses along. Many programs call the slices of a volume channels."""
    named = [axis for axis in axes if axis in _STACKED]
    if named and (band is not None or len(axes) > 1 or axes.get("C", math.inf) <= _FEW_CHANNELS):
        return named[-1]
    return None


def take_pixel_size(raster: Raster, path: str) -> None:
    """For a single image without a georeference, the scale that a microscope gave it."""
    with _strictly(path, raster.name) as tiff:
        _take_voxel_size(raster, tiff)


def _take_voxel_size(raster: Raster, tiff: tifffile.TiffFile) -> None:
    """From OME's or ImageJ's description. Other resolution tags are for printing."""
    if tiff.is_ome:
        _take_ome_size(raster, tiff.ome_metadata or "")
        return
    facts = tiff.imagej_metadata or {}
    unit = short_unit(facts.get("unit"))
    if unit == "px" and facts.get("spacing", 1) == 1 and set(tiff.pages.first.resolution) == {1}:
        return  # it says nothing
    if unit in _TRUSTED:
        sides = [1 / per_unit for per_unit in tiff.pages.first.resolution]
        if "spacing" in facts or len(raster.shape) == 3:
            sides.append(abs(facts.get("spacing", 1.0)))
        units = [unit, *(short_unit(facts.get(f"{axis}unit")) or unit for axis in "yz")]
        raster.take_voxel(sides, units[: len(sides)])
    elif unit:
        raster.scale_doubt = (
            f"{raster.name} gives its resolution in {unit!r}, which is seldom a true voxel size. "
            "Lengths are in voxels; give --pixel-size and --unit for others."
        )


def _take_ome_size(raster: Raster, xml: str) -> None:
    pixels = ElementTree.fromstring(xml).find(".//{*}Pixels")
    facts = {} if pixels is None else pixels.attrib
    axes = "XYZ" if len(raster.shape) == 3 or "PhysicalSizeZ" in facts else "XY"
    keys = [f"PhysicalSize{axis}" for axis in axes]
    if facts.keys() & set(keys):
        units = [short_unit(facts.get(f"{k}Unit", "µm")) if k in facts else None for k in keys]
        raster.take_voxel([float(facts.get(key, 1)) for key in keys], units)
