"""The container of every tile store: a Zarr v3 group that says when it is complete.

Chunks are written and read directly, since Zarr would answer a lost chunk with its fill value, and
since its event loop would make threads take turns.
"""

from __future__ import annotations

import json
import os
import uuid
from dataclasses import dataclass
from typing import Any

from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from vanhove_tiling.errors import InputError

FORMAT = 1
_KEY = "vanhove"
_REWRITE = "Write the store again: vanhove tile INPUT -o STORE --overwrite."


@dataclass(frozen=True)
class Store:
    """A tile store at `url`, which is a path or any URL that fsspec knows."""

    url: str

    def header(self) -> dict[str, Any] | None:
        """What the store says of itself, or None where there is no tile store."""
        filesystem, root = url_to_fs(self.url)
        try:
            header = json.loads(filesystem.cat_file(f"{root}/zarr.json"))["attributes"][_KEY]
        except (FileNotFoundError, NotADirectoryError, KeyError):
            return None
        except (ValueError, TypeError) as error:
            raise self.damaged("its zarr.json cannot be read") from error
        return dict(header)

    def complete_header(self) -> dict[str, Any]:
        """The header of a store that this version can read whole."""
        header = self.header()
        if header is None:
            raise InputError(f"{self.url} is not a tile store. Write one with vanhove tile.")
        if header.get("format") != FORMAT:
            raise InputError(
                f"{self.url} has tile store format {header.get('format')}, and this vanhove reads "
                f"format {FORMAT}. Upgrade vanhove."
            )
        if not header.get("complete"):
            raise InputError(
                f"The tile store {self.url} is incomplete: its writing was interrupted, or is "
                f"still under way. {_REWRITE}"
            )
        return header

    def create(self, header: dict[str, Any], overwrite: bool) -> None:
        """Start a store, which stays incomplete until `finish`."""
        filesystem, root = url_to_fs(self.url)
        if filesystem.exists(root) and (filesystem.isfile(root) or filesystem.ls(root)):
            old = self.header()
            if old is None:
                raise InputError(
                    f"{self.url} exists and is not a tile store, so it is left alone. "
                    "Choose another output, or remove it yourself."
                )
            if not overwrite:
                raise InputError(f"{self.url} exists. Choose another output, or give --overwrite.")
            self._write_header({**old, "complete": False})
            # The header goes last, so that whatever an interruption leaves can be overwritten.
            for entry in filesystem.ls(root, detail=False):
                if not entry.endswith("/zarr.json"):
                    filesystem.rm(entry, recursive=True)
        self._write_header({"format": FORMAT, "complete": False, **header})

    def finish(self, **facts: Any) -> None:
        """Mark the store as complete, with what only the whole pass could tell."""
        self._write_header({**(self.header() or {}), **facts, "complete": True})

    def put(self, key: str, data: bytes) -> None:
        """Write one file whole or not at all, so that a task can be repeated."""
        filesystem, root = url_to_fs(self.url)
        path = f"{root}/{key}"
        if not isinstance(filesystem, LocalFileSystem):  # object stores are atomic by themselves
            filesystem.pipe_file(path, data)
            return
        filesystem.makedirs(path.rpartition("/")[0], exist_ok=True)
        partial = f"{path}.{uuid.uuid4().hex}.partial"
        filesystem.pipe_file(partial, data)
        filesystem.mv(partial, path)

    def get(self, key: str) -> bytes:
        filesystem, root = url_to_fs(self.url)
        try:
            data: bytes = filesystem.cat_file(f"{root}/{key}")
        except FileNotFoundError:
            raise self.damaged(f"the chunk {key} is missing") from None
        return data

    def is_at(self, url: str) -> bool:
        own, other = (u.rstrip("/") if "://" in u else os.path.realpath(u) for u in (self.url, url))
        return own == other

    def damaged(self, fault: str) -> InputError:
        return InputError(f"The tile store {self.url} is damaged: {fault}. {_REWRITE}")

    def _write_header(self, header: dict[str, Any]) -> None:
        group = {"zarr_format": 3, "node_type": "group", "attributes": {_KEY: header}}
        self.put("zarr.json", json.dumps(group, indent=2).encode())
