"""Where a job runs over its items and is merged in a tree: in line, or on threads."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from vanhove_tiling.errors import InputError

Item = TypeVar("Item")
Value = TypeVar("Value")

FAN_IN = 8

_thread = threading.local()


class Abandoned(Exception):
    """The reduction that a task belongs to has failed or was interrupted."""


class RunFault(InputError, Abandoned):
    """The cluster or the checkpoint is at fault, so this never counts as a failed replicate."""


def check_not_abandoned() -> None:
    """Long tasks call this now and then, so that an error or Ctrl-C stops threads promptly."""
    check = getattr(_thread, "check", None)
    if check is not None:
        check()


def check_with(check: Callable[[], None] | None) -> None:
    """Say what `check_not_abandoned` does in this thread."""
    _thread.check = check


@dataclass(frozen=True)
class Reduction(Generic[Item, Value]):
    """`merge` over `job(item)` for all items, in their order. `job` goes to each worker once."""

    job: Callable[[Item], Value]
    items: Sequence[Item]
    merge: Callable[[Sequence[Value]], Value]
    #: The folders or stores that `job` writes to. A checkpoint never skips such a job.
    writes: tuple[str, ...] = ()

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
        # The tree is that of `Reduction.graph`, so that floats round alike on every executor.
        def subtree(start: int, span: int) -> Value:
            if span == 1:
                value = reduction.job(reduction.items[start])
                advance()
                return value
            starts = range(start, min(start + span, count), span // FAN_IN)
            return reduction.merge([subtree(first, span // FAN_IN) for first in starts])

        count, span = len(reduction.items), 1
        while span < count:
            span *= FAN_IN
        return subtree(0, span) if count else reduction.merge([])


@dataclass(frozen=True)
class Threads:
    """Dask's threaded scheduler."""

    workers: int | None
    name = "threads"

    def reduce(self, reduction: Reduction[Item, Value], advance: Callable[[], None]) -> Value:
        if len(reduction.items) <= 1:
            return Serial().reduce(reduction, advance)
        from dask import system, threaded

        graph, leaves, root = reduction.graph()
        leaf_name, stop = leaves[0][0], threading.Event()

        def in_order(_: Any, state: dict[str, Any]) -> None:
            # Neighbouring runs share decoded chunks, and Dask's own order would scatter them.
            state["ready"].sort(reverse=True)

        def after_task(key: Any, *_: Any) -> None:
            if key[0] == leaf_name:
                advance()

        def check() -> None:
            if stop.is_set():
                raise Abandoned

        threads = self.workers or system.CPU_COUNT
        with ThreadPoolExecutor(threads, "vanhove", check_with, (check,)) as pool:
            try:
                callbacks = [(None, in_order, None, after_task, None)]
                value: Value = threaded.get(graph, root, pool=pool, callbacks=callbacks)
            finally:
                stop.set()
        return value
