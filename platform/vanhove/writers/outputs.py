"""An output path, checked before the work and filled only once its content is whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from vanhove_tiling.errors import InputError

PathLike = str | os.PathLike[str]

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")


@dataclass(frozen=True)
class Output:
    path: Path
    overwrite: bool

    @staticmethod
    def checked(path: PathLike, overwrite: bool, suffixes: Sequence[str]) -> Output:
        output = Output(Path(path).expanduser(), overwrite)
        if output.suffix not in suffixes:
            raise InputError(
                f"The format of the output {path} is not clear. End it in {' or '.join(suffixes)}."
            )
        folder = output.path.absolute().parent
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"The folder {folder} is missing or read-only. Choose another output.")
        output._check_free()
        return output

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """A path to write to, which takes the output's place if nothing goes wrong."""
        with tempfile.TemporaryDirectory(prefix=".vanhove-", dir=self.path.parent) as folder:
            staging = Path(folder).absolute() / f"staged{self.suffix}"
            yield staging
            self._check_free()
            if self.path.is_dir():
                shutil.move(self.path, Path(folder) / "replaced")
            staging.replace(self.path)

    def _check_free(self) -> None:
        if self.path.is_dir() and not (self.path / "zarr.json").exists():
            raise InputError(
                f"{self.path} is a folder and not a Zarr store, so it is left alone. "
                "Choose another output, or remove it yourself."
            )
        if self.path.exists() and not self.overwrite:
            raise InputError(
                f"{self.path} exists. Choose another output, or give --overwrite (overwrite=True)."
            )
