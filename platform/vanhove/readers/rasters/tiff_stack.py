"""Volumes saved as the pages of one TIFF file."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import fsspec
import numpy as np
import tifffile

from vanhove.readers.locations import unreadable
from vanhove.readers.rasters.flat import FlatRaster
from vanhove.readers.rasters.raster import Georeference, Raster, Values
from vanhove.readers.units import short_unit
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box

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
    def __init__(self, path: str, name: str, pages: Sequence[Any]) -> None:
        self._path, self.name = path, name
        first = pages[0].keyframe
        self.shape, self.dtype = (len(pages), *first.shape), first.dtype
        self.chunks = (1, *first.shape)
        # Finding a page by its number means walking through all before it.
        self._offsets = np.array([page.offset for page in pages])

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for box in boxes:
            data = np.empty(box.shape, self.dtype)
            with _strictly(self._path, self.name) as tiff:
                for plane, offset in zip(data, self._offsets[box.slices()[0]], strict=True):
                    tiff.filehandle.seek(int(offset))
                    page = tifffile.TiffPage(tiff, index=0)
                    plane[...] = page.asarray(maxworkers=1)[box.slices()[1:]]
            yield Values(data)


def tiff_stack(path: str, name: str) -> Raster | None:
    """The volume in a TIFF file, or None if it holds a single image."""
    with _strictly(path, name) as tiff:
        if tiff.is_geotiff:
            return None
        series = tiff.series[0]
        image = series.keyframe.shape
        # A stack that was written page by page has a series for each.
        alike = [other for other in tiff.series if other.keyframe.shape == image]
        if series.shape == image and len(alike) == 1:
            return None
        planes = [n for n in series.shape[: -len(image)] if n > 1]
        if len(image) != 2 or len(planes) > 1 or len(alike) < len(tiff.series):
            raise InputError(
                f"{name} holds images of shape {', '.join(str(s.shape) for s in tiff.series[:3])}. "
                "Save one channel of one volume as a stack of equal pages."
            )
        raster: Raster
        if len(alike) == 1 and series.dataoffset is not None:
            dtype = series.dtype.newbyteorder(tiff.byteorder)
            raster = FlatRaster(path, name, (*planes, *image), dtype, series.dataoffset)
        else:
            raster = _PagedRaster(path, name, [page for part in alike for page in part.pages])
        raster.format = "TIFF stack"
        _take_voxel_size(raster, tiff)
    return raster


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
    if unit in _TRUSTED:
        dx, dy = (1 / per_unit for per_unit in tiff.pages.first.resolution)
        depth = abs(facts.get("spacing", 1.0))
        raster.georeference = Georeference((dx, 0, 0, 0, dy, 0), unit=unit, depth=depth)
    elif unit not in (None, "pixel", "pixels"):
        raster.scale_doubt = (
            f"{raster.name} gives its resolution in {unit!r}, which is seldom a true voxel size. "
            "Lengths are in voxels; give --pixel-size and --unit for others."
        )


def _take_ome_size(raster: Raster, xml: str) -> None:
    pixels = ElementTree.fromstring(xml).find(".//{*}Pixels")
    facts = {} if pixels is None else pixels.attrib
    axes = "XYZ"[: len(raster.shape)]
    units = {short_unit(facts.get(f"PhysicalSize{axis}Unit", "µm")) for axis in axes}
    sides = [float(facts[key]) for axis in axes if (key := f"PhysicalSize{axis}") in facts]
    if len(sides) == len(axes) and len(units) == 1:
        transform = (sides[0], 0, 0, 0, sides[1], 0)
        raster.georeference = Georeference(transform, unit=units.pop(), depth=sides[-1])
    elif sides:
        raster.scale_doubt = (
            f"{raster.name} does not give all sides of its voxels in one unit. "
            "Lengths are in voxels; give --pixel-size and --unit for others."
        )
