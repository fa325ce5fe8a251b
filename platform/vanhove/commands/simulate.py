"""`vanhove.simulate`."""

from __future__ import annotations

from typing import Any, Unpack

from vanhove.commands.tile import tile
from vanhove.engine.core import Engine
from vanhove.engine.options import RunOptions
from vanhove.options import given, refuse
from vanhove.readers import opening
from vanhove.readers.kinds import ends_in
from vanhove.writers.masks import IMAGE_SUFFIXES, write_image
from vanhove.writers.outputs import Output, PathLike
from vanhove.writers.stores import point_batches
from vanhove.writers.tables import ROW_SUFFIXES, write_table
from vanhove_tiling.errors import InputError
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.points import PointSource
from vanhove_tiling.source import Source


def simulate(
    model: Any,
    /,
    output: PathLike,
    *,
    seed: int | None = None,
    overwrite: bool = False,
    **options: Unpack[RunOptions],
) -> Source:
    """Write a realisation of a model to disk, and return it as a source.

    Args:
        model: The path of a model file, or what a model's `sample` returns.
        output: A .zarr path for a tile store; or a file, which one process writes: .tif, .npy or
            .png for a mask, .csv or .parquet for points, .gpkg, .fgb or .parquet for shapes.
        seed: In place of the model file's seed.
        overwrite: Whether to replace what is at `output`.
        **options: Those of the run, such as `tile` and `cluster`.
    """
    given(options, RunOptions)
    if seed is not None and isinstance(model, Source):
        raise InputError("A realisation has its seed already. Give the seed to sample().")
    source = opening.open(model, seed=seed)
    if source.model is None:
        raise InputError(
            f"{source.name} is not a model. Give a model file, or store data with `vanhove tile`."
        )
    if source.kind != "frames" and ends_in(output, ".zarr"):
        return tile(source, output, overwrite=overwrite, **options)
    parallel = ("checkpoint", "dry_run", "cluster", "client", "max_workers", "worker_timeout")
    refuse(options, parallel, "an output that one process writes", "End the output in .zarr.")
    if isinstance(source, MaskSource):
        image = Output.checked(output, overwrite, (".zarr", *IMAGE_SUFFIXES))
        write_image(source, image, options.get("progress"))
        return opening.open(output)
    if isinstance(source, PointSource):
        table = Output.checked(output, overwrite, (".zarr", *ROW_SUFFIXES))
        write_table(table, (points.columns() for points in point_batches(Engine(), source)))
    elif source.kind == "shapes":
        from vanhove.writers.shapes import write_shape_file

        write_shape_file(source, output, overwrite)
    else:
        from vanhove.writers.frames import write_frames

        write_frames(source, output, overwrite)
    return source
