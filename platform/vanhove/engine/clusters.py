"""From the options `cluster`, `workers` and `client` to an executor."""

from __future__ import annotations

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from vanhove.engine.backends import LOOPBACK, Size, batch, kubernetes, mpi
from vanhove.engine.executors import Executor, Threads
from vanhove.engine.options import RunOptions
from vanhove.engine.rehearsal import Rehearsal
from vanhove.engine.remote import Distributed
from vanhove_tiling.errors import InputError, positive, shown, unknown, whole

MAX_LOCAL_WORKERS = 1024
_SIZED = ("local", *batch.SYSTEMS, "kubernetes")
_KINDS = ("threads", *_SIZED, "mpi")
_CONNECT_SECONDS = 10
# Dask gives up on a task after 3 deaths, which a short walltime soon causes.
_DASK_FAILURES, _ALLOWED_FAILURES = 3, 10


@contextmanager
def open_executor(options: RunOptions, memory: int) -> Iterator[Executor]:
    """The executor that the options ask for. What is started here is stopped on leaving."""
    kind = _kind(options)
    size, timeout = _size(kind, options), options.get("worker_timeout")
    if timeout is not None:
        timeout = positive("worker_timeout", timeout)
        if kind == "threads":
            raise InputError("Threads are never waited for. Leave out --worker-timeout.")
    if options.get("dry_run"):
        threads = sum(options["client"].nthreads().values()) if kind == "client" else size.most
        yield Rehearsal(kind, max(threads, 1), memory)
    elif kind == "threads":
        yield Threads(size.least)
    elif kind == "client":
        yield Distributed(options["client"], kind, timeout)
    else:
        with _exit_on_sigterm(), _client(kind, options, size, memory) as client:
            yield Distributed(client, kind, timeout)


def _kind(options: RunOptions) -> str:
    cluster, client = options.get("cluster"), options.get("client")
    if client is not None:
        if any(options.get(name) is not None for name in ("cluster", "workers", "max_workers")):
            raise InputError("A client brings its own cluster. Leave out cluster and workers.")
        if not hasattr(client, "nthreads") or client.asynchronous or client.status != "running":
            raise InputError("client is not running. Give an open, blocking distributed.Client.")
        return "client"
    if isinstance(cluster, str) and ":" in cluster:
        return "scheduler"
    if cluster is not None and cluster not in _KINDS:
        raise unknown("cluster", cluster, [*_KINDS, "tcp://HOST:PORT"])
    return cluster or "threads"


def _size(kind: str, options: RunOptions) -> Size:
    from dask.system import CPU_COUNT

    workers, most = options.get("workers"), options.get("max_workers")
    if kind in ("scheduler", "mpi") and (workers, most) != (None, None):
        owner = (
            "mpirun -n sets the number of" if kind == "mpi" else "A running scheduler has its own"
        )
        raise InputError(f"{owner} workers. Leave out --workers and --max-workers.")
    if most is not None and kind not in _SIZED:
        raise InputError("Threads do not adapt. Give --workers, or a --cluster such as local.")
    is_local = kind in ("threads", "local")
    default = CPU_COUNT if is_local and most is None else 1
    least = default if workers is None else whole("workers", workers)
    size = Size(least, least if most is None else whole("max_workers", most, least))
    if is_local and size.most > MAX_LOCAL_WORKERS:
        raise InputError(f"workers is {size.most}. One machine takes at most {MAX_LOCAL_WORKERS}.")
    return size


@contextmanager
def _client(kind: str, options: RunOptions, size: Size, memory: int) -> Iterator[Any]:
    opened: AbstractContextManager[Any]
    with _patient():
        if kind == "local":
            opened = local_client(size.least, size.most)
        elif kind == "scheduler":
            opened = _connect(str(options["cluster"]))
        elif kind == "mpi":
            opened = mpi.client()
        elif kind == "kubernetes":
            opened = kubernetes.client(size)
        else:
            opened = batch.client(kind, size, memory)
        with opened as client:
            yield client


def _patient() -> AbstractContextManager[Any]:
    import dask
    import distributed  # noqa: F401 (it brings its defaults)

    key = "distributed.scheduler.allowed-failures"
    is_default = dask.config.get(key) == _DASK_FAILURES
    return dask.config.set({key: _ALLOWED_FAILURES} if is_default else {})


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    """A batch system ends the client with SIGTERM, and by default that would leave its jobs."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def local_client(workers: int | None, most: int | None = None) -> Iterator[Any]:
    """A client of one single-threaded process a core, with every port on loopback."""
    from dask import config
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster
    from distributed.system import MEMORY_LIMIT

    least = workers or CPU_COUNT
    with (
        LocalCluster(
            n_workers=least,
            threads_per_worker=1,
            memory_limit=MEMORY_LIMIT // min(most or least, CPU_COUNT),
            host=LOOPBACK,
            preload=[*config.get("distributed.worker.preload"), "vanhove.engine.preload"],
            # Dask's default puts the dashboard on every interface.
            dashboard_address=f"{LOOPBACK}:0",
            # A task's error reaches the user through the client, once and without a traceback.
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        if most is not None and most > least:
            cluster.adapt(minimum=least, maximum=most)
        yield client


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {shown(address)}. Check the address, and for tls:// the "
            "certificates in Dask's configuration; or start one with `dask scheduler`."
        ) from None
