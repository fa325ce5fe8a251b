"""`vanhove.fit.series`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, seed_of, split
from vanhove.readers.series.tables import Covariates
from vanhove.resampling.runner import replicate_count
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove.subjects.series.bootstrap import correct
from vanhove.subjects.series.findings import SeriesReport
from vanhove.subjects.series.input import SeriesInput
from vanhove.writers.outputs import Output, PathLike
from vanhove_estimators.series.counts import FrameCounts
from vanhove_estimators.series.fitted import ERRORS, Fitted
from vanhove_estimators.series.forecast import MAX_STEPS
from vanhove_estimators.series.methods import Specification
from vanhove_estimators.series.radius import radius_law
from vanhove_estimators.series.scoring import maximise
from vanhove_tiling.errors import InputError, unknown, whole
from vanhove_tiling.frames import Times

_FEWEST_REPLICATES = 10


@recorded("fit.series")
def series(
    data: Any,
    /,
    *,
    covariates: Any = None,
    regressors: str | Sequence[str] | None = None,
    time: str | None = None,
    times: str | Sequence[Any] | None = None,
    until: Any = None,
    count_lags: int | Sequence[int] = 1,
    intensity_lags: int | Sequence[int] = 1,
    method: str = "offset",
    initial: str | float | None = None,
    errors: str = "auto",
    bootstrap: int = 0,
    steps: int = 1,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Fit and forecast the intensity λ_t = exp ν_t of a changing Boolean set (Wagya 2020):

        ν_t = β₀ + Σ βᵢ ln(1 + n_{t−i}) + Σ αⱼ ν_{t−j} + η·x_t

    Args:
        data: A raster with a band for each time; a time axis in Zarr, NetCDF or xarray; an array
            in (time, y, x) order; a list, folder or pattern of files; polygons with a time column;
            a realisation of `BooleanSeries`; or a table with `tangent_points` and `coverage`.
        covariates: A table with a `time` or `year` column. Later rows serve the forecast.
        regressors: The columns to use, of `covariates` or else of a table of counts.
        time: The column or axis that holds the times; "values" if the pixels hold them.
        times: The time of each frame, as a list or as "FIRST:LAST[:STEP]".
        until: The last time to fit. The forecast starts after it.
        count_lags: The lags i, or 0 for none.
        intensity_lags: The lags j, or 0 for none. With neither kind, this is a Boolean regression.
        method: "offset", "calibrated", or the paper's "I" and "II".
        initial: The state before the first frame: "first" for that frame's count, a number of
            germs, or "marginal" for β₀/(1 − Σβ − Σα), which is the default of the paper's methods.
        errors: "model", "robust", or "auto" for robust ones if the counts are overdispersed.
        bootstrap: How many replicates correct the feedback for hidden germs; 0 for no correction.
        steps: How many frames to forecast.
        output: Where to write a simulated mask for each of them: a .tif, .zarr or .npy path.
        overwrite: Whether `output` may replace what is there.
        **options: Those of `vanhove.open`, and those of the run, such as `tile` and
            `cluster`.

    Examples:
        >>> from vanhove.models import BooleanSeries
        >>> model = BooleanSeries(1.7, 0.65, -0.5, eta=0.5, radius=0.01)
        >>> fit = series(model.sample(size=(1, 1), seed=1, frames=300, pixel_size=1 / 256))
        >>> round(fit["radius"].value, 3)
        0.01
    """
    read, run = split(options)
    model = Specification.of(method, count_lags, intensity_lags, initial)
    _check(model, errors, bootstrap, steps)
    seed = seed_of(read)
    given = SeriesInput.open(data, read, time, times)
    if given.frames is None:
        for_frames = {**run, "dry_run": run.get("dry_run") or None}
        refuse(for_frames, ("tile", "memory", "dry_run"), "a table of counts")
    masks = None if output is None else _mask_output(output, overwrite)
    length = given.length(until)
    table, warnings = given.covariates(covariates, regressors, time)
    if model.lags.size:  # a table that does not line up is refused before the frames are read
        table.matched(given.times.at(given.times.values[:length]), np.ones(length, np.bool_))
    with Engine.start(run) as engine:
        measured = given.measure(engine, length)
        fit = _fitted(model, measured.counts, table, errors)
        report = SeriesReport(given, measured, model, fit, table.names, warnings)
        correction = None
        if bootstrap:
            window = None if given.frames is None else given.window
            correction = correct(
                engine, fit, window, radius_law(report.radii), int(bootstrap), seed
            )
    report.add_coefficients(correction)
    ahead = _times_ahead(fit.counts.times, int(steps))
    report.add_forecasts(table, ahead, seed)
    if masks is not None:
        from vanhove.writers.frames import write_forecast

        intensity = report.curves["intensity_ahead"].value
        last = None if given.frames is None else given.frames[length - 1]
        write_forecast(masks, given.window, last, ahead, intensity, radius_law(report.radii), seed)
    return report.result()


def _check(model: Specification, errors: str, bootstrap: int, steps: int) -> None:
    if errors not in ERRORS:
        raise unknown("kind of errors", errors, ERRORS)
    if whole("steps", steps) > MAX_STEPS:
        raise InputError(f"steps is {steps:,}. Give at most {MAX_STEPS:,}.")
    if not replicate_count("bootstrap", bootstrap, _FEWEST_REPLICATES):
        return
    if model.method != "offset" or not len(model.lags.counts):
        raise InputError(
            "The bootstrap corrects the feedback of counts in the offset method, and does not "
            "apply to this model. Leave it out."
        )


def _mask_output(output: PathLike, overwrite: bool) -> Output:
    from vanhove.writers.frames import FRAME_SUFFIXES

    return Output.checked(output, overwrite, FRAME_SUFFIXES)


def _fitted(model: Specification, counts: FrameCounts, table: Covariates, errors: str) -> Fitted:
    counts = counts.evenly_spaced() if model.lags.size else counts
    x = table.matched(counts.times, counts.informative | bool(model.lags.size))
    model.check(counts, x, table.names)
    likelihood = model.likelihood(counts, x)
    return Fitted(counts, likelihood, maximise(likelihood), errors)


def _times_ahead(times: Times, steps: int) -> Times:
    gaps = np.diff(times.values)
    step = gaps[gaps < 1.1 * gaps.min()].mean()
    return times.at(times.values[-1] + step * np.arange(1, steps + 1))
