"""The window of points or shapes as a polygon: from a layer of polygons, or from a mask."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from vanhove.readers.kinds import ends_in
from vanhove.readers.locations import located
from vanhove.readers.polygons import Polygons
from vanhove.readers.rasters.formats import file_raster
from vanhove.readers.rasters.mask import RasterMask
from vanhove.readers.units import parse_crs
from vanhove_tiling.errors import InputError
from vanhove_tiling.masks import MaskSource

MAX_MASK_PIXELS = 2**28
_MASK_SUFFIXES = (".tif", ".tiff", ".vrt", ".png", ".npy")


def outline_of(window: Any, layer: str | None) -> Polygons:
    """The polygons that the option `window` states."""
    if ends_in(window, *_MASK_SUFFIXES):
        window = RasterMask(file_raster(*located(window), {}), {})
    if isinstance(window, MaskSource):
        return Polygons(_pixels_of(window), parse_crs(None, window.window.crs))
    return Polygons.read(window, layer)


def _pixels_of(mask: MaskSource) -> Any:
    """The set of a mask, as polygons along the sides of its pixels."""
    from rasterio import Affine, features

    if mask.window.ndim != 2 or mask.window.extent.size > MAX_MASK_PIXELS:
        raise InputError(
            f"A mask that serves as a window is planar, with at most {MAX_MASK_PIXELS:,} pixels. "
            f"Coarsen {mask.name}, or give polygons."
        )
    pixels = mask.to_numpy()
    patches = features.shapes(
        pixels.view(np.uint8), pixels, transform=Affine(*mask.window.placement)
    )
    return np.array([shapely.geometry.shape(patch) for patch, _ in patches], object)
