"""What every GeoTIFF that vanhove writes shares."""

from pathlib import Path
from typing import Any

from vanhove_tiling.grid import Box
from vanhove_tiling.window import PixelWindow, Transform


def open_geotiff(path: Path, transform: Transform, crs: str | None, **profile: Any) -> Any:
    """A new GeoTIFF, to be closed by the caller."""
    import rasterio

    placement = {"transform": rasterio.Affine(*transform), "crs": crs}
    options = {"driver": "GTiff", "compress": "deflate", "bigtiff": "if_safer"}
    return rasterio.open(path, "w", **options, **placement, **profile)


def placement_of(window: PixelWindow) -> Transform:
    """An image without a place of its own is written north up, so that it is read back as it is."""
    (height, _), (dy, dx) = window.shape, window.spacing
    return window.transform or (dx, 0.0, 0.0, 0.0, -dy, height * dy)


def rows_and_columns(box: Box[int]) -> tuple[tuple[int, int], ...]:
    """A box as rasterio takes a window."""
    return tuple(zip(box.lo, box.hi, strict=True))
