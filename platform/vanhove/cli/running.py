"""The options that say where and in what pieces to work."""

from typing import Annotated

import typer

from vanhove.cli.options import numbers, option

RUNNING = {
    "tile": option(numbers, "N", "The side of a tile, in pixels for masks."),
    "memory": option(str, "SIZE", "The budget for one tile. Default: 512MiB."),
    "cluster": option(str, "KIND", "threads (default), local, or a scheduler's address."),
    "workers": option(int, "N", "Threads or worker processes. Default: one a core."),
    "progress": Annotated[bool | None, typer.Option(help="Show a bar. Default: on a terminal.")],
}
