"""What a user asks of `density`, and which of its two families of estimators that calls for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vanhove.options import refuse
from vanhove.readers.copies import measured_places
from vanhove.subjects.density.bandwidths import RULES
from vanhove.subjects.density.passes import Passes
from vanhove.writers.outputs import PathLike
from vanhove_estimators.density.kernels import KERNELS
from vanhove_estimators.density.nodes import Nodes
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, unknown
from vanhove_tiling.points import PointSource
from vanhove_tiling.source import Source
from vanhove_tiling.window import PixelWindow

ESTIMATORS = ("natural", "kernel", "minkowski")
MAX_PROBES = 10**4

_GAUSSIAN_RULES = ("diggle", "ppl", "average")
_ALL_RULES = (*RULES, "default", *_GAUSSIAN_RULES)


@dataclass(frozen=True, kw_only=True)
class DensityRequest:
    """The keywords of `vanhove.density`, with the probes as `places`."""

    estimator: str | None
    kernel: str | None
    bandwidth: object
    places: Floats
    resolution: object
    correction: str | None
    average: object
    bootstrap: int | None
    seed: int
    output: PathLike | None
    overwrite: bool


def gaussian_pattern(sources: Sequence[Source], request: DensityRequest) -> PointSource | None:
    """The one point pattern, if the options ask for its Gaussian intensity."""
    estimator, kernel, bandwidth = request.estimator, request.kernel, request.bandwidth
    if estimator not in (None, *ESTIMATORS):
        raise unknown("estimator", estimator, ESTIMATORS)
    if kernel not in (None, "gaussian", *KERNELS):
        raise unknown("kernel", kernel, [*KERNELS, "gaussian"])
    if estimator == "minkowski" or (estimator == "natural" and kernel != "uniform"):
        refuse({"kernel": kernel}, ["kernel"], f"the {estimator} estimator")
    rule = bandwidth if isinstance(bandwidth, str) else None
    if rule not in (None, *_ALL_RULES):
        raise unknown("bandwidth", rule, _ALL_RULES)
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


def probed_places(probe: Any, source: Source) -> Floats:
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


def check_inside(passes: Passes, places: Floats) -> None:
    region, copies = passes.region, passes.copies
    for number, place in enumerate(places):
        in_box = ((place >= region.lo) & (place <= region.hi)).all()
        windows = copies[:1] if copies[0].fills_region else copies
        if not (in_box and any(c.clearance(Nodes.at(place), 0.0).item() >= 0 for c in windows)):
            raise InputError(
                f"Probe {number + 1} is outside the window, or in a hole of it. "
                "Give X,Y in the data's own coordinates; `vanhove info` shows their range."
            )
