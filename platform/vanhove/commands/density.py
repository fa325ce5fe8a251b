"""`vanhove.density`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, seed_of, split
from vanhove.readers.copies import open_copies
from vanhove.results.finishing import extended
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove.subjects.density.compact import mean_density
from vanhove.subjects.density.passes import Passes
from vanhove.subjects.density.request import (
    DensityRequest,
    check_inside,
    gaussian_pattern,
    probed_places,
)
from vanhove.writers.outputs import PathLike
from vanhove_estimators.estimates import numbered


@recorded("density")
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
        output: Where to write the map: a .tif or .zarr path. It has standard errors too, except
            under the Gaussian kernel. Without it, `plot()` draws a coarse map.
        overwrite: Whether `output` may replace what is there.
        **options: As for `vanhove.measure`.

    Examples:
        >>> from shapely import LineString
        >>> line = LineString([(0, 5), (10, 5)])
        >>> options = {"estimator": "natural", "bandwidth": 2, "probe": (5, 5)}
        >>> found = density(line, window=(0, 10, 0, 10), **options)
        >>> round(1 / found["density"].value, 5)
        3.14159
    """
    read, run = split(options)
    sources = open_copies(data, read, copies, frames, time)
    request = DensityRequest(
        estimator=estimator,
        kernel=kernel,
        bandwidth=bandwidth,
        places=probed_places(probe, sources[0]),
        resolution=resolution,
        correction=correction,
        average=average,
        bootstrap=bootstrap,
        seed=seed_of(read),
        output=output,
        overwrite=overwrite,
    )
    pattern = gaussian_pattern(sources, request)
    if estimator != "minkowski":
        refuse({"average": average}, ["average"], "any estimator but minkowski")
    with Engine.start(run) as engine:
        passes = Passes(engine, sources)
        check_inside(passes, request.places)
        if pattern is None:
            result = mean_density(passes, sources, request)
        else:
            from vanhove.subjects.density.gaussian import gaussian_intensity  # slow to import

            result = gaussian_intensity(engine, pattern, request)
    if probe is None:
        return result
    places = np.reshape(probe, request.places.shape).astype(float).tolist()
    return extended(
        result, details={"probes": {numbered("density", i): p for i, p in enumerate(places)}}
    )
