"""The keywords that say where and in what pieces to work."""

import os
from collections.abc import Sequence
from typing import Any, TypedDict


class RunOptions(TypedDict, total=False):
    """None of these changes a result."""

    #: The side of a tile: one number, or one an axis in x, y, z order. Pixels for masks.
    tile: float | Sequence[float] | None
    #: The budget for one tile, in bytes or as text such as "512MiB".
    memory: int | str | None
    #: "threads", "local", "slurm", "pbs", "lsf", "sge", "mpi", "kubernetes", or the address
    #: of a Dask scheduler.
    cluster: str | None
    #: How many threads or worker processes. The default is one a core.
    workers: int | None
    #: A `distributed.Client`, in place of `cluster`.
    client: Any
    #: Whether to show a progress bar. The default is to show one on a terminal.
    progress: bool | None
    #: Makes the cluster adaptive: it grows from `workers` up to this many while there is work.
    max_workers: int | None
    #: Seconds without any worker after which to give up. The default is to wait.
    worker_timeout: float | None
    #: A folder or URL where finished work is saved. A rerun does only the rest.
    checkpoint: str | os.PathLike[str] | None
    #: Whether to plan the work and raise `DryRun` in place of doing it.
    dry_run: bool | None


class DryRun(Exception):
    """What `dry_run=True` ends in. `facts` has the tiles, tasks, memory and time of the plan."""

    def __init__(self, facts: dict[str, Any]) -> None:
        super().__init__(facts)
        self.facts = facts
