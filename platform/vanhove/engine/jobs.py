"""What one task does with its run: add up sums a block, fold any values, or list them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from vanhove.engine.executors import Value, check_not_abandoned
from vanhove.engine.partials import Partial
from vanhove.engine.plan import Plan
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.errors import InputError, format_bytes
from vanhove_tiling.grid import Box

MAX_SUM_BYTES = 2**29


@dataclass(frozen=True)
class Measure:
    plan: Plan
    statistic: Statistic

    def __call__(self, run: range) -> Partial:
        partial = Partial(self.plan.blocks_of(run), {})
        for tile in self.plan.read(run):
            sums = {f"census/{name}": value for name, value in tile.census().items()}
            sums |= {f"sums/{name}": value for name, value in self.statistic.measure(tile).items()}
            partial.add(self.plan.blocks.overlapping(tile.core), sums)
            _check_size(partial, len(self.plan.blocks))
        return partial


def _check_size(partial: Partial, blocks: int) -> None:
    size = partial.bytes_a_block * blocks
    if size > MAX_SUM_BYTES:
        raise InputError(
            f"The sums of {blocks:,} blocks would take {format_bytes(size)}, and the limit is "
            f"{format_bytes(MAX_SUM_BYTES)}. Give a larger --block, or fewer distances with --at."
        )


@dataclass(frozen=True)
class Fold(Generic[Value]):
    """None stands for a run whose tiles were all skipped."""

    plan: Plan
    job: Callable[[Any], Value]
    join: Callable[[Value, Value], Value]
    skip: Callable[[Box[Any]], bool] | None = None

    def __call__(self, run: range) -> Value | None:
        wanted = (n for n in run if self.skip is None or not self.skip(self.plan.tiles.cell(n)))
        return folded(self.join, map(self.job, self.plan.read(wanted)))


def folded(join: Callable[[Value, Value], Value], values: Iterable[Value | None]) -> Value | None:
    total = None
    for value in values:
        if value is not None:
            total = value if total is None else join(total, value)
    return total


@dataclass(frozen=True)
class Each(Generic[Value]):
    job: Callable[[int], Value]

    def __call__(self, run: range) -> list[Value]:
        values = []
        for number in run:
            check_not_abandoned()
            values.append(self.job(number))
        return values


def chained(lists: Sequence[list[Value]]) -> list[Value]:
    return [value for values in lists for value in values]
