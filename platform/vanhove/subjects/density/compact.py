"""The mean density by the natural, kernel and Minkowski estimators, whose reach is bounded."""

import math
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from vanhove.engine.core import Engine
from vanhove.options import refuse
from vanhove.results.finishing import result_of
from vanhove.results.result import Result
from vanhove.subjects.density import findings
from vanhove.subjects.density.bandwidths import Chooser
from vanhove.subjects.density.maps import search_drawings
from vanhove.subjects.density.passes import Passes
from vanhove.subjects.density.request import DensityRequest
from vanhove.writers.maps import map_output
from vanhove_estimators.density.estimators import CORRECTIONS, Estimator
from vanhove_estimators.density.kernels import KERNELS
from vanhove_tiling.errors import InputError, unknown
from vanhove_tiling.source import Source


def mean_density(passes: Passes, sources: Sequence[Source], request: DensityRequest) -> Result:
    started, engine, places = time.perf_counter(), passes.engine, request.places
    refuse({"bootstrap": request.bootstrap or None}, ["bootstrap"], "this estimator")
    target = None
    if request.output is None:
        refuse(vars(request), ["resolution"], "a run with no map", "Give -o too.")
    else:
        target = map_output(request.output, request.overwrite, sources[0].window)
    findings.map_grid(passes, request.resolution, math.inf)  # refuses before the work
    volume, coverage, warnings = _survey(engine, sources)
    chooser = Chooser(passes, request.seed, coverage)
    chosen = _estimator(chooser, request)
    estimates = findings.bandwidths(passes, chosen, places)
    if len(places) or target:
        chosen = chooser.with_errors(chosen)
    else:
        estimates["mean_density"] = findings.window_mean(passes, chosen)
    if len(places):
        estimates |= findings.at_probes(passes, chosen, places)
    if target:
        grid = findings.map_grid(passes, request.resolution, chosen.reach)
        findings.write_map(passes, chosen, grid, target)
    work = {"tiles": passes.tiles, "tiles_reused": engine.reused.total(), "tasks": passes.tasks}
    return result_of(
        estimates,
        sources[0].window,
        volume,
        counts={"copies": len(sources)},
        warnings=[*warnings, *chooser.warnings, *findings.caveats(estimates)],
        run=work | engine.facts(started),
        details={
            "estimator": request.estimator or "kernel",
            "kernel": None if request.estimator == "minkowski" else _kernel(request),
            "errors": chosen.errors,
            **chooser.details,
        },
        _source=sources[0],
        _drawings={
            "map": partial(findings.draw_map, sources, chosen),
            **search_drawings(chooser.details, passes.region.unit),
        },
    )


def _estimator(chooser: Chooser, request: DensityRequest) -> Estimator:
    name, correction = request.estimator, request.correction
    bandwidth = "cv" if request.bandwidth is None else request.bandwidth
    if name == "minkowski":
        refuse({"correction": correction}, ["correction"], "the minkowski estimator")
        return chooser.minkowski(bandwidth, request.average)
    if correction not in (None, *CORRECTIONS):
        raise unknown("correction of a density:", correction, CORRECTIONS)
    if correction == "diggle" and (
        not chooser.passes.copies[0].has_grains or bandwidth == "pointwise"
    ):
        raise InputError(
            "The correction diggle is for points, lines and surfaces, with one bandwidth. "
            "Leave it out."
        )
    return chooser.kernel(bandwidth, KERNELS[_kernel(request)], correction or "uniform")


def _kernel(request: DensityRequest) -> str:
    return "uniform" if request.estimator == "natural" else request.kernel or "epanechnikov"


def _survey(engine: Engine, sources: Sequence[Source]) -> tuple[float, float, list[str]]:
    """The window's volume, the share that a mask or polygons cover, and the sources' warnings."""
    first = sources[0]
    warnings = [warning for source in sources for warning in source.warnings]
    window: Any = first.window
    if first.kind != "mask" and getattr(first, "form", None) != "polygons":
        return window.volume, 0.0, list(dict.fromkeys(warnings))
    found = engine.census(first)
    volume, content = found.census["volume"], found.census["content"]
    return volume, content / volume, list(dict.fromkeys([*warnings, *found.warnings]))
