"""The keywords that say where and in what pieces to work."""

from collections.abc import Sequence
from typing import Any, TypedDict


class RunOptions(TypedDict, total=False):
    """None of these changes a result."""

    #: The side of a tile: one number, or one an axis in x, y, z order. Pixels for masks.
    tile: float | Sequence[float] | None
    #: The budget for one tile, in bytes or as text such as "512MiB".
    memory: int | str | None
    #: "threads", "local", or the address of a Dask scheduler.
    cluster: str | None
    #: How many threads or worker processes. The default is one a core.
    workers: int | None
    #: A `distributed.Client`, in place of `cluster`.
    client: Any
    #: Whether to show a progress bar. The default is to show one on a terminal.
    progress: bool | None
