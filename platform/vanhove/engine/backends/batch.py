"""Workers as jobs of Slurm, PBS, LSF or SGE, through dask-jobqueue."""

from __future__ import annotations

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from vanhove.engine.backends import LOOPBACK, Size, needs
from vanhove_tiling.errors import InputError

#: The class of each system's cluster, and the command that submits a job.
SYSTEMS = {
    "slurm": ("SLURMCluster", "sbatch"),
    "pbs": ("PBSCluster", "qsub"),
    "lsf": ("LSFCluster", "bsub"),
    "sge": ("SGECluster", "qsub"),
}
_BUDGETS_A_CORE, _LEAST_MEMORY = 4, 2**30


@contextmanager
def client(system: str, size: Size, memory: int) -> Iterator[Any]:
    """A client of jobs that are replaced when they end, and cancelled on leaving."""
    from distributed import Client

    name, command = SYSTEMS[system]
    kind = getattr(needs("dask_jobqueue", "slurm"), name)
    if shutil.which(command) is None:
        raise InputError(
            f"{command} is not on the PATH, so no {system} job can be submitted. "
            "Run on a login node, or give --cluster local."
        )
    with ExitStack() as stack:
        keys = stack.enter_context(_key_folder(system))
        try:
            cluster = stack.enter_context(kind(**settings(system, memory, keys)))
            cluster.scale(size.least)
            cluster.sync(_submitted, cluster)
        except (RuntimeError, ValueError) as error:
            reason = str(error).strip().splitlines()[-1]
            raise InputError(
                f"No {system} job could be submitted: {reason.rstrip('.')}. "
                f"Check jobqueue.{system} in Dask's configuration."
            ) from None
        # Also at a fixed size, since only this replaces the jobs that reach their walltime.
        cluster.adapt(minimum=size.least, maximum=size.most)
        yield stack.enter_context(Client(cluster, set_as_default=False))


async def _submitted(cluster: Any) -> None:
    await cluster


def settings(system: str, memory: int, keys: str) -> dict[str, Any]:
    """The cluster's arguments: safe defaults for whatever the user's configuration leaves open."""
    import dask

    config = dask.config.get(f"jobqueue.{system}")

    def chosen(name: str) -> Any:
        return dask.config.get(name, None, config=config)

    cores, scheduler = chosen("cores") or 1, chosen("scheduler-options") or {}
    dashboard = f"{LOOPBACK}:0"
    return {
        "cores": cores,
        "processes": chosen("processes") or cores,
        "memory": chosen("memory") or f"{cores * max(_BUDGETS_A_CORE * memory, _LEAST_MEMORY)}B",
        "scheduler_options": {
            "dashboard_address": dashboard,
            **{name.replace("-", "_"): value for name, value in scheduler.items()},
        },
        "worker_extra_args": [
            "--dashboard-address",
            dashboard,
            *(chosen("worker-extra-args") or ()),
        ],
        "security": _security(Path(keys)),
        "silence_logs": logging.CRITICAL,
    }


def _security(keys: Path) -> Any:
    """The user's certificates, or else ones that last for this run."""
    from distributed import Security

    if Security().tls_ca_file:
        return Security(require_encryption=True)
    needs("cryptography", "slurm")
    security = Security.temporary()
    # A job script holds the paths alone, since the batch system may show it to others.
    for name in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
        (keys / name).write_text(getattr(security, name))
        setattr(security, name, str(keys / name))
    return security


@contextmanager
def _key_folder(system: str) -> Iterator[str]:
    """A folder that the jobs can see and other users cannot."""
    import dask

    shared = dask.config.get(f"jobqueue.{system}.shared-temp-directory", None) or "."
    parent = Path(os.path.expandvars(shared)).expanduser().absolute()
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(
            f"The workers' keys cannot be written to {parent}. Set "
            f"jobqueue.{system}.shared-temp-directory to a folder that all nodes see."
        )
    with tempfile.TemporaryDirectory(prefix=".vanhove-keys-", dir=parent) as folder:
        yield folder
