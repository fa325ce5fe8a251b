"""`vanhove.entropy`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, seed_of, split
from vanhove.readers import opening
from vanhove.results.finishing import extended
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove.subjects.entropy.marks import marked_points, surveyed
from vanhove.subjects.entropy.methods import Fitting, Method
from vanhove.subjects.entropy.regions import Search
from vanhove.writers.outputs import PathLike
from vanhove_estimators.entropy.regions import MOST_MARKS
from vanhove_estimators.entropy.smoothing import (
    LEAST_BANDWIDTH,
    Kernel,
)

_SAMPLE_FOR_TESTS = 2**17


@recorded("entropy")
def entropy(
    data: Any,
    /,
    marks: str | Sequence[str] | None = None,
    manifold: str | None = None,
    *,
    degrees: bool | None = None,
    period: float | Sequence[float] | None = None,
    estimator: str | None = None,
    width: float | None = None,
    bandwidth: float | None = None,
    kernel: str | None = None,
    intensity: float | None = None,
    probe: Any = None,
    local: float | None = None,
    level: float | None = None,
    control: str | None = None,
    block: float | Sequence[float] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Estimate how disordered directions or orientations are, and find the regions that differ.

    The entropy is minus the integral of f log f, in nats, where f is the density of the marks.

    Args:
        data: Marked points, or lines, each of which gives one direction.
        marks: The columns that hold a vector, a quaternion or angles.
        manifold: "circle", "axis2", "sphere", "axis3", "torus" or "rotation". Crystal symmetry
            is not factored out of rotations.
        degrees: Whether angles are in degrees. By default they are radians, unless one exceeds
            2 pi.
        period: The periods of a torus, in the unit of its angles. The default is a full turn.
        estimator: "histogram", at linear cost; "kernel", corrected for bias; "plugin", not
            corrected; "paper", formula (4.1) of Alonso-Ruiz and Spodarev; or "split", that of
            their Theorem 5.7. The default is "kernel" below 5,000 marks or with a `width`,
            `bandwidth` or `kernel`, and otherwise "histogram".
        width: The side of the moving window. Without it, "kernel" and "plugin" pool all marks.
        bandwidth: The radius of the kernel, always in radians. The default comes from the marks.
        kernel: "epanechnikov" (default) or "uniform".
        intensity: For "paper" and "split", the intensity of the points if it is known.
        probe: Marks, written like those of the data, at which to estimate the density.
        local: The side of the regions to map and to test.
        level: The rate of false alarms over all regions; 0.05 by default.
        control: "holm" (default) for the chance of any false alarm, or "fdr" for their share.
        block: The side of the blocks that errors come from.
        output: Where to write the regions: maps (.tif, .zarr) or a table (.csv, .parquet).
        overwrite: Whether `output` may replace what is there.
        **options: Those of `vanhove.open`, and those of the run, such as `tile` and
            `cluster`. `seed` also sets the coins of "split" and the draws of the tests.

    Examples:
        >>> table = {"x": [0, 1, 2, 3], "y": [0, 2, 1, 3], "angle": [10, 20, 35, 170]}
        >>> found = entropy(table, "angle", "axis2", degrees=True, bandwidth=0.5)
        >>> found.details["method"]["estimator"]
        'kernel'
    """
    read, run = split(options)
    method = Method(estimator, width, bandwidth, kernel, intensity)
    seed = seed_of(read)
    source, form = marked_points(opening.open(data, **read), marks, manifold, degrees, period, seed)
    Kernel(form.manifold, LEAST_BANDWIDTH if bandwidth is None else bandwidth, method.shape)
    search = None
    if local is None:
        tests = {"level": level, "control": control, "output": output}
        refuse(tests, tests, "the entropy of the whole window", "Give --local WIDTH too.")
    else:
        search = Search.checked(source.window, local, level, control, output, overwrite)
    with Engine.start(run) as engine:
        size = max(method.sample_size(source), _SAMPLE_FOR_TESTS if search else 0)
        form, survey, notes = surveyed(engine, source, form, size)
        fitting = Fitting(method, source, form, survey, notes)
        result = fitting.overall(engine, probe, block)
        if search:
            count = min(fitting.count_within(search.width), MOST_MARKS)
            odd = search.run(engine, source, form, fitting.kernel(count), survey)
            result = extended(
                result,
                odd.warnings,
                estimates=odd.estimates,
                details=odd.details,
                _drawings=odd._drawings,
            )
    result = extended(result, details={"seed": seed})
    return replace(result, warnings=[*dict.fromkeys(notes + result.warnings)])
