"""`vanhove.simulate`."""

from __future__ import annotations

import os
from typing import Any, Unpack

from vanhove.commands.tile import tile
from vanhove.options import RunOptions, given
from vanhove.readers import opening
from vanhove.writers.masks import IMAGE_SUFFIXES, write_image
from vanhove.writers.outputs import Output, PathLike
from vanhove_estimators.boolean.model import BooleanMask
from vanhove_tiling.errors import InputError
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
        output: A .zarr path for a tile store, which is written in parallel; or a .tif, .npy or .png
            path, which one process writes.
        seed: In place of the model file's seed.
        overwrite: Whether to replace what is at `output`.
        **options: `tile`, `memory`, `cluster`, `workers`, `client` and `progress`.
    """
    given(options, RunOptions)
    if seed is not None and isinstance(model, Source):
        raise InputError("A realisation has its seed already. Give the seed to sample().")
    source = opening.open(model, seed=seed)
    if not isinstance(source, BooleanMask):
        raise InputError(
            f"{source.name} is not a model. Give a model file, or store data with `vanhove tile`."
        )
    if os.fspath(output).rstrip("/").lower().endswith(".zarr"):
        return tile(source, output, overwrite=overwrite, **options)
    image = Output.checked(output, overwrite, (".zarr", *IMAGE_SUFFIXES))
    write_image(source, image, options.get("progress"))
    return opening.open(output)
