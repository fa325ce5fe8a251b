"""`vanhove.density`."""

from __future__ import annotations

import math
import time as clock
from collections.abc import Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np

from vanhove.commands import density_findings as findings
from vanhove.commands.density_bandwidths import Chooser
from vanhove.commands.density_passes import Passes
from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, split
from vanhove.readers.copies import measured_places, open_copies
from vanhove.results.result import Result
from vanhove.writers.maps import map_output
from vanhove.writers.outputs import PathLike
from vanhove_estimators.density.estimators import CORRECTIONS, Estimator
from vanhove_estimators.density.kernels import KERNELS
from vanhove_estimators.density.nodes import Nodes
from vanhove_estimators.estimates import Floats
from vanhove_estimators.statistic import Together
from vanhove_tiling.errors import InputError, unknown, whole
from vanhove_tiling.points import PointSource
from vanhove_tiling.source import Source
from vanhove_tiling.window import PixelWindow

ESTIMATORS = ("natural", "kernel", "minkowski")
MAX_PROBES = 10**4

_GAUSSIAN_RULES = ("diggle", "ppl", "average")


def density(
    data: Any,
    /,
    *,
    estimator: str | None = None,
    kernel: str | None = None,
    bandwidth: float | str | None = None,
    probe: Any = None,
    resolution: float | Sequence[float] | None = None,
    correction: str | None = None,
    average: float | None = None,
    copies: int | None = None,
    frames: bool = False,
    time: str | None = None,
    bootstrap: int | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Estimate how the number, length or area a unit volume varies from place to place.

    Args:
        data: Points, lines or surfaces; polygons or a mask, for their boundary; or a list of
            independent copies on one window. Each is anything that `vanhove.open` takes.
        estimator: "natural", "kernel" (default) or "minkowski".
        kernel: "epanechnikov" (default) or "uniform". One point pattern has "gaussian" too, and
            gets it if neither an estimator nor a kernel is named.
        bandwidth: A radius; "cv" (default) or "plugin"; for a known model, "optimal" or
            "pointwise". For the Gaussian: its standard deviation, "diggle", "ppl" or "average".
        probe: A place, or a list of places. The estimates are `density`, `density.2` and so on.
        resolution: The side of the map's pixels, in the data's units.
        correction: At the window's rim: "uniform" (default) divides by the kernel's mass in the
            window, "diggle" makes the map integrate to the set's size, and "none" does neither.
        average: For "minkowski", the radius over which hits are pooled.
        copies: For a model file, how many independent realisations to observe.
        frames: Whether the bands, times or slices of the input are the copies.
        time: The column or axis that tells the frames apart.
        bootstrap: The number of replicates behind the bandwidth "average".
        output: Where to write the map and its standard errors: a .tif or .zarr path.
        overwrite: Whether `output` may replace what is there.
        **options: As for `vanhove.measure`.

    Examples:
        >>> from shapely import LineString
        >>> line = LineString([(0, 5), (10, 5)])
        >>> options = {"estimator": "natural", "bandwidth": 2, "probe": (5, 5)}
        >>> found = density(line, window=(0, 10, 0, 10), **options)
        >>> round(found["density"].value * math.pi, 9)
        1.0
    """
    read, run = split(options)
    sources = open_copies(data, read, copies, frames, time)
    places, seed = _places(probe, sources[0]), read.get("seed")
    gaussian = _is_gaussian(sources, estimator, kernel, bandwidth)
    if estimator != "minkowski":
        refuse({"average": average}, ["average"], "any estimator but minkowski")
    with Engine.start(run) as engine:
        if gaussian is not None:
            from vanhove.commands.intensity_map import intensity_map

            return intensity_map(
                engine,
                gaussian,
                bandwidth=bandwidth,
                places=places,
                resolution=resolution,
                correction=correction,
                bootstrap=bootstrap,
                seed=seed,
                output=output,
                overwrite=overwrite,
            )
        refuse({"bootstrap": bootstrap or None}, ["bootstrap"], "this estimator")
        if output is None:
            refuse({"resolution": resolution}, ["resolution"], "a run with no map", "Give -o too.")
        target = None if output is None else map_output(output, overwrite, sources[0].window)
        started, passes = clock.perf_counter(), Passes(engine, sources)
        _check_inside(passes, places)
        findings.map_grid(passes, resolution, math.inf)  # refuses before the work
        volume, coverage, warnings = _survey(engine, sources)
        chooser = Chooser(passes, whole("seed", seed or 0, 0), coverage)
        chosen = _estimator(chooser, estimator, kernel, bandwidth, correction, average)
        estimates = findings.bandwidths(passes, chosen, places)
        if len(places) or target:
            chosen = chooser.with_errors(chosen)
        else:
            estimates["mean_density"] = findings.window_mean(passes, chosen)
        if len(places):
            estimates |= findings.at_probes(passes, chosen, places)
        if target:
            grid = findings.map_grid(passes, resolution, chosen.reach)
            findings.write_map(passes, chosen, grid, target)
        return Result(
            estimates=estimates,
            curves={},
            counts={"copies": len(sources)},
            window={"volume": volume, **sources[0].window.describe()},
            warnings=[*warnings, *chooser.warnings, *findings.caveats(estimates)],
            run={
                "tiles": passes.tiles,
                "tiles_reused": engine.reused.total(),
                "tasks": passes.tasks,
                "cluster": engine.executor.name,
                "seconds": clock.perf_counter() - started,
            },
            details={
                "estimator": estimator or "kernel",
                "errors": chosen.errors,
                **chooser.details,
            },
            _source=sources[0],
            _drawings={"map": partial(findings.draw_map, sources, chosen)},
        )


def _is_gaussian(
    sources: Sequence[Source], estimator: object, kernel: object, bandwidth: object
) -> PointSource | None:
    """The one point pattern, if the options ask for its Gaussian intensity."""
    if estimator not in (None, *ESTIMATORS):
        raise unknown("estimator", estimator, ESTIMATORS)
    if kernel not in (None, "gaussian", *KERNELS):
        raise unknown("kernel", kernel, [*KERNELS, "gaussian"])
    if estimator == "minkowski" or (estimator == "natural" and kernel != "uniform"):
        refuse({"kernel": kernel}, ["kernel"], f"the {estimator} estimator")
    rule = bandwidth if isinstance(bandwidth, str) else None
    pattern = sources[0] if len(sources) == 1 and isinstance(sources[0], PointSource) else None
    if kernel != "gaussian" and rule not in _GAUSSIAN_RULES:
        unnamed = estimator is None and kernel is None and rule in (None, "cv")
        return pattern if unnamed else None
    if pattern is None or estimator not in (None, "kernel") or kernel in KERNELS:
        raise InputError(
            "The Gaussian kernel, and the bandwidths diggle, ppl and average, are for the kernel "
            "estimator of one point pattern. Otherwise give --bandwidth cv, plugin or a radius."
        )
    return pattern


def _estimator(
    chooser: Chooser,
    name: str | None,
    kernel: str | None,
    bandwidth: object,
    correction: str | None,
    average: object,
) -> Estimator:
    bandwidth = "cv" if bandwidth is None else bandwidth
    if name == "minkowski":
        refuse({"correction": correction}, ["correction"], "the minkowski estimator")
        return chooser.minkowski(bandwidth, average)
    if correction not in (None, *CORRECTIONS):
        raise unknown("correction of a density:", correction, CORRECTIONS)
    if correction == "diggle" and (
        not chooser.passes.copies[0].has_grains or bandwidth == "pointwise"
    ):
        raise InputError(
            "The correction diggle is for points, lines and surfaces, with one bandwidth. "
            "Leave it out."
        )
    shape = KERNELS["uniform" if name == "natural" else kernel or "epanechnikov"]
    return chooser.kernel(bandwidth, shape, correction or "uniform")


def _places(probe: Any, source: Source) -> Floats:
    """Probes in the lengths that the set is measured in."""
    window = source.window
    try:
        places = np.array([] if probe is None else probe, np.float64)
    except (TypeError, ValueError):
        places = np.zeros(1)
    misshapen = places.ndim not in (1, 2) or places.shape[-1] != window.ndim
    if (places.size and misshapen) or not np.isfinite(places).all():
        raise InputError(f"probe is {probe!r}. Give {','.join('XYZ'[: window.ndim])}.")
    places = places.reshape(-1, window.ndim)
    if len(places) > MAX_PROBES:
        raise InputError(f"There are over {MAX_PROBES:,} probes. Write a map instead.")
    if isinstance(window, PixelWindow):
        placement = np.reshape(window.placement, (2, 3))
        pixels = np.linalg.solve(placement[:, :2], (places[:, :2] - placement[:, 2]).T).T
        places[:, :2] = pixels * window.spacing[::-1][:2]
    return np.asarray(measured_places(places, window))


def _check_inside(passes: Passes, places: Floats) -> None:
    region, copies = passes.region, passes.copies
    for number, place in enumerate(places):
        in_box = ((place >= region.lo) & (place <= region.hi)).all()
        windows = copies[:1] if copies[0].fills_region else copies
        if not (in_box and any(c.clearance(Nodes.at(place), 0.0).item() >= 0 for c in windows)):
            raise InputError(
                f"Probe {number + 1} is outside the window, or in a hole of it. "
                "Give X,Y in the data's own coordinates; `vanhove info` shows their range."
            )


def _survey(engine: Engine, sources: Sequence[Source]) -> tuple[float, float, list[str]]:
    """The window's volume, the share that a mask or polygons cover, and the sources' warnings."""
    first = sources[0]
    warnings = [warning for source in sources for warning in source.warnings]
    window: Any = first.window
    if first.kind != "mask" and getattr(first, "form", None) != "polygons":
        return window.volume, 0.0, list(dict.fromkeys(warnings))
    found = engine.measure(first, _Nothing({}), window.one_block)
    volume, content = found.census["volume"], found.census["content"]
    return volume, content / volume, list(dict.fromkeys([*warnings, *found.warnings]))


class _Nothing(Together):
    """For a pass that only takes the census."""

    @property
    def workspace(self) -> float:
        return 1.0

    def halo(self, window: Any) -> tuple[int, ...]:
        return (0,) * int(window.ndim)
