"""The preliminary passes over points that defaults and bandwidths need."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vanhove.engine.core import Engine
from vanhove_estimators.bandwidth_search import Search
from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.points import bandwidths
from vanhove_estimators.points.gauss import Lattice
from vanhove_estimators.points.kernel_intensity import KernelIntensity
from vanhove_estimators.points.trend import moments
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.point_leaves import LeafPoints, PointsInMemory
from vanhove_tiling.points import TILE_POINTS, PointSource, PointTile


def total_sums(engine: Engine, source: PointSource, statistic: Statistic) -> BlockSums:
    """The sums in one block, which is far cheaper where no errors are wanted."""
    return engine.measure(source, statistic, source.window.one_block).blocks


def point_moments(engine: Engine, source: PointSource) -> Floats:
    return engine.fold(source, moments, np.add, "Counting", preliminary=True)


def count_points(engine: Engine, source: PointSource) -> int:
    if isinstance(source, LeafPoints):
        return round(source.total)
    return int(point_moments(engine, source)[0])


def held(source: PointSource) -> PointSource:
    """A small realisation in memory, so that several passes simulate it once."""
    window = source.window
    if source.total > TILE_POINTS:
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
    lattices = engine.fold(source, partial(_spread, wide), _add_lattices, "Smoothing")
    filled = dict(zip(wide, lattices, strict=True))
    return [replace(each, lattice=filled.get(each)) for each in estimates]


def _spread(estimates: Sequence[KernelIntensity], tile: PointTile) -> list[Lattice]:
    return [each.spread(tile.own.xyz) for each in estimates]


def _add_lattices(left: list[Lattice], right: list[Lattice]) -> list[Lattice]:
    return [replace(a, nodes=a.nodes + b.nodes) for a, b in zip(left, right, strict=True)]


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
        return Search(*bandwidths.diggle_criterion(pairs.r, k, count / window.volume))
    gap: float = engine.fold(source, bandwidths.least_gap, min, "Finding neighbours")
    sigmas = bandwidths.ppl_candidates(window, gap)
    estimates = kernel_intensities(engine, source, count, sigmas.tolist())
    job, halo = partial(bandwidths.ppl_criterion, estimates), max(e.reach for e in estimates)
    likelihoods: Floats = engine.fold(source, job, np.add, "Cross-validating", halo=halo)
    return Search(sigmas, likelihoods, maximised=True)
