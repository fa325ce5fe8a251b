"""Whole masks written out: into a tile store in parallel, or into one image file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from vanhove.engine.core import Engine
from vanhove.engine.executors import Reduction, check_not_abandoned
from vanhove.engine.identity import identity
from vanhove.engine.plan import Plan
from vanhove.engine.progress import progress_bar
from vanhove.writers.geotiff import open_geotiff, placement_of, rows_and_columns
from vanhove.writers.outputs import Output
from vanhove_estimators.masks.lattice import PACKED_WORKSPACE
from vanhove_tiling.arrays import Flags
from vanhove_tiling.errors import InputError, whole
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.mask_store import DEFAULT_HALO, MaskChunks
from vanhove_tiling.masks import MaskSource, MaskTile, Planes
from vanhove_tiling.store import Store
from vanhove_tiling.window import PixelWindow

IMAGE_SUFFIXES = (".tif", ".tiff", ".npy", ".png")
MAX_PNG_PIXELS = 2**29
_SLAB_PIXELS = 2**24
_GEOTIFF_TILE = 512


@dataclass(frozen=True)
class _WriteRun:
    """Writes the tiles of a run, and counts. Without `chunks` it only reads, for a dry run."""

    plan: Plan
    chunks: MaskChunks | None
    resuming: bool = False

    def __call__(self, run: range) -> Counter[str]:
        counts: Counter[str] = Counter()
        for number in run:
            check_not_abandoned()
            kept = self._kept(number)
            tile = kept or self._written(number)
            counts.update({name: int(n.sum()) for name, n in tile.pixel_counts.items()})
            counts["reused"] += kept is not None
        return counts

    def _kept(self, number: int) -> MaskTile | None:
        """A tile that an earlier run stored. Its checksum is the proof that it was finished."""
        if not self.resuming or self.chunks is None:
            return None
        plan, index = self.plan, self.plan.tiles.index(number)
        try:
            planes = self.chunks.read(index)
        except InputError:
            return None
        window = cast("PixelWindow", plan.source.window)
        return MaskTile(planes, plan.tiles[index], plan.halo, plan.blocks, window)

    def _written(self, number: int) -> MaskTile:
        (tile,) = self.plan.read([number])
        assert isinstance(tile, MaskTile)
        if self.chunks is not None:
            self.chunks.write(self.plan.tiles.index(number), Planes(tile.foreground, tile.valid))
        return tile


def _added(counts: Sequence[Counter[str]]) -> Counter[str]:
    total: Counter[str] = Counter()
    for part in counts:
        total.update(part)
    return total


def write_mask_store(
    engine: Engine, source: MaskSource, store: Store, halo: object, overwrite: bool
) -> None:
    """Write every tile with its halo. The store opens only once all of them are there.

    A store that the same work left unfinished is its own checkpoint, and is resumed.
    """
    window, label = source.window, "Writing tiles"
    reach = whole("halo", DEFAULT_HALO[window.ndim] if halo is None else halo, 0)
    halos = tuple(min(reach, n) for n in window.shape)
    plan = engine.plan(source, halos, PACKED_WORKSPACE)
    if engine.is_dry:
        engine.reduce(Reduction(_WriteRun(plan, None), plan.runs, _added), label)
    chunks, origin = MaskChunks(store, plan.tiles, halos), identity(plan)
    old = store.header() or {}
    is_wanted_again = not old.get("complete") or engine.checkpoint is not None
    resuming = old.get("origin") == origin and is_wanted_again
    if not resuming:
        chunks.create(window, overwrite)
        store.annotate(origin=origin)
    job = _WriteRun(plan, chunks, resuming)
    census = engine.reduce(Reduction(job, plan.runs, _added, writes=(store.url,)), label)
    plan.source.review(census)
    store.finish(
        counts={name: census[name] for name in ("pixels", "foreground")},
        warnings=list(source.warnings),
        run={"tiles": len(plan.tiles), "tiles_reused": census["reused"]},
    )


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
) -> Iterator[tuple[Box[int], Flags]]:
    """The mask in boxes of `side`, or else in slabs along its first axis."""
    shape = source.window.shape
    rows = max(1, _SLAB_PIXELS * shape[0] // source.window.extent.size)
    grid = Grid(source.window.extent, side or (rows, *shape[1:]))
    with progress_bar("Writing", len(grid), progress) as advance:
        for box in grid:
            yield box, source.read(box).foreground.cropped(box).unpack()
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
    height, width = window.shape
    profile = {"height": height, "width": width, "count": 1, "dtype": "uint8", "nbits": 1}
    tiles = {"tiled": True, "blockxsize": _GEOTIFF_TILE, "blockysize": _GEOTIFF_TILE}
    with open_geotiff(path, placement_of(window), window.crs, **profile, **tiles) as image:
        image.update_tags(length_unit=window.unit)
        for box, pixels in _pieces(source, progress, (8 * _GEOTIFF_TILE,) * 2):
            image.write(pixels.view(np.uint8), 1, window=rows_and_columns(box))
