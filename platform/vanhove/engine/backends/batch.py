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
            arguments = {**settings(system, memory, keys), "job_cls": _closable(kind.job_cls)}
            cluster = stack.enter_context(kind(**arguments))
            cluster.sync(_submit_first, cluster)
        except (RuntimeError, ValueError) as error:
            reason = " ".join(str(error).rpartition("stderr:")[2].split())
            raise InputError(
                f"No {system} job could be submitted: {reason.rstrip('.')}. "
                f"Check jobqueue.{system} in Dask's configuration."
            ) from None
        cluster.scale(size.least)
        # Also at a fixed size, since only this replaces the jobs that reach their walltime.
        cluster.adapt(minimum=size.least, maximum=size.most)
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _closable(kind: Any) -> type:
    """dask-jobqueue never marks a job as closed, and a cluster with a refused one cannot close."""
    from distributed.core import Status

    async def close(job: Any) -> None:
        await kind.close(job)
        job.status = Status.closed

    return type(kind.__name__, (kind,), {"close": close})


async def _submit_first(cluster: Any) -> None:
    """`scale` submits in the background, where a refusal would leave us waiting for ever."""
    cluster.worker_spec.update(cluster.new_worker_spec())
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

    if Security().get_tls_config_for_role("client")["ca_file"]:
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
