"""Replicates on the engine: small ones batched into tasks, huge ones tiled."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vanhove.engine.core import Engine
from vanhove.engine.executors import Abandoned, Reduction, check_not_abandoned
from vanhove.engine.options import DryRun
from vanhove.engine.plan import run_length, runs_of
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, format_bytes, whole
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.points import TILE_POINTS, PointSource
from vanhove_tiling.source import Source

#: The named numbers or arrays of one replicate. Every replicate gives the same names and shapes.
Job = Callable[[Engine, int], Mapping[str, ArrayLike]]
Batch = dict[str, NDArray[Any]]

MAX_REPLICATES = 10**6
MAX_BYTES = 2**28
#: Data simulated from the same seed must not be among their own bootstrap's replicates.
FIRST_REPLICATE = 2**31

_LARGEST_BATCH = 32
_PIXELS_A_TASK = 2**25
#: A replicate that is worth this many tasks is tiled over the cluster.
_HUGE = 64.0
_LONGEST_REASON = 300


def replicate_count(name: str, value: object, least: int = 2) -> int:
    """The option `name` as a number of replicates: 0 for none, or at least `least`."""
    count = 0 if value is None else whole(name, value, 0)
    if count > MAX_REPLICATES:
        raise InputError(f"{name} is {count:,}, and the limit is {MAX_REPLICATES:,}. Give fewer.")
    if 0 < count < least:
        raise InputError(f"{name} is {count}. Give at least {least} replicates; 200 is usual.")
    return count


def work_of(source: Source) -> float:
    """About how many tasks a pass over `source` is worth."""
    if isinstance(source, MaskSource):
        return source.window.extent.size / _PIXELS_A_TASK
    if isinstance(source, PointSource):
        return source.total / TILE_POINTS
    return 0.25


@dataclass(frozen=True)
class Replicates:
    """What the replicates gave. Those that failed have no row."""

    values: dict[str, Floats]
    #: The number of the replicate behind each row, from 0.
    numbers: NDArray[np.int64]
    #: How many replicates failed for each reason, the commonest first.
    failures: dict[str, int]
    #: How many replicates came from a checkpoint.
    reused: int = 0

    def __getitem__(self, name: str) -> Floats:
        return self.values[name]

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def failed(self) -> int:
        return sum(self.failures.values())

    @property
    def warnings(self) -> list[str]:
        if not self.failures:
            return []
        return [
            f"{self.failed:,} of {len(self) + self.failed:,} replicates failed and are left out, "
            f"which may bias the rest. Most often: {next(iter(self.failures))}"
        ]

    def facts(self) -> dict[str, Any]:
        return {"replicates": len(self), "failed": self.failed}


def run_replicates(
    engine: Engine,
    job: Job,
    count: int,
    *,
    work: float = 0.0,
    first: int = FIRST_REPLICATE,
    label: str = "Bootstrapping",
) -> Replicates:
    """`job(engine, first + i)` for each i below `count`. A job that raises has failed.

    `work` is the `work_of` one replicate. Batches depend on it and on `count` alone.
    """
    count = replicate_count("replicates", count, 1)
    before = engine.reused[label]
    if work >= _HUGE:
        total = _Batches(job, engine, first, count)(range(count))
    else:
        runs = runs_of(count, run_length(count, int(1 / max(work, 1 / _LARGEST_BATCH))))
        # The user's tile suits the data, and changes no result.
        batches = _Batches(job, Engine(memory=engine.memory), first, count)
        total = engine.reduce(Reduction(batches, runs, _joined), label)
    failures = dict(Counter(total.get("reasons", np.zeros(0)).tolist()).most_common())
    numbers = total.get("numbers", np.zeros(0, np.int64))
    if len(numbers) < min(2, count):
        raise InputError(
            f"{count - len(numbers):,} of {count:,} replicates failed. {next(iter(failures))}"
        )
    values = {key[7:]: rows for key, rows in total.items() if key.startswith("values/")}
    return Replicates(values, numbers, failures, engine.reused[label] - before)


@dataclass(frozen=True)
class _Batches:
    job: Job
    engine: Engine
    first: int
    count: int

    def __call__(self, run: range) -> Batch:
        return _joined([self._one(number) for number in run])

    def _one(self, number: int) -> Batch:
        check_not_abandoned()
        try:
            found = self.job(self.engine, self.first + number)
        except (Abandoned, DryRun, MemoryError, OSError):
            raise  # these say nothing about the replicate
        except Exception as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            return {"reasons": np.array([f"{kind}{error}"[:_LONGEST_REASON]])}
        row = {f"values/{name}": np.asarray(v, np.float64)[None] for name, v in found.items()}
        if (size := self.count * sum(v.nbytes for v in row.values())) > MAX_BYTES:
            raise InputError(
                f"The values of {self.count:,} replicates would take {format_bytes(size)}, and the "
                f"limit is {format_bytes(MAX_BYTES)}. Give fewer replicates, or a shorter --at."
            )
        return {"numbers": np.array([number]), **row}


def _joined(batches: Sequence[Batch]) -> Batch:
    layouts = [
        {key: rows.shape[1:] for key, rows in batch.items() if key != "reasons"}
        for batch in batches
        if "numbers" in batch
    ]
    if any(layout != layouts[0] for layout in layouts):
        raise InputError(
            "Replicates gave different names or shapes. Let the estimator return the same ones "
            "every time, with NaN for what is undefined."
        )
    keys = dict.fromkeys(key for batch in batches for key in batch)
    return {key: np.concatenate([batch[key] for batch in batches if key in batch]) for key in keys}
