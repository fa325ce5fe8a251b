"""The options that say where and in what pieces to work."""

from typing import Annotated

import typer

from vanhove.cli.options import numbers, option


def _join_early(context: typer.Context, cluster: str | None) -> str | None:
    """Under MPI every rank runs the command, and only the client's should open the input."""
    if cluster == "mpi" and not context.params.get("dry_run"):
        from vanhove.engine.backends import mpi

        mpi.join()
    return cluster


_CLUSTER = typer.Option(
    metavar="KIND",
    callback=_join_early,
    help="threads (default), local, slurm, pbs, lsf, sge, mpi, kubernetes, or an ADDRESS.",
)
_DRY_RUN = typer.Option(
    "--dry-run", is_eager=True, help="Show the tiles, tasks, memory and a rough time, and stop."
)

RUNNING = {
    "tile": option(numbers, "N", "The side of a tile, in pixels for masks."),
    "memory": option(str, "SIZE", "The budget for one tile. Default: 512MiB."),
    "cluster": Annotated[str | None, _CLUSTER],
    "workers": option(int, "N", "Threads or workers. Default: one a core here, or one job or pod."),
    "max_workers": option(int, "N", "Let the cluster grow from --workers to this many."),
    "worker_timeout": option(float, "SECONDS", "Give up after so long without any worker."),
    "checkpoint": option(str, "DIR", "Save finished work here; a rerun does only the rest."),
    "dry_run": Annotated[bool | None, _DRY_RUN],
    "progress": Annotated[bool | None, typer.Option(help="Show a bar. Default: on a terminal.")],
}
