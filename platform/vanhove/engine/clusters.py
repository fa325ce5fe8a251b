"""From the options `cluster`, `workers` and `client` to an executor."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from vanhove.engine.executors import Distributed, Executor, Threads
from vanhove.engine.options import RunOptions
from vanhove_tiling.errors import InputError, unknown, whole

MAX_LOCAL_WORKERS = 1024
_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10


@contextmanager
def open_executor(options: RunOptions) -> Iterator[Executor]:
    """The executor that the options ask for. What is started here is stopped on leaving."""
    cluster, workers = options.get("cluster"), options.get("workers")
    if workers is not None and whole("workers", workers) > MAX_LOCAL_WORKERS:
        raise InputError(f"workers is {workers}. One machine takes at most {MAX_LOCAL_WORKERS}.")
    if (client := options.get("client")) is not None:
        if cluster is not None or workers is not None:
            raise InputError("A client brings its own cluster. Leave out cluster and workers.")
        yield Distributed(client, "client")
    elif cluster in (None, "threads"):
        yield Threads(workers)
    elif cluster == "local":
        with local_client(workers) as client:
            yield Distributed(client, "local")
    elif isinstance(cluster, str) and ":" in cluster:
        if workers is not None:
            raise InputError("A running scheduler has its own workers. Leave out --workers.")
        with _connect(cluster) as client:
            yield Distributed(client, "scheduler")
    else:
        raise unknown("cluster", cluster, ["threads", "local", "tcp://HOST:PORT"])


@contextmanager
def local_client(workers: int | None) -> Iterator[Any]:
    """A client of one single-threaded process a core, with every port on loopback."""
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=workers or CPU_COUNT,
            threads_per_worker=1,
            host=_LOOPBACK,
            # Dask's default puts the dashboard on every interface.
            dashboard_address=f"{_LOOPBACK}:0",
            # A task's error reaches the user through the client, once and without a traceback.
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. "
            "Check the address, or start one with `dask scheduler`."
        ) from error
