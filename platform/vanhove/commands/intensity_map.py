"""The kernel intensity of one point pattern, for `vanhove.density`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from vanhove.commands.intensity_average import RULES, IntensityMaps, MapErrors
from vanhove.commands.point_passes import (
    count_points,
    kernel_intensities,
    over_tiles,
    search_bandwidth,
)
from vanhove.engine.core import Engine
from vanhove.options import refuse
from vanhove.resampling.runner import replicate_count, run_replicates, work_of
from vanhove.results.finishing import finish
from vanhove.results.result import Result
from vanhove.writers.maps import map_output
from vanhove.writers.outputs import Output, PathLike
from vanhove.writers.tables import TABLE_SUFFIXES, write_table
from vanhove.writers.tiled_maps import tiled_map
from vanhove_estimators.averaging.combination import unstable_warning, weigh
from vanhove_estimators.estimates import Estimate, Floats
from vanhove_estimators.points.bandwidths import default_bandwidth
from vanhove_estimators.points.geometry import sides
from vanhove_estimators.points.kernel_intensity import KernelIntensity, Probes
from vanhove_estimators.points.kernel_mass import RASTER
from vanhove_tiling.errors import InputError, per_axis, positive, unknown, whole
from vanhove_tiling.grid import Grid
from vanhove_tiling.points import Points, PointSource, PointTile
from vanhove_tiling.region import Region

MAX_PIXELS = 2**34
MAX_AVERAGED_PIXELS = 2**22
MAX_ROWS = 10**7

_PIXELS_A_SIDE = {2: 128, 3: 32}
_REPLICATES = 100


@dataclass
class _Choice:
    """The estimates that are summed, their weights, and what there is to tell about them."""

    estimates: list[KernelIntensity] = field(default_factory=list)
    weights: list[float] = field(default_factory=lambda: [1.0])
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def intensity_map(
    engine: Engine,
    source: PointSource,
    *,
    bandwidth: object = None,
    places: Floats,
    resolution: object = None,
    correction: str | None = None,
    bootstrap: int | None = None,
    seed: int | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> Result:
    """The edge-corrected Gaussian kernel estimate: its bandwidth, probes and map.

    `bandwidth` is the kernel's standard deviation, or "diggle", "ppl" or "average". `resolution`
    is the side of the map's pixels. `output` is a map, or a table of each point's leave-one-out
    value.
    """
    window, averaged = source.window, bandwidth == "average"
    if correction not in (None, "uniform", "diggle"):
        raise unknown("correction of an intensity:", correction, ["uniform", "diggle"])
    if not averaged:
        refuse({"bootstrap": bootstrap or None}, ["bootstrap"], "one bandwidth")
    replicates = replicate_count("bootstrap", _REPLICATES if bootstrap is None else bootstrap)
    if averaged and not replicates:
        raise InputError("An average needs replicates. Leave out --bootstrap, or give 100.")
    _check_inside(places, window)
    preserving = correction == "diggle"
    pixels = _pixels(window, resolution, MAX_AVERAGED_PIXELS if averaged else MAX_PIXELS)
    target = None if output is None else _target(output, overwrite, window, averaged or preserving)

    count, choice = count_points(engine, source), _Choice()
    rules: list[Any] = [*RULES] if averaged else [bandwidth]
    sigmas = [_bandwidth(engine, source, count, rule, choice) for rule in rules]
    choice.estimates = kernel_intensities(engine, source, count, sigmas, preserving)
    if averaged:
        _weigh(engine, source, pixels, choice, replicates, whole("seed", seed or 0, 0))
    probes = Probes(choice.estimates, choice.weights, places)
    result = finish(engine.measure(source, probes, window.one_block))
    if target and target.suffix in TABLE_SUFFIXES:
        _write_points(engine, source, count, choice.estimates[0], target)
    elif target:
        maps = IntensityMaps.of(engine, source, choice.estimates, pixels)
        with tiled_map(
            target, {"density": window.length_unit(-window.ndim)}, window, pixels
        ) as write:
            for box, values in maps.weighted(engine, choice.weights):
                write(box, [values])

    # An average has no one bandwidth; the bare name is then its pilot's.
    named = {"bandwidth": sigmas[-1]}
    named |= {f"bandwidth.{rule}": s for rule, s in zip(RULES, sigmas, strict=False) if averaged}
    widths = {n: Estimate(s, math.nan, (math.nan, math.nan), window.unit) for n, s in named.items()}
    warnings = [*result.warnings, *choice.warnings, *_caveats(window, count, min(sigmas))]
    drawings = {"map": partial(_draw, source, choice)} if window.ndim == 2 else {}
    return replace(
        result,
        estimates=widths | result.estimates,
        warnings=warnings,
        details=choice.details,
        _drawings=drawings,
    )


def _values(
    engine: Engine,
    source: PointSource,
    pixels: Grid[float],
    estimates: list[KernelIntensity],
    weights: list[float],
) -> Floats:
    """The whole map, in memory."""
    values = np.empty(pixels.shape)
    for box, part in IntensityMaps.of(engine, source, estimates, pixels).weighted(engine, weights):
        values[box.slices()] = part
    return values


def _draw(source: PointSource, choice: _Choice, ax: Any) -> None:
    """A coarse map, computed when it is drawn."""
    window = source.window
    pixels = _pixels(window, None, MAX_PIXELS)
    values = _values(Engine(), source, pixels, choice.estimates, choice.weights)
    image = ax.imshow(values, origin="lower", extent=window.describe()["bounds"])
    label = f"intensity ({window.length_unit(-2)})"
    ax.figure.colorbar(image, ax=ax).set_label(label, parse_math=False)


def _check_inside(places: Floats, window: Region) -> None:
    for place in places[~window.contains(places)]:
        raise InputError(
            f"The probe {tuple(place.tolist())} is outside the window. Move it inside."
        )


def _pixels(window: Region, resolution: object, most: int) -> Grid[float]:
    """Pixels as near to `resolution` as will fill the window exactly."""
    lengths = np.array(window.extent.shape)
    counts = np.full(window.ndim, float(_PIXELS_A_SIDE[window.ndim]))
    if resolution is not None:
        counts = np.rint(lengths / per_axis("resolution", resolution, window.ndim)).clip(1)
    if counts.prod() > most:
        raise InputError(
            f"The map would have {counts.prod():,.0f} pixels, and the limit is {most:,}. "
            "Give a coarser --resolution."
        )
    return Grid(window.extent, tuple((lengths / counts).tolist()))


def _target(path: PathLike, overwrite: bool, window: Region, only_map: bool) -> Output:
    output = Output.checked(path, overwrite, (".tif", ".tiff", ".zarr", *TABLE_SUFFIXES))
    if output.suffix not in TABLE_SUFFIXES:
        return map_output(path, overwrite, window)
    if only_map:
        raise InputError(
            "Values at the points are for one bandwidth and the uniform correction. "
            "End the output in .tif or .zarr for a map."
        )
    return output


def _bandwidth(
    engine: Engine, source: PointSource, count: int, rule: object, choice: _Choice
) -> float:
    if rule is None or rule == "default":
        return default_bandwidth(source.window)
    if not isinstance(rule, str):
        sigma, longest = positive("bandwidth", rule), sides(source.window).max()
        if not 1e-12 * longest <= sigma <= 1e3 * longest:
            raise InputError(
                f"bandwidth is {sigma:g}, out of all proportion to the window. "
                f"Give it in the data's units ({source.window.unit})."
            )
        return sigma
    if rule not in ("diggle", "ppl", "cv"):
        raise unknown("bandwidth of a Gaussian kernel:", rule, ["diggle", "ppl", "average"])
    name = "ppl" if rule == "cv" else rule
    search = search_bandwidth(engine, source, count, name)
    curve = {"bandwidth": search.sigmas.tolist(), "criterion": search.criterion.tolist()}
    choice.details.setdefault("bandwidth_search", {})[name] = curve
    if search.best in (0, len(search.sigmas) - 1):
        choice.warnings.append(
            f"The {name} bandwidth stopped at the end of its range, {search.sigma:.6g}"
            + (": the intensity may be constant." if search.best else ". Check for duplicates.")
        )
    return search.sigma


def _weigh(
    engine: Engine, source: PointSource, pixels: Grid[float], choice: _Choice, count: int, seed: int
) -> None:
    """Set the weights of least integrated squared error, under Poisson replicates of the pilot."""
    estimate = choice.estimates[-1]
    pilot = _values(engine, source, pixels, [estimate], [1.0])
    job = MapErrors(source.window, pilot, pixels, estimate.preserving, seed)
    replicates = run_replicates(engine, job, count, work=work_of(source))
    mise = replicates["products"].mean(0)
    chosen = weigh(mise, np.zeros(len(RULES), np.int64), 0, "plain", len(replicates))
    choice.weights = chosen.weights.tolist()
    choice.warnings += replicates.warnings
    if chosen.fell_back:
        choice.warnings.append(unstable_warning("the average", len(replicates)))
    choice.details["bootstrap"] = {
        **replicates.facts(),
        "seed": seed,
        "weights": dict(zip(RULES, choice.weights, strict=True)),
        "mise": {
            **dict(zip(RULES, np.diag(mise).tolist(), strict=True)),
            "average": chosen.mse,
        },
    }


def _write_points(
    engine: Engine, source: PointSource, count: int, estimate: KernelIntensity, output: Output
) -> None:
    if count > MAX_ROWS:
        raise InputError(f"Values at the points are for at most {MAX_ROWS:,}. Write a map instead.")
    job = partial(_with_values, estimate)
    parts = over_tiles(engine, source, job, list.__add__, "Smoothing", estimate.reach)
    points = Points.joined(parts)
    order = np.lexsort(points.xyz.T) if points.rows is None else np.argsort(points.rows)
    write_table(output, [points[order].columns()])


def _with_values(estimate: KernelIntensity, tile: PointTile) -> list[Points]:
    own = tile.points[: tile.owned]
    return [Points(own.xyz, {"density": np.exp(estimate.log_left_out(tile, tile.owned))}, own.rows)]


def _caveats(window: Region, count: int, sigma: float) -> list[str]:
    caveats = [] if count else ["The window holds no points. Check --window and the coordinates."]
    if window.polygon is not None and sigma < 2 * sides(window).max() / RASTER:
        caveats.append(
            "The bandwidth is under 1/500 of the window, so the edge correction is rough within "
            "that distance of the polygon's border."
        )
    return caveats
