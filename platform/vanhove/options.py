"""The keywords that every function on data shares. Each is also an option of the commands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, cast

from vanhove_tiling.errors import unknown


class ReadOptions(TypedDict, total=False):
    """How to read an input; `vanhove.open` describes each."""

    phase: float | Sequence[float] | None
    threshold: float | None
    band: int | None
    nodata: float | str | None
    pixel_size: float | Sequence[float] | None
    unit: str | None
    window: Any
    seed: int | None


class RunOptions(TypedDict, total=False):
    """Where and in what pieces to work. None of these changes a result."""

    #: The side of a tile: one number, or one an axis in x, y, z order. Pixels for masks.
    tile: float | Sequence[float] | None
    #: The budget for one tile, in bytes or as text such as "512MiB".
    memory: int | str | None
    #: "threads", "local", or the address of a Dask scheduler.
    cluster: str | None
    #: How many threads or worker processes. The default is one a core.
    workers: int | None
    #: A `distributed.Client`, in place of `cluster`.
    client: Any
    #: Whether to show a progress bar. The default is to show one on a terminal.
    progress: bool | None


class Options(ReadOptions, RunOptions, total=False):
    """How to read an input, and where to work on it."""


def given(options: Mapping[str, Any], allowed: type) -> dict[str, Any]:
    """The options that are set, all of which must be keys of the `allowed` kind."""
    for name in options.keys() - allowed.__annotations__.keys():
        raise unknown("option", name, allowed.__annotations__)
    return {name: value for name, value in options.items() if value is not None}


def split(options: Options) -> tuple[ReadOptions, RunOptions]:
    chosen = given(options, Options)
    read = {name: chosen.pop(name) for name in ReadOptions.__annotations__ if name in chosen}
    return cast("ReadOptions", read), cast("RunOptions", chosen)
