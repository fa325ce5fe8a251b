"""The container of every tile store: a Zarr v3 group that says when it is complete.

Chunks are written and read directly, since Zarr would answer a lost chunk with its fill value, and
since its event loop would make threads take turns.
"""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from vanhove_tiling.errors import InputError, shown

FORMAT = 1
_KEY = "vanhove"
_REWRITE = "Write the store again: vanhove tile INPUT -o STORE --overwrite."


@dataclass(frozen=True, repr=False)
class Folder:
    """Files under `url`, which is a path or any URL that fsspec knows."""

    url: str

    def put(self, key: str, data: bytes) -> None:
        """Write one file whole or not at all, so that a task can be repeated."""
        with self._reached() as (filesystem, root):
            if not isinstance(filesystem, LocalFileSystem):  # object stores are atomic already
                filesystem.pipe_file(f"{root}/{key}", data)
                return
        path = Path(root, key)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}.partial")
        try:
            partial.write_bytes(data)
            partial.replace(path)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise

    def find(self, key: str) -> bytes | None:
        """The content of a file, or None if there is none."""
        with self._reached() as (filesystem, root):
            try:
                return bytes(filesystem.cat_file(f"{root}/{key}"))
            except (FileNotFoundError, NotADirectoryError):
                return None

    def names(self) -> list[str]:
        """What lies directly in the folder."""
        with self._reached() as (filesystem, root):
            filesystem.invalidate_cache()
            entries = filesystem.ls(root, detail=False) if filesystem.isdir(root) else []
        names = (entry.rstrip("/") for entry in entries)
        return [name.rpartition("/")[2] for name in names if name != root.rstrip("/")]

    def is_file(self) -> bool:
        with self._reached() as (filesystem, root):
            return bool(filesystem.isfile(root))

    def inside(self, name: str) -> Folder:
        path, mark, query = self.url.partition("?") if "://" in self.url else (self.url, "", "")
        return Folder(f"{path.rstrip('/')}/{name}{mark}{query}")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({shown(self.url)!r})"

    @contextmanager
    def _reached(self) -> Iterator[tuple[Any, str]]:
        """The file system and the path in it. A driver's errors lose any URL that they quote."""
        try:
            yield url_to_fs(self.url)
        except Exception as error:
            if "://" not in self.url:
                raise
            words = " ".join(map(shown, str(error).split())).rstrip(".")
            raise InputError(
                f"{shown(self.url)} cannot be reached: {words or type(error).__name__}. "
                "Check the address, the credentials and that its fsspec driver is installed."
            ) from None


class Store(Folder):
    """A tile store."""

    def header(self) -> dict[str, Any] | None:
        """What the store says of itself, or None where there is no tile store."""
        document = self.find("zarr.json")
        try:
            return None if document is None else dict(json.loads(document)["attributes"][_KEY])
        except KeyError:
            return None
        except (ValueError, TypeError) as error:
            raise self.damaged("its zarr.json cannot be read") from error

    def complete_header(self) -> dict[str, Any]:
        """The header of a store that this version can read whole."""
        header = self.header()
        if header is None:
            raise InputError(f"{shown(self.url)} is not a tile store. Write one with vanhove tile.")
        if header.get("format") != FORMAT:
            raise InputError(
                f"{shown(self.url)} has tile store format {header.get('format')}, and this "
                f"vanhove reads format {FORMAT}. Upgrade vanhove."
            )
        if not header.get("complete"):
            raise InputError(
                f"The tile store {shown(self.url)} is incomplete: its writing was interrupted, "
                "or is still under way. Run the same vanhove tile command again to resume a "
                "mask, or start anew with --overwrite."
            )
        return header

    def create(self, header: dict[str, Any], overwrite: bool) -> None:
        """Start a store, which stays incomplete until `finish`."""
        if self.is_file() or self.names():
            old = self.header()
            if old is None:
                raise InputError(
                    f"{shown(self.url)} exists and is not a tile store, so it is left alone. "
                    "Choose another output, or remove it yourself."
                )
            if not overwrite:
                raise InputError(
                    f"{shown(self.url)} exists. Choose another output, or give --overwrite."
                )
            self._write_header({**old, "complete": False})
            # The header goes last, so that whatever an interruption leaves can be overwritten.
            for name in set(self.names()) - {"zarr.json"}:
                with self._reached() as (filesystem, root):
                    filesystem.rm(f"{root}/{name}", recursive=True)
        # The id tells a checkpoint that the store was written anew.
        self._write_header({"format": FORMAT, "complete": False, "id": uuid.uuid4().hex, **header})

    def annotate(self, **facts: Any) -> None:
        """Add to the header."""
        self._write_header({**(self.header() or {}), **facts})

    def finish(self, **facts: Any) -> None:
        """Mark the store as complete, with what only the whole pass could tell."""
        self.annotate(**facts, complete=True)

    def get(self, key: str) -> bytes:
        data = self.find(key)
        if data is None:
            raise self.damaged(f"the chunk {key} is missing")
        return data

    def is_at(self, url: str) -> bool:
        own, other = (u.rstrip("/") if "://" in u else os.path.realpath(u) for u in (self.url, url))
        return own == other

    def damaged(self, fault: str) -> InputError:
        return InputError(f"The tile store {shown(self.url)} is damaged: {fault}. {_REWRITE}")

    def _write_header(self, header: dict[str, Any]) -> None:
        group = {"zarr_format": 3, "node_type": "group", "attributes": {_KEY: header}}
        self.put("zarr.json", json.dumps(group, indent=2).encode())


def scratch_store(kind: str) -> Store:
    """A new store in a temporary folder, which goes when the store and all its copies have."""
    folder = tempfile.mkdtemp(prefix=f"vanhove-{kind}-")
    store = Store(str(Path(folder) / "store"))
    weakref.finalize(store, shutil.rmtree, folder, ignore_errors=True)
    store.create({"kind": kind}, overwrite=False)
    return store
