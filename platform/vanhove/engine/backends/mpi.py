"""Ranks of one MPI job, through dask-mpi: the scheduler, the client, and then the workers."""

from __future__ import annotations

import atexit
import logging
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from vanhove.engine.backends import LOOPBACK, needs
from vanhove_tiling.errors import InputError

_FEWEST_RANKS = 3
_CLOSING_SECONDS = 10


@cache
def join() -> str:
    """The scheduler's address, on the client's rank. Other ranks serve until it ends, and exit."""
    import dask

    world = needs("mpi4py.MPI", "mpi").COMM_WORLD
    initialize = needs("dask_mpi", "mpi").initialize
    needs("cryptography", "mpi")
    if world.size < _FEWEST_RANKS:
        raise InputError(
            f"MPI has {world.size} of the {_FEWEST_RANKS} ranks that a scheduler, a client and one "
            "worker take. Start the command as: mpirun -n 4 vanhove ... --cluster mpi."
        )
    hosts = world.allgather(socket.gethostname())
    local = {"linux": "lo", "darwin": "lo0"}.get(sys.platform) if len(set(hosts)) == 1 else None
    dask.config.set(world.bcast(_certificates() if world.rank == 0 else None))
    # All ranks share the terminal, and a task's error reaches it through the client.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    is_client = initialize(
        interface=dask.config.get("vanhove.mpi.interface", local),
        protocol="tls",
        dashboard=False,
        dashboard_address=f"{LOOPBACK}:0",
        memory_limit=0,  # no nanny could restart a rank, and Dask's guess of its share is poor
        worker_options={"dashboard_address": f"{LOOPBACK}:0"},
        exit=False,
    )
    if not is_client:
        sys.exit()
    address = str(dask.config.get("scheduler-address"))
    dask.config.set({"scheduler-address": None})  # or every Client() would go to this cluster
    atexit.register(_shut_down, address)
    return address


@contextmanager
def client() -> Iterator[Any]:
    from distributed import Client

    with Client(join(), set_as_default=False) as connected:
        yield connected


def _certificates() -> dict[str, Any]:
    """Settings for TLS. dask-mpi takes none, but its ranks read Dask's configuration."""
    from distributed import Security

    settings: dict[str, Any] = {"distributed.comm.require-encryption": True}
    if Security().get_tls_config_for_role("client")["ca_file"]:
        return settings
    temporary = Security.temporary()
    settings["distributed.comm.tls.ca-file"] = temporary.tls_ca_file
    for role in ("scheduler", "worker", "client"):
        for part in ("key", "cert"):
            settings[f"distributed.comm.tls.{role}.{part}"] = getattr(
                temporary, f"tls_{role}_{part}"
            )
    return settings


def _shut_down(address: str) -> None:
    from distributed import Client

    with suppress(OSError), Client(address, timeout=_CLOSING_SECONDS) as last:
        with suppress(TimeoutError):  # a rank that came after the end would wait for ever
            workers = needs("mpi4py.MPI", "mpi").COMM_WORLD.size - 2
            last.wait_for_workers(workers, timeout=_CLOSING_SECONDS)
        last.shutdown()
