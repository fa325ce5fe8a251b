"""Reductions on a `distributed` cluster, whose workers may come and go."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Generic

from vanhove.engine.contents import Contents
from vanhove.engine.executors import Abandoned, Item, Reduction, RunFault, Value, check_with
from vanhove.engine.roster import Roster
from vanhove.version import __version__

_REVIEW_SECONDS = 1.0
_LONGEST_NAP = 0.05


@dataclass(frozen=True)
class _OnWorker(Generic[Item, Value]):
    job: Callable[[Item], Value]
    version: str

    def __call__(self, item: Item) -> Value:
        from distributed import Reschedule, get_worker

        worker = get_worker()
        if self.version != __version__:  # one that joins late may get a task before its check
            raise RunFault(
                f"The worker {worker.address} has vanhove {__version__}, and the client has "
                f"{self.version}. Install vanhove {self.version} there."
            )
        task = worker.state.tasks.get(worker.get_current_task())

        def check() -> None:
            if task is None or task.state == "cancelled" or worker.status.name == "closing":
                raise Abandoned

        check_with(check)
        try:
            return self.job(item)
        except Abandoned:
            raise Reschedule from None  # unlike an error, harmless if the task is wanted after all
        finally:
            check_with(None)


class Distributed:
    """A `distributed.Client`. Nothing of a reduction stays on the cluster after it."""

    def __init__(self, client: Any, name: str, timeout: float | None = None) -> None:
        self.client, self.name, self._roster = client, name, Roster(client, timeout)

    def reduce(self, reduction: Reduction[Item, Value], advance: Callable[[], None]) -> Value:
        if not reduction.items:
            return reduction.merge([])
        contents = Contents.of((reduction.job, reduction.items[0]))
        if contents.fault:
            raise RunFault(
                f"The work cannot be sent to the workers: {contents.fault}. Keep locks and open "
                "files out of a statistic's attributes, or run on threads."
            )
        locations = [*contents.locations, *reduction.writes]
        graph, leaves, root = replace(reduction, job=_OnWorker(reduction.job, __version__)).graph()
        with _losses_explained():
            self._roster.assemble(locations)
            with warnings.catch_warnings():
                # An array in memory has to travel, and in the graph it survives lost workers.
                warnings.filterwarnings("ignore", "Sending large graph")
                futures = self.client.get(graph, list(dict.fromkeys([*leaves, root])), sync=False)
            try:
                for future in self._as_completed(futures, locations):
                    if future.status in ("error", "cancelled"):
                        future.result()
                    if future.key != root:
                        future.release()  # the scheduler now keeps it only until it is merged
                    if future.key != root or len(futures) == 1:
                        advance()
                value: Value = self._fetch(futures[-1], locations)
            finally:
                for future in futures:
                    future.release()
        return value

    def _as_completed(self, futures: Sequence[Any], locations: Sequence[str]) -> Iterator[Any]:
        """Each future as it ends, with an eye on the workers meanwhile."""
        from distributed import as_completed

        pending, left = as_completed(futures, loop=self.client.loop), len(futures)
        started = reviewed = time.monotonic()
        while left:
            while pending.has_ready():
                left -= 1
                yield next(pending)
            if (now := time.monotonic()) - reviewed > _REVIEW_SECONDS:
                self._roster.review(locations)
                reviewed = now
            if left:
                time.sleep(min(_LONGEST_NAP, 0.001 + (now - started) / 50))

    def _fetch(self, root: Any, locations: Sequence[str]) -> Any:
        while not root.done():  # the worker that held the total was lost at the last moment
            self._roster.review(locations)
            time.sleep(_LONGEST_NAP)
        return root.result()


@contextmanager
def _losses_explained() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm.core import CommClosedError

    try:
        yield
    except KilledWorker as error:
        raise RunFault(
            f"One task was under way on {error.allowed_failures + 1} workers as they died, the "
            f"last of them {error.last_worker.address}. If they ran out of memory, give them more, "
            "or lower --memory or --tile; if out of time, raise their walltime."
        ) from None
    except (CancelledError, CommClosedError) as error:
        raise RunFault(
            "The Dask scheduler went away or cancelled the work. "
            "Run again; with --checkpoint, finished work is kept."
        ) from error
