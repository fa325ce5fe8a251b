"""Volumes saved as the pages of one TIFF file."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import tifffile

from vanhove.readers.flat import FlatRaster
from vanhove.readers.raster import Georeference, Raster, Values, unreadable
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box

_MICRONS = ("micron", "microns", "um", "µm", "μm", "\\u00B5m")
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
        with tifffile.TiffFile(path) as tiff:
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


def _take_voxel_size(raster: Raster, tiff: tifffile.TiffFile) -> None:
    """From ImageJ's description. Other resolution tags are for printing."""
    facts = tiff.imagej_metadata or {}
    unit = "µm" if facts.get("unit") in _MICRONS else facts.get("unit")
    if unit in _TRUSTED:
        dx, dy = (1 / per_unit for per_unit in tiff.pages.first.resolution)
        depth = abs(facts.get("spacing", 1.0))
        raster.georeference = Georeference((dx, 0, 0, 0, dy, 0), unit=unit, depth=depth)
    elif unit not in (None, "pixel", "pixels"):
        raster.scale_doubt = (
            f"{raster.name} gives its resolution in {unit!r}, which is seldom a true voxel size. "
            "Lengths are in voxels; give --pixel-size and --unit for others."
        )
