"""What kind of input a thing is. Tables and layers go by their endings, rasters by content."""

import os
from collections.abc import Mapping
from typing import Any, TypeGuard

from fsspec.core import url_to_fs

from vanhove.readers.locations import suffix_of
from vanhove_tiling.store import Store

_TEXT = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".tab")

PARQUET_SUFFIXES = (".parquet", ".pq")
TABLE_SUFFIXES = (*_TEXT, *(f"{suffix}.gz" for suffix in _TEXT), *PARQUET_SUFFIXES, ".xlsx")
LAYER_SUFFIXES = (
    ".gpkg",
    ".shp",
    ".shp.zip",
    ".geojson",
    ".geojsonl",
    ".json",
    ".fgb",
    ".geoparquet",
)


def is_from(package: str, thing: object) -> bool:
    """Whether the class of `thing`, or a base of it, is from `package`. This imports nothing."""
    return any(cls.__module__.partition(".")[0] == package for cls in type(thing).__mro__)


def is_path(thing: object) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(thing, str | os.PathLike)


def ends_in(thing: object, *suffixes: str) -> bool:
    """Whether `thing` is a path or URL with one of these endings."""
    return is_path(thing) and suffix_of(os.fspath(thing)).endswith(suffixes)


def is_model_file(thing: object) -> bool:
    return ends_in(thing, ".toml")


def may_be_layer(thing: object) -> bool:
    """A Parquet file is a layer if it has geometry, and otherwise a table."""
    return ends_in(thing, *LAYER_SUFFIXES, *PARQUET_SUFFIXES)


def has_columns(thing: object) -> bool:
    """Whether `thing` is a table in memory."""
    is_labelled = isinstance(thing, Mapping) or hasattr(thing, "columns")
    return is_labelled and not is_from("xarray", thing)


def store_header(url: str) -> dict[str, Any] | None:
    """What the tile store at `url` says of itself, if there is one."""
    filesystem, path = url_to_fs(url)
    return Store(url).header() if ends_in(url, ".zarr") or filesystem.isdir(path) else None
