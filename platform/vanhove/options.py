"""The keywords that every function on data shares. Each is also an option of the commands."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict, cast

from vanhove.engine.options import RunOptions
from vanhove_tiling.errors import InputError, unknown, whole
from vanhove_tiling.source import Source


class ReadOptions(TypedDict, total=False):
    """How to read an input; `vanhove.open` describes each."""

    phase: float | Sequence[float] | None
    threshold: float | None
    band: int | None
    nodata: float | str | None
    pixel_size: float | Sequence[float] | None
    unit: str | None
    window: Any
    window_layer: str | None
    layer: str | None
    shape: Sequence[int] | None
    dtype: str | None
    columns: str | Sequence[str] | None
    crs: str | None
    outside: str | None
    seed: int | None


class Options(ReadOptions, RunOptions, total=False):
    """How to read an input, and where to work on it."""


def given(options: Mapping[str, Any], allowed: type) -> dict[str, Any]:
    """The options that are set, all of which must be keys of the `allowed` kind."""
    for name in options.keys() - allowed.__annotations__.keys():
        raise unknown("option", name, allowed.__annotations__)
    return {name: value for name, value in options.items() if value is not None}


def is_polygonal(window: object) -> bool:
    """Whether the option `window` is a file or an object with a shape, and not a list of bounds."""
    is_path = isinstance(window, str | os.PathLike)
    return is_path or hasattr(window, "geom_type") or isinstance(window, Source)


def refuse(
    options: Mapping[str, Any], names: Iterable[str], what: str, cure: str = "Leave it out."
) -> None:
    """Raise if any of `names` is set, since it would otherwise be ignored in silence."""
    for name in names:
        if options.get(name) is not None:
            raise InputError(f"The option {name} does not apply to {what}. {cure}")


def split(options: Options) -> tuple[ReadOptions, RunOptions]:
    chosen = given(options, Options)
    read = {name: chosen.pop(name) for name in ReadOptions.__annotations__ if name in chosen}
    return cast("ReadOptions", read), cast("RunOptions", chosen)


def seed_of(options: Mapping[str, Any]) -> int:
    """The seed of an analysis's own random numbers."""
    return whole("seed", options.get("seed") or 0, 0)
