"""What a mean-density estimator gives: values at probes, the window's mean, and maps."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from vanhove.engine.core import Engine
from vanhove.subjects.density.maps import draw_values, pixel_grid
from vanhove.subjects.density.passes import Passes
from vanhove.writers.maps import open_map
from vanhove.writers.outputs import Output
from vanhove_estimators.block_errors import Range
from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.density.binned import Binning
from vanhove_estimators.density.estimators import Estimator, MinkowskiEstimator, tube
from vanhove_estimators.density.nodes import Nodes
from vanhove_estimators.estimates import NORMAL_95, Estimate, estimate_of, numbered, undefined
from vanhove_estimators.shapes.polygons import per_volume
from vanhove_tiling.arrays import Floats
from vanhove_tiling.grid import Grid
from vanhove_tiling.source import Source
from vanhove_tiling.window import PixelWindow

NO_BALL = "the Minkowski estimator needs its whole ball inside the window"

_PIXELS_A_SIDE = {2: (128, 4096), 3: (32, 256)}
_PIXELS_A_RADIUS = {2: 4, 3: 2}
_NODES_A_BLOCK = {2: 16, 3: 6}
_PICTURE_SIDE = 96


def unit_of(passes: Passes) -> str:
    return passes.region.length_unit(passes.copies[0].dimension - passes.region.ndim)


def bandwidths(passes: Passes, estimator: Estimator, places: Floats) -> dict[str, Estimate]:
    """The radius; a pointwise one at each probe."""
    if callable(estimator.radius):
        radii = estimator.radius(*places.T).tolist() if len(places) else []
        named = {numbered("bandwidth", i): radius for i, radius in enumerate(radii)}
    else:
        named = {"bandwidth": estimator.radius}
    if isinstance(estimator, MinkowskiEstimator) and estimator.average:
        named["bandwidth.average"] = estimator.average
    return {name: estimate_of(radius, unit=passes.region.unit) for name, radius in named.items()}


def at_probes(passes: Passes, estimator: Estimator, places: Floats) -> dict[str, Estimate]:
    nodes = [Nodes.at(place) for place in places.tolist()]
    found, count = {}, len(passes.copies)
    quantile = float(stdtrit(count - 1, 0.975)) if estimator.errors == "copies" else NORMAL_95
    for number, result in enumerate(passes.at(estimator, nodes)):
        value, se = result[0].item(), math.sqrt(result[1].item())
        ci = (max(value - quantile * se, 0.0) if se >= 0 else math.nan, value + quantile * se)
        if isinstance(estimator, MinkowskiEstimator) and not estimator.average and se >= 0:
            size = tube(passes.copies, estimator.radii(nodes[number])).item()
            low, high = _wilson(value * size, count)
            ci = (low / size, high / size)
        reason = NO_BALL if math.isnan(value) else None
        found[numbered("density", number)] = Estimate(
            value, se, ci, unit_of(passes), ci[0] != ci[1], reason
        )
    return found


def caveats(estimates: Mapping[str, Estimate]) -> list[str]:
    lost = sum(found.reason is not None for found in estimates.values())
    doubtful = [name for name, found in estimates.items() if not found.reliable]
    notes = [f"Undefined, since {NO_BALL}: {lost} of the estimates."] if lost else []
    if doubtful == ["mean_density"]:
        notes.append(
            "The interval of mean_density is not to be trusted: the correlation range is too "
            "long for the blocks of this window, or the density changes across it."
        )
    elif doubtful:
        notes.append(
            f"At {len(doubtful)} of the probes nothing lies in reach, or all copies agree, so the "
            "error of 0 is not to be trusted. Give a larger --bandwidth."
        )
    return notes


def _wilson(share: float, count: int) -> tuple[float, float]:
    """The score interval of a binomial share, which stays honest at 0 and 1.

    SciPy's takes only whole counts, and where copies differ in their holes this is not one.
    """
    pull = NORMAL_95**2 / count
    half = math.sqrt(max(pull * share * (1 - share), 0) + pull**2 / 4)
    return max(share + pull / 2 - half, 0) / (1 + pull), (share + pull / 2 + half) / (1 + pull)


def window_mean(passes: Passes, estimator: Estimator) -> Estimate:
    """The set's size over the window's; for Minkowski content, the mean over balls that fit."""
    region, first = passes.region, passes.copies[0]
    blocks = first.grid(region.blocks().side)
    if isinstance(estimator, MinkowskiEstimator):
        fine = _NODES_A_BLOCK[region.ndim]
        shares = (np.arange(fine) + 0.5) / fine
        nodes = Nodes(
            tuple((e[:-1, None] + np.diff(e)[:, None] * shares).ravel() for e in blocks.edges)
        )
        plain = replace(estimator, average=None)
        values = passes.whole(plain, nodes, plain.reach, "Counting hits")[0]
        cells = values.reshape([n for count in blocks.shape for n in (count, fine)])
        within, share = tuple(range(1, cells.ndim, 2)), region.volumes(blocks.edges)
        size, volume = np.nansum(cells, within) * share, np.isfinite(cells).sum(within) * share
    else:
        sums = passes.whole(Binning(blocks, 0), Nodes.centres(blocks), 0.0, "Measuring")
        size, volume = sums[1:].sum(0), sums[0]
    if not volume.any():
        return undefined(NO_BALL, unit_of(passes))
    totals = BlockSums(
        {"size": size, "volume": volume}, volume, blocks, region, Range.of(size, volume)
    )
    return totals.estimate(per_volume("size"), unit_of(passes))


def map_grid(passes: Passes, resolution: object, radius: float) -> Grid[float]:
    extent = passes.region.extent
    if resolution is None:
        fewest, most = _PIXELS_A_SIDE[extent.ndim]
        length = extent.size ** (1 / extent.ndim)
        resolution = min(
            max(radius / _PIXELS_A_RADIUS[extent.ndim], length / most), length / fewest
        )
    return pixel_grid(passes.copies[0], resolution)


def write_map(passes: Passes, estimator: Estimator, grid: Grid[float], output: Output) -> None:
    window, unit = passes.copies[0].source.window, unit_of(passes)
    units = {"density": unit, "se": unit}
    if callable(estimator.radius):
        units["bandwidth"] = window.unit
    placed: Grid[Any] = grid
    if isinstance(window, PixelWindow):
        steps = np.rint(np.divide(grid.side, window.spacing)).astype(int)
        placed = Grid(window.extent, tuple(steps.tolist()))
    nodes = Nodes.centres(grid)
    tiles = passes.waves(
        estimator, nodes, estimator.reach, "Mapping", estimator.longest_tile(passes.region.ndim)
    )
    with open_map(output, units, window, placed) as write:
        for box, (values, variances) in tiles:
            radii = [estimator.radii(nodes[box])] if "bandwidth" in units else []
            write(box, [values, np.sqrt(variances), *radii])


def draw_map(sources: Sequence[Source], estimator: Estimator, ax: Any) -> None:
    """A coarse map, computed when it is drawn; of a volume, the middle section."""
    passes = Passes(Engine(), sources)
    region = passes.region
    side = max(region.extent.shape[-2:]) / _PICTURE_SIDE
    nodes = Nodes.centres(passes.copies[0].grid((math.inf, side, side)[-region.ndim :]))
    values = passes.whole(
        estimator, nodes, estimator.reach, "Drawing", estimator.longest_tile(passes.region.ndim)
    )[0]
    draw_values(ax, values.reshape(nodes.shape[-2:]), region, unit_of(passes))
    window = sources[0].window
    if isinstance(window, PixelWindow) and (window.transform is None or window.transform[4] < 0):
        ax.invert_yaxis()
