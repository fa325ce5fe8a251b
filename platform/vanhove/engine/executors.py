"""Where a job runs over its items and is merged in a tree: in line, on threads or a cluster."""

from __future__ import annotations

import threading
import uuid
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

FAN_IN = 8

_thread = threading.local()


class Abandoned(Exception):
    """The reduction that a task belongs to has failed or was interrupted."""


def check_not_abandoned() -> None:
    """Long tasks call this now and then, so that an error or Ctrl-C stops threads promptly."""
    stop = getattr(_thread, "stop", None)
    if stop is not None and stop.is_set():
        raise Abandoned


@dataclass(frozen=True)
class Reduction(Generic[Item, Value]):
    """`merge` over `job(item)` for all items, in their order. `job` goes to each worker once."""

    job: Callable[[Item], Value]
    items: Sequence[Item]
    merge: Callable[[Sequence[Value]], Value]

    def graph(self) -> tuple[dict[Any, Any], list[Any], Any]:
        """The Dask graph, the keys of its leaves, and the key of its root."""
        from dask.task_spec import DataNode, List, Task, TaskRef

        token = uuid.uuid4().hex
        job = f"job-{token}"
        graph: dict[Any, Any] = {job: DataNode(job, self.job)}
        leaves = level = [(f"run-{token}", i) for i in range(len(self.items))]
        for key, item in zip(leaves, self.items, strict=True):
            graph[key] = Task(key, _call, TaskRef(job), item)
        while len(level) > 1:
            groups = [level[i : i + FAN_IN] for i in range(0, len(level), FAN_IN)]
            level = [(f"merge-{token}", len(graph) + i) for i in range(len(groups))]
            for key, group in zip(level, groups, strict=True):
                graph[key] = Task(key, self.merge, List(*map(TaskRef, group)))
        return graph, leaves, level[0]


def _call(job: Callable[[Item], Value], item: Item) -> Value:
    return job(item)


class Executor(Protocol):
    @property
    def name(self) -> str: ...

    def reduce(self, reduction: Reduction[Item, Value], advance: Callable[[], None]) -> Value:
        """Run the reduction, and call `advance` as each item is done."""


class Serial:
    """In the calling thread: for one task, and for passes that are themselves part of a task."""

    name = "serial"

    def reduce(self, reduction: Reduction[Item, Value], advance: Callable[[], None]) -> Value:
        done: list[Value] = []
        for item in reduction.items:
            done.append(reduction.job(item))
            if len(done) == FAN_IN:
                done = [reduction.merge(done)]
            advance()
        return done[0] if len(done) == 1 else reduction.merge(done)


@dataclass(frozen=True)
class Threads:
    """Dask's threaded scheduler."""

    workers: int | None
    name = "threads"

    def reduce(self, reduction: Reduction[Item, Value], advance: Callable[[], None]) -> Value:
        if len(reduction.items) == 1:
            return Serial().reduce(reduction, advance)
        from dask import system, threaded

        graph, leaves, root = reduction.graph()
        leaf_name, stop = leaves[0][0], threading.Event()

        def after_task(key: Any, *_: Any) -> None:
            if key[0] == leaf_name:
                advance()

        threads = self.workers or system.CPU_COUNT
        with ThreadPoolExecutor(threads, "vanhove", setattr, (_thread, "stop", stop)) as pool:
            try:
                callbacks = [(None, None, None, after_task, None)]
                value: Value = threaded.get(graph, root, pool=pool, callbacks=callbacks)
            finally:
                stop.set()
        return value


@dataclass(frozen=True)
class Distributed:
    """A `distributed.Client`. Nothing of a reduction stays on the cluster after it."""

    client: Any
    name: str

    def reduce(self, reduction: Reduction[Item, Value], advance: Callable[[], None]) -> Value:
        from distributed import as_completed

        graph, leaves, root = reduction.graph()
        with warnings.catch_warnings():
            # An array in memory has to travel, and in the graph it survives the loss of workers.
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = self.client.get(graph, list(dict.fromkeys([*leaves, root])), sync=False)
        try:
            for future in as_completed(futures[: len(leaves)], loop=self.client.loop):
                if future.status in ("error", "cancelled"):
                    future.result()
                if future.key != root:
                    future.release()  # the scheduler now keeps it only until it is merged
                advance()
            value: Value = futures[-1].result()
        finally:
            for future in futures:
                future.release()
        return value
