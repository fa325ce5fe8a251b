"""What a file or store holds, in a few bytes, and whether it can be read from here."""

from __future__ import annotations

import hashlib
import os
import tempfile
from pathlib import Path
from typing import Any

from fsspec.core import url_to_fs

from vanhove_tiling.errors import shown
from vanhove_tiling.store import Store

#: Data up to this size are known by their content, and larger ones by their dates and samples.
WHOLE_BYTES = 2**28
SAMPLES = 64
_SAMPLE_BYTES = 2**16
# The names that file systems give to a file's version, the most telling first.
_VERSION_KEYS = ("ETag", "etag", "md5Hash", "generation", "mtime", "LastModified", "last_modified")


def is_scratch(location: str) -> bool:
    """Whether this is a temporary copy that the client made, under a name that is random."""
    return location.startswith(f"{tempfile.gettempdir()}{os.sep}vanhove-")


def stamp(location: str) -> str:
    """A digest that changes when the data at `location` do."""
    if is_scratch(location):
        return _local_stamp(Path(location), exact=True)
    filesystem, path = url_to_fs(location)
    filesystem.invalidate_cache()
    if filesystem.isdir(path) and (header := Store(location).header()) and "id" in header:
        return str(header["id"])
    if "://" not in location:
        return _local_stamp(Path(location), exact=False)
    listing = filesystem.find(path, detail=True) if filesystem.isdir(path) else {}
    files = listing or {path: filesystem.info(path)}
    versions = [(name.removeprefix(path), *_version(files[name])) for name in sorted(files)]
    return hashlib.sha256(repr(versions).encode()).hexdigest()


def _version(info: dict[str, Any]) -> tuple[Any, str]:
    return info.get("size"), next((str(info[key]) for key in _VERSION_KEYS if key in info), "")


def _local_stamp(root: Path, exact: bool) -> str:
    files = sorted(path for path in root.rglob("*") if path.is_file()) if root.is_dir() else [root]
    if exact and len(files) > 1:  # a store's header has an id that is new at each writing
        files = [file for file in files if file.name != "zarr.json"]
    states = [file.stat() for file in files]
    exact = exact or sum(state.st_size for state in states) <= WHOLE_BYTES
    digest = hashlib.sha256()
    for file, state in zip(files, states, strict=True):
        digest.update(f"{file.relative_to(root)} {state.st_size} ".encode())
        if exact:
            with file.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        else:
            digest.update(str(state.st_mtime_ns).encode())
            digest.update(_samples(file, state.st_size) if len(files) == 1 else b"")
    return digest.hexdigest()


def _samples(file: Path, size: int) -> bytes:
    pieces = []
    with file.open("rb") as stream:
        for i in range(SAMPLES):
            stream.seek(i * size // SAMPLES)
            pieces.append(stream.read(_SAMPLE_BYTES))
    return b"".join(pieces)


def why_unreadable(location: str) -> str | None:
    """Why this process cannot read `location`, in words that hold no credential; or None."""
    try:
        filesystem, path = url_to_fs(location)
        filesystem.invalidate_cache()
        if not filesystem.exists(path):
            return "it is not there, or not permitted"
        if "://" not in shown(location) and not os.access(path, os.R_OK):
            return "permission is denied"
        if filesystem.isfile(path):
            with filesystem.open(path, block_size=_SAMPLE_BYTES) as stream:
                stream.read(1)
    except ImportError:
        return "its fsspec driver is not installed"
    except Exception as error:  # each driver has errors of its own, which may quote a signed URL
        return type(error).__name__
    return None
