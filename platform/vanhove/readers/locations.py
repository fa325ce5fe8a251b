"""Paths and URLs: how workers find them, and how messages name them."""

from __future__ import annotations

import itertools
import os
import re
import tempfile
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fsspec.core import url_to_fs

from vanhove_tiling.errors import InputError, shown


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


def natural_order(name: str) -> list[Any]:
    """A key under which slice2 comes before slice10."""
    return [int(part) if i % 2 else part.lower() for i, part in enumerate(re.split(r"(\d+)", name))]


def located(location: str | os.PathLike[str]) -> tuple[str, str]:
    """A location that exists: as workers find it, and as messages name it."""
    return existing(os.fspath(location)), shown(os.fspath(location))


def counted_in(names: Sequence[str]) -> list[int]:
    """Of the numbers in files' names, the first that differs among them; none if none does."""
    columns = zip(*(natural_order(name)[1::2] for name in names), strict=False)
    return list(next((column for column in columns if len(set(column)) > 1), ()))


def numbering_gap(names: Sequence[str]) -> str | None:
    """Where the numbers that count these files skip some, as words for a message."""
    steps = [b - a for a, b in itertools.pairwise(counted_in(names))]
    if not (steps and 0 < min(steps) < max(steps)):
        return None
    gap = next(i for i, step in enumerate(steps) if step > min(steps))
    return f"skip from {names[gap]} to {names[gap + 1]}"


def hold_at_least(locations: Iterable[str], size: int) -> bool:
    """Whether local files and folders have so many bytes. It looks no further than it must."""
    paths = (p for top in map(Path, locations) for p in itertools.chain([top], top.rglob("*")))
    totals = itertools.accumulate(path.stat().st_size for path in paths)
    return any(total >= size for total in totals)


def unreadable(name: str, fault: object) -> InputError:
    detail = str(fault).strip().rstrip(".").splitlines()[0] if str(fault).strip() else "no data"
    return InputError(
        f"{name} cannot be read: {detail}. The file may be truncated or damaged; "
        "copy or export it again."
    )
