"""The kernel intensity of one point pattern, for `vanhove.density`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.options import refuse
from vanhove.resampling.runner import replicate_count, run_replicates, work_of
from vanhove.results.content import Drawing
from vanhove.results.finishing import finish
from vanhove.results.result import Result
from vanhove.subjects.density.bandwidths import proportionate
from vanhove.subjects.density.gaussian_maps import RULES, IntensityMaps, MapErrors
from vanhove.subjects.density.maps import MAX_PIXELS, draw_values, pixel_grid, search_drawings
from vanhove.subjects.density.request import DensityRequest
from vanhove.subjects.points.passes import count_points, kernel_intensities, search_bandwidth
from vanhove.writers.maps import map_output, open_map
from vanhove.writers.outputs import Output
from vanhove.writers.tables import ROW_SUFFIXES, write_table
from vanhove_estimators.averaging.combination import unstable_warning, weigh
from vanhove_estimators.density.sets import InRegion
from vanhove_estimators.estimates import estimate_of
from vanhove_estimators.points.bandwidths import default_bandwidth
from vanhove_estimators.points.kernel_intensity import KernelIntensity, Probes
from vanhove_estimators.points.kernel_mass import RASTER
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, unknown
from vanhove_tiling.grid import Grid
from vanhove_tiling.points import Points, PointSource, PointTile
from vanhove_tiling.region import Region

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


def gaussian_intensity(engine: Engine, source: PointSource, request: DensityRequest) -> Result:
    """The edge-corrected Gaussian kernel estimate: its bandwidth, probes and map.

    The output is a map, or a table of each point's leave-one-out value.
    """
    bandwidth, correction, bootstrap = request.bandwidth, request.correction, request.bootstrap
    window, averaged = source.window, bandwidth == "average"
    if correction not in (None, "uniform", "diggle"):
        raise unknown("correction of an intensity:", correction, ["uniform", "diggle"])
    if not averaged:
        refuse({"bootstrap": bootstrap or None}, ["bootstrap"], "one bandwidth")
    replicates = replicate_count("bootstrap", _REPLICATES if bootstrap is None else bootstrap)
    if averaged and not replicates:
        raise InputError("An average needs replicates. Leave out --bootstrap, or give 100.")
    preserving = correction == "diggle"
    pixels = _pixels(source, request.resolution, MAX_AVERAGED_PIXELS if averaged else MAX_PIXELS)
    target = _target(request, window, averaged or preserving)

    count, choice = count_points(engine, source), _Choice()
    rules: list[Any] = [*RULES] if averaged else [bandwidth]
    sigmas = [_bandwidth(engine, source, count, rule, choice) for rule in rules]
    choice.estimates = kernel_intensities(engine, source, count, sigmas, preserving)
    if averaged:
        _weigh(engine, source, pixels, choice, replicates, request.seed)
    probes = Probes(choice.estimates, choice.weights, request.places)
    result = finish(engine.measure(source, probes, window.one_block))
    if target and target.suffix in ROW_SUFFIXES:
        _write_points(engine, source, count, choice.estimates[0], target)
    elif target:
        maps = IntensityMaps.of(engine, source, choice.estimates, pixels)
        with open_map(
            target, {"density": window.length_unit(-window.ndim)}, window, pixels
        ) as write:
            for box, values in maps.weighted(engine, choice.weights):
                write(box, [values])

    # An average has no one bandwidth; the bare name is then its pilot's.
    named = {"bandwidth": sigmas[-1]}
    named |= {f"bandwidth.{rule}": s for rule, s in zip(RULES, sigmas, strict=False) if averaged}
    widths = {n: estimate_of(s, unit=window.unit) for n, s in named.items()}
    warnings = [*result.warnings, *choice.warnings, *_caveats(window, count, min(sigmas))]
    drawings: dict[str, Drawing] = (
        {"map": partial(_draw, source, choice)} if window.ndim == 2 else {}
    )
    return replace(
        result,
        estimates=widths | result.estimates,
        warnings=warnings,
        details={"estimator": "kernel", "kernel": "gaussian", **choice.details},
        _drawings=drawings | search_drawings(choice.details, window.unit),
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
    values = _values(Engine(), source, _pixels(source, None), choice.estimates, choice.weights)
    draw_values(ax, values, source.window, source.window.length_unit(-2))


def _pixels(source: PointSource, resolution: object, most: int = MAX_PIXELS) -> Grid[float]:
    usual = source.window.sides / _PIXELS_A_SIDE[source.window.ndim]
    return pixel_grid(InRegion(source), usual if resolution is None else resolution, most)


def _target(request: DensityRequest, window: Region, only_map: bool) -> Output | None:
    if request.output is None:
        return None
    output = map_output(request.output, request.overwrite, window, ROW_SUFFIXES)
    if only_map and output.suffix in ROW_SUFFIXES:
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
        return proportionate("bandwidth", rule, source.window)
    if rule not in ("diggle", "ppl", "cv"):
        raise unknown("bandwidth of a Gaussian kernel:", rule, ["diggle", "ppl", "average"])
    name = "ppl" if rule == "cv" else rule
    search = search_bandwidth(engine, source, count, name)
    choice.details.setdefault("bandwidth_search", {})[name] = search.facts()
    if search.best in (search.radii[0], search.radii[-1]):
        is_least = search.best == search.radii[0]
        choice.warnings.append(
            f"The {name} bandwidth stopped at the end of its range, {search.best:.6g}"
            + (". Check for duplicates." if is_least else ": the intensity may be constant.")
        )
    return search.best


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
    parts = engine.fold(source, job, list.__add__, "Smoothing", halo=estimate.reach)
    points = Points.joined(parts)
    order = np.lexsort(points.xyz.T) if points.rows is None else np.argsort(points.rows)
    write_table(output, [points[order].columns()])


def _with_values(estimate: KernelIntensity, tile: PointTile) -> list[Points]:
    own = tile.own
    return [Points(own.xyz, {"density": np.exp(estimate.log_left_out(tile, tile.owned))}, own.rows)]


def _caveats(window: Region, count: int, sigma: float) -> list[str]:
    caveats = [] if count else ["The window holds no points. Check --window and the coordinates."]
    if window.polygon is not None and sigma < 2 * window.sides.max() / RASTER:
        caveats.append(
            "The bandwidth is under 1/500 of the window, so the edge correction is rough within "
            "that distance of the polygon's border."
        )
    return caveats
