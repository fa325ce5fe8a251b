"""`vanhove.tile`."""

from __future__ import annotations

import os
from typing import Any, Unpack

from vanhove.engine.core import Engine
from vanhove.options import Options, split
from vanhove.readers import opening
from vanhove.readers.locations import absolute
from vanhove.writers.outputs import PathLike
from vanhove.writers.stores import write_store
from vanhove_tiling.source import Source
from vanhove_tiling.store import Store


def tile(
    data: Any,
    /,
    output: PathLike,
    *,
    halo: float | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Source:
    """Write data as a tile store, in parallel, and return the store as a source.

    Args:
        data: A source, or anything that `vanhove.open` takes.
        output: The path of the store, by custom ending in .zarr.
        halo: The overlap to store around each tile of a mask: 64 pixels by default, or 16 voxels.
            A statistic that reaches farther still works, but reads the neighbouring tiles too.
        overwrite: Whether to replace a tile store that is there. Nothing else is ever replaced.
        **options: As for `vanhove.measure`.
    """
    read, run = split(options)
    source = opening.open(data, **read)
    with Engine.start(run) as engine:
        write_store(engine, source, Store(absolute(os.fspath(output))), halo, overwrite)
    return opening.open(output)
