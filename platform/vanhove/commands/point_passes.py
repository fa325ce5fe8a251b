"""The preliminary passes over points that defaults and bandwidths need."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, Generic

import numpy as np

from vanhove.engine.core import Engine
from vanhove.engine.executors import Reduction, Value, check_not_abandoned
from vanhove.engine.plan import Plan
from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.estimates import Floats
from vanhove_estimators.points import bandwidths
from vanhove_estimators.points.gauss import Lattice
from vanhove_estimators.points.kernel_intensity import KernelIntensity
from vanhove_estimators.points.trend import moments
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.errors import InputError
from vanhove_tiling.leaves import LeafPoints, PointsInMemory
from vanhove_tiling.points import TILE_POINTS, PointSource, PointTile

#: Bytes a point, with room for a local lattice and for nearest neighbours.
WORKSPACE = 400.0


@dataclass(frozen=True)
class _OverRun(Generic[Value]):
    plan: Plan
    job: Callable[[Any], Value]
    join: Callable[[Value, Value], Value]

    def __call__(self, run: range) -> Value:
        return reduce(self.join, map(self._one, self.plan.read(run)))

    def _one(self, tile: Any) -> Value:
        check_not_abandoned()
        return self.job(tile)


def over_tiles(
    engine: Engine,
    source: PointSource,
    job: Callable[[PointTile], Value],
    join: Callable[[Value, Value], Value],
    label: str,
    halo: float = 0.0,
    preliminary: bool = False,
) -> Value:
    """Join what `job` finds in each tile, for results that are not sums a block."""
    plan = engine.plan(source, (halo,) * source.window.ndim, WORKSPACE, source.window.one_block)
    reduction: Reduction[range, Value] = Reduction(
        _OverRun(plan, job, join), plan.runs, partial(reduce, join)
    )
    return engine.reduce(reduction, label, preliminary=preliminary)


def joined(lists: Sequence[list[Value]]) -> list[Value]:
    return [value for values in lists for value in values]


def total_sums(engine: Engine, source: PointSource, statistic: Statistic) -> BlockSums:
    """The sums in one block, which is far cheaper where no errors are wanted."""
    return engine.measure(source, statistic, source.window.one_block).blocks


def point_moments(engine: Engine, source: PointSource) -> Floats:
    return over_tiles(engine, source, moments, np.add, "Counting", preliminary=True)


def count_points(engine: Engine, source: PointSource) -> int:
    if isinstance(source, LeafPoints):
        return round(source.count(source.window.lo, source.window.hi))
    return int(point_moments(engine, source)[0])


def held(source: PointSource) -> PointSource:
    """A small realisation in memory, so that several passes simulate it once."""
    window = source.window
    if source.count(window.lo, window.hi) > TILE_POINTS:
        return source
    return PointsInMemory(source.name, window, source.read(window.lo, window.hi), {})


def kernel_intensities(
    engine: Engine,
    source: PointSource,
    count: int,
    sigmas: Sequence[float],
    preserving: bool = False,
) -> list[KernelIntensity]:
    """An estimate for each of `sigmas`. One pass fills the lattices of all that are wide."""
    estimates = [KernelIntensity(source.window, sigma, preserving) for sigma in sigmas]
    wide = [each for each in estimates if each.is_wide(count)]
    if not wide:
        return estimates
    lattices = over_tiles(engine, source, partial(_spread, wide), _add_lattices, "Smoothing")
    filled = dict(zip(wide, lattices, strict=True))
    return [replace(each, lattice=filled.get(each)) for each in estimates]


def _spread(estimates: Sequence[KernelIntensity], tile: PointTile) -> list[Lattice]:
    return [each.spread(tile.points.xyz[: tile.owned]) for each in estimates]


def _add_lattices(left: list[Lattice], right: list[Lattice]) -> list[Lattice]:
    return [replace(a, nodes=a.nodes + b.nodes) for a, b in zip(left, right, strict=True)]


@dataclass(frozen=True, eq=False)
class Search:
    """The candidates for a bandwidth, the criterion at each, and the index of the best."""

    sigmas: Floats
    criterion: Floats
    best: int

    @property
    def sigma(self) -> float:
        return float(self.sigmas[self.best])


def search_bandwidth(engine: Engine, source: PointSource, count: int, rule: str) -> Search:
    """By the rule "diggle" or "ppl"."""
    window = source.window
    if count < 2:
        raise InputError(
            f"The {rule} bandwidth needs at least two points, and the window holds {count}. "
            "Give a number for --bandwidth."
        )
    if rule == "diggle":
        pairs = bandwidths.diggle_pairs(window, count)
        k = total_sums(engine, source, pairs).value(partial(pairs.values, "K"))
        sigmas, errors = bandwidths.diggle_criterion(pairs.r, k, count / window.volume)
        return Search(sigmas, errors, int(errors.argmin()))
    gap: float = over_tiles(engine, source, bandwidths.least_gap, min, "Finding neighbours")
    sigmas = bandwidths.ppl_candidates(window, gap)
    estimates = kernel_intensities(engine, source, count, sigmas.tolist())
    job, halo = partial(bandwidths.ppl_criterion, estimates), max(e.reach for e in estimates)
    likelihoods: Floats = over_tiles(engine, source, job, np.add, "Cross-validating", halo)
    return Search(sigmas, likelihoods, int(likelihoods.argmax()))
