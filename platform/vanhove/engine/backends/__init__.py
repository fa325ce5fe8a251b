"""The clusters that span hosts. Each is an extra, and is configured through Dask's own files."""

import importlib
import signal
from types import ModuleType
from typing import NamedTuple

from vanhove_tiling.errors import InputError

LOOPBACK = "127.0.0.1"


class Size(NamedTuple):
    """How many workers a cluster has when idle, and when busy."""

    least: int
    most: int


def needs(module: str, extra: str) -> ModuleType:
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError) as error:  # mpi4py raises the latter if it finds no MPI
        raise InputError(
            f"This cluster needs {module}, which cannot be loaded "
            f"({str(error).splitlines()[0]}). Install it: pip install 'vanhove[{extra}]'."
        ) from error
    finally:
        # Importing dask-jobqueue would make Ctrl-C exit with status 0, as if the run had succeeded.
        if signal.getsignal(signal.SIGINT) is not on_interrupt:
            signal.signal(signal.SIGINT, on_interrupt)
