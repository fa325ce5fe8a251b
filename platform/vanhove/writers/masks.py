"""Whole masks written out: into a tile store in parallel, or into one image file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vanhove.engine.core import Engine
from vanhove.engine.progress import progress_bar
from vanhove.writers.maps import open_geotiff
from vanhove.writers.outputs import Output
from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.masks.lattice import PACKED_WORKSPACE
from vanhove_estimators.statistic import Findings
from vanhove_tiling.errors import InputError, whole
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.mask_store import DEFAULT_HALO, MaskChunks
from vanhove_tiling.masks import MaskSource, MaskTile, Planes
from vanhove_tiling.source import Sums
from vanhove_tiling.store import Store
from vanhove_tiling.window import PixelWindow

IMAGE_SUFFIXES = (".tif", ".tiff", ".npy", ".png")
MAX_PNG_PIXELS = 2**29
_SLAB_PIXELS = 2**24
_GEOTIFF_TILE = 512


@dataclass(frozen=True)
class _StoreTiles:
    """Writing as a statistic, so that it gets the engine's tiles, clusters and census."""

    chunks: MaskChunks

    def halo(self, window: PixelWindow) -> tuple[int, ...]:
        return self.chunks.halo

    def measure(self, tile: MaskTile) -> Sums:
        index = self.chunks.tiles.overlapping(tile.core).lo
        self.chunks.write(index, Planes(tile.foreground, tile.valid))
        return {}

    def finish(self, blocks: BlockSums) -> Findings:
        return {}


def write_mask_store(
    engine: Engine, source: MaskSource, store: Store, halo: object, overwrite: bool
) -> None:
    """Write every tile with its halo. The store opens only once all of them are there."""
    window = source.window
    reach = whole("halo", DEFAULT_HALO[window.ndim] if halo is None else halo, 0)
    halos = tuple(min(reach, n) for n in window.shape)
    plan = engine.plan(source, halos, PACKED_WORKSPACE)
    chunks = MaskChunks(store, plan.tiles, halos)
    chunks.create(window, overwrite)
    done = engine.run(plan, _StoreTiles(chunks), "Writing tiles")
    counts = {name: done.census[name] for name in ("pixels", "foreground")}
    store.finish(counts=counts, warnings=list(source.warnings))


def write_image(source: MaskSource, output: Output, progress: bool | None) -> None:
    """Write a mask without holes as 0 and 1, a slab at a time."""
    window = source.window
    if output.suffix == ".png" and (window.ndim == 3 or window.extent.size > MAX_PNG_PIXELS):
        raise InputError(
            f"A PNG holds one plane of up to {MAX_PNG_PIXELS:,} pixels. "
            "End the output in .tif or .zarr."
        )
    with output.staged() as path:
        if output.suffix == ".npy":
            _write_npy(path, source, progress)
        elif output.suffix == ".png":
            import imagecodecs

            path.write_bytes(imagecodecs.png_encode(source.to_numpy().view(np.uint8) * 255))
        elif window.ndim == 3:
            _write_stack(path, source, progress)
        else:
            _write_geotiff(path, source, progress)


def _pieces(
    source: MaskSource, progress: bool | None, side: tuple[int, ...] | None = None
) -> Iterator[tuple[Box[int], NDArray[np.bool_]]]:
    """The mask in boxes of `side`, or else in slabs along its first axis."""
    shape = source.window.shape
    rows = max(1, _SLAB_PIXELS * shape[0] // source.window.extent.size)
    grid = Grid(source.window.extent, side or (rows, *shape[1:]))
    with progress_bar("Writing", len(grid), progress) as advance:
        for index in Box.of_shape(grid.shape).indices():
            yield grid[index], source.read(grid[index]).foreground.cropped(grid[index]).unpack()
            advance()


def _write_npy(path: Path, source: MaskSource, progress: bool | None) -> None:
    header = {"descr": "|b1", "fortran_order": False, "shape": source.window.shape}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for _, pixels in _pieces(source, progress):
            file.write(pixels.tobytes())


def _write_stack(path: Path, source: MaskSource, progress: bool | None) -> None:
    import tifffile

    window = source.window
    dz, dy, dx = window.spacing
    tifffile.imwrite(
        path,
        (plane.view(np.uint8) for _, slab in _pieces(source, progress) for plane in slab),
        shape=window.shape,
        dtype="uint8",
        imagej=True,
        compression="zlib",
        resolution=(1 / dx, 1 / dy),
        metadata={"axes": "ZYX", "spacing": dz, "unit": window.unit.replace("µ", "u")},
    )


def _write_geotiff(path: Path, source: MaskSource, progress: bool | None) -> None:
    window = source.window
    (height, width), (dy, dx) = window.shape, window.spacing
    north_up = (dx, 0.0, 0.0, 0.0, -dy, height * dy)
    profile = {"height": height, "width": width, "count": 1, "dtype": "uint8", "nbits": 1}
    tiles = {"tiled": True, "blockxsize": _GEOTIFF_TILE, "blockysize": _GEOTIFF_TILE}
    with open_geotiff(path, north_up, None, **profile, **tiles) as image:
        image.update_tags(length_unit=window.unit)
        for box, pixels in _pieces(source, progress, (8 * _GEOTIFF_TILE,) * 2):
            image.write(pixels.view(np.uint8), 1, window=tuple(zip(box.lo, box.hi, strict=True)))
