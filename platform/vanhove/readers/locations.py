"""Paths and URLs: how workers find them, and how messages name them."""

from __future__ import annotations

import tempfile
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from fsspec.core import url_to_fs

from vanhove_tiling.errors import InputError, shown

__all__ = ["absolute", "existing", "is_local", "local_copy", "matches", "shown", "suffix_of"]


def is_local(url: str) -> bool:
    return "://" not in url


def absolute(location: str) -> str:
    """A location that means the same to every worker, whatever its working folder."""
    location = location.removeprefix("file://")
    return str(Path(location).expanduser().absolute()) if is_local(location) else location


def suffix_of(url: str) -> str:
    """The end of a location's path in lower case, to test for a suffix."""
    return (url if is_local(url) else urlsplit(url).path).rstrip("/").lower()


def existing(location: str) -> str:
    """The absolute form of a location at which there is something."""
    url = absolute(location)
    try:
        filesystem, path = url_to_fs(url)
    except (ImportError, ValueError) as error:
        raise InputError(
            f"{shown(location)} cannot be reached: {error}. Install its fsspec driver."
        ) from error
    if not filesystem.exists(path):
        raise InputError(f"{shown(location)} does not exist, or cannot be seen. Check the path.")
    return url


def matches(location: str) -> list[str]:
    """The locations that a pattern with * stands for; none if it is no pattern."""
    if "*" not in shown(location):
        return []
    filesystem, path = url_to_fs(absolute(location))
    found = filesystem.glob(path)
    return list(found if is_local(location) else map(filesystem.unstrip_protocol, found))


def local_copy(url: str) -> str:
    """A path for libraries that cannot read a URL. A copy lasts as long as the process."""
    if is_local(url):
        return url
    filesystem, path = url_to_fs(url)
    folder = Path(tempfile.mkdtemp(dir=_downloads().name))
    name = Path(urlsplit(url).path).name
    filesystem.get_file(path, str(folder / name))
    if name.lower().endswith(".shp"):  # a shapefile is several files
        for companion in filesystem.glob(f"{path[:-3]}*"):
            filesystem.get_file(companion, str(folder / Path(companion).name))
    return str(folder / name)


@cache
def _downloads() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="vanhove-")
