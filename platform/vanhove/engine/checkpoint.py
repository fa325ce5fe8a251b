"""Finished tasks, saved by the workers that did them, so that a rerun does only the rest."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic

from vanhove.engine.executors import Item, Reduction, RunFault, Value
from vanhove.engine.identity import identity
from vanhove.engine.packing import pack, unpack
from vanhove.version import __version__
from vanhove_tiling.errors import InputError, shown
from vanhove_tiling.store import Folder

FORMAT = 1
_HEADER = "checkpoint.json"
_SUFFIX = ".task"
_DIGEST_BYTES = 32
_CURE = "Rerun with the first run's input and options, or choose another --checkpoint."


@dataclass(frozen=True)
class Tally(Generic[Value]):
    """A value, how many of its tiles or replicates were reused, and why any were not saved."""

    value: Value
    reused: int = 0
    unsaved: str | None = None


@dataclass(frozen=True)
class _SavedJob(Generic[Item, Value]):
    """Each task looks for its own file, so one that is repeated after a loss is cheap as well."""

    job: Callable[[Item], Value]
    folder: Folder
    identity: str

    def __call__(self, numbered: tuple[int, Item]) -> Tally[Value]:
        number, item = numbered
        key = f"{number}{_SUFFIX}"
        data = self.folder.find(key) or b""
        digest, body = data[:_DIGEST_BYTES], data[_DIGEST_BYTES:]
        if digest == self._digest(number, body):  # a torn or misplaced file is done again
            return Tally(unpack(body), len(item) if isinstance(item, range) else 1)
        value = self.job(item)
        try:
            body = pack(value)
            self.folder.put(key, self._digest(number, body) + body)
        except (InputError, OSError, TypeError) as error:
            return Tally(value, unsaved=getattr(error, "strerror", None) or str(error))
        return Tally(value)

    def _digest(self, number: int, body: bytes) -> bytes:
        digest = hashlib.sha256(f"{FORMAT} {self.identity} {number} ".encode())
        digest.update(body)
        return digest.digest()


@dataclass(frozen=True)
class _MergeTallies(Generic[Value]):
    merge: Callable[[Sequence[Value]], Value]

    def __call__(self, tallies: Sequence[Tally[Value]]) -> Tally[Value]:
        return Tally(
            self.merge([tally.value for tally in tallies]),
            sum(tally.reused for tally in tallies),
            next((tally.unsaved for tally in tallies if tally.unsaved), None),
        )


@dataclass(frozen=True)
class Checkpoint:
    """A folder for each pass of one command, with a header and a file for each finished task."""

    root: Folder
    _passes: Counter[str] = field(default_factory=Counter)

    @staticmethod
    def at(location: object) -> Checkpoint:
        if not isinstance(location, str | os.PathLike) or not os.fspath(location):
            raise InputError(f"checkpoint is {location!r}. Give the path or URL of a folder.")
        url = os.fspath(location).removeprefix("file://")
        root = Folder(url.rstrip("/") if "://" in url else str(Path(url).expanduser().absolute()))
        if root.is_file():
            raise InputError(f"The checkpoint {shown(url)} is a file. Give a folder.")
        return Checkpoint(root)

    def saving(
        self, reduction: Reduction[Item, Value], label: str
    ) -> Reduction[tuple[int, Item], Tally[Value]]:
        """The same reduction, with each task saved as it ends and skipped if it was saved."""
        name = re.sub(r"\W+", "-", label.lower())
        self._passes[name] += 1
        folder = self.root.inside(f"{name}-{self._passes[name]}")
        digest = identity(reduction.job, list(reduction.items), reduction.merge)
        self._claim(folder, {"format": FORMAT, "vanhove": __version__, "identity": digest})
        return Reduction(
            _SavedJob(reduction.job, folder, digest),
            list(enumerate(reduction.items)),
            _MergeTallies(reduction.merge),
            writes=(folder.url,),
        )

    def _claim(self, folder: Folder, header: dict[str, Any]) -> None:
        try:
            old = dict(json.loads(folder.find(_HEADER) or b""))
        except (ValueError, TypeError):  # without its header, each file still vouches for itself
            old = {}
        if all(old.get(key) == header[key] for key in ("format", "identity")):
            return
        if old and any(name.endswith(_SUFFIX) for name in folder.names()):
            where = f"The checkpoint {shown(self.root.url)}"
            if old.get("format") != FORMAT:
                raise RunFault(
                    f"{where} has format {old.get('format')}, from vanhove {old.get('vanhove')}, "
                    f"and this vanhove reads format {FORMAT}. Upgrade vanhove."
                )
            raise RunFault(f"{where} is from other data or options. {_CURE}")
        folder.put(_HEADER, json.dumps(header, indent=2).encode())
