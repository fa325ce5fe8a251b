"""`vanhove.study`."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

from vanhove.commands.by_name import analysis_of
from vanhove.engine.core import Engine
from vanhove.options import Options, ReadOptions, refuse, split
from vanhove.readers import opening
from vanhove.readers.kinds import has_columns, is_model_file
from vanhove.readers.locations import located
from vanhove.readers.model_file import ModelFile, read_model_file
from vanhove.resampling.analyses import Analysis
from vanhove.resampling.data_study import study_data
from vanhove.resampling.model_study import ModelStudy
from vanhove.resampling.runner import replicate_count
from vanhove.resampling.stage import checked_model
from vanhove.results.plotting import write_picture
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove.writers.outputs import PICTURE_SUFFIXES, Output, PathLike
from vanhove.writers.tables import ROW_SUFFIXES, write_table
from vanhove_tiling.errors import InputError, listed, per_axis, positive, whole

MAX_SIZES = 64

_REPLICATES = 100
_PRECISION = 0.05


@recorded("study")
def study(
    data: Any,
    /,
    stats: Any = None,
    *,
    fit: str | Callable[..., Any] | None = None,
    sizes: Sequence[float | Sequence[float]] | None = None,
    replicates: int | None = None,
    truth: Mapping[str, Any] | None = None,
    precision: float | None = None,
    rmax: float | None = None,
    at: float | Sequence[float] | None = None,
    block: float | Sequence[float] | None = None,
    bootstrap: int | None = None,
    settings: Mapping[str, Any] | None = None,
    sampling: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    picture: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Show how the error of any statistic or fit falls as the window grows.

    For a model, nested windows of each replicate give the bias, variance, RMSE, coverage, normality
    and rate of convergence. For observed data, the stored blocks give the estimate over growing
    sub-windows, and the representative volume. `to_pandas()` has a row a window and estimate.

    Args:
        data: A model or model file; or observed data, as `vanhove.open` takes them.
        stats: What to measure, as for `vanhove.measure`.
        fit: In place of `stats`, as for `vanhove.bootstrap`.
        sizes: The windows, in the data's units: for each its side, or its sides in x, y, z order.
            By default, a model file's size and three halvings of it.
        replicates: How many realisations of a model. The default is 100.
        truth: Exact values that the model does not state, by name; for a curve, a function.
        precision: For data: the half-width of the 95% interval that a representative volume gives,
            as a share of the value. The default is 0.05.
        rmax: A keyword of the measurement or fit, like `at`, `block` and `bootstrap`.
        settings: Further keywords of it.
        sampling: Keywords of the model's `sample`, such as `exact` or `frames`.
        output: Where to write the table: .parquet or .csv.
        picture: Where to write the plot: .png, .svg or .pdf.
        overwrite: Whether those may replace what is there.
        **options: Those of `vanhove.measure`.

    Examples:
        >>> from vanhove.models import Boolean
        >>> found = study(Boolean(2e-2, 3), "volume_fraction", sizes=[32, 256], replicates=100)
        >>> round(found["volume_fraction.rate"].value, 1)
        -0.5
    """
    common = {"rmax": rmax, "at": at, "block": block, "bootstrap": bootstrap or None}
    analysis = analysis_of(stats, fit, settings, **common)
    table = None if output is None else Output.checked(output, overwrite, ROW_SUFFIXES)
    plot = None if picture is None else Output.checked(picture, overwrite, PICTURE_SUFFIXES)
    read, run = split(options)
    if (model := _model(data)) is None:
        unused = {"replicates": replicates, "truth": truth, "sampling": sampling}
        unused["bootstrap"] = analysis.settings.get("bootstrap")
        refuse(unused, unused, "observed data", "Leave it out, or give a model.")
        share = _PRECISION if precision is None else positive("precision", precision)
        source = _observed(data, analysis, read)
        windows = None if sizes is None else _sizes(sizes, source.window.ndim)
        result = study_data(analysis(source, run), windows, share)
    else:
        refuse({"precision": precision}, ["precision"], "a model", "It is for observed data.")
        count = replicate_count("replicates", _REPLICATES if replicates is None else replicates)
        if not count:
            raise InputError("replicates is 0. Give at least 2; 200 is usual.")
        job = _model_study(model, sizes, analysis, read, sampling or {})
        with Engine.start(run) as engine:
            result = job.run(engine, count, truth or {})
    if table is not None:
        write_table(table, [result.to_pandas()])
    if plot is not None:
        write_picture(result, plot)
    return result


def _model(data: Any) -> ModelFile | None:
    if is_model_file(data):
        return read_model_file(*located(data))
    is_table = has_columns(data) or hasattr(data, "iloc")  # which have a `sample` too
    return ModelFile(checked_model(data), {}) if hasattr(data, "sample") and not is_table else None


def _observed(data: Any, analysis: Analysis, read: ReadOptions) -> Any:
    if analysis.name == "series":
        raise InputError("A series keeps no blocks to study. Study a model of it.")
    return opening.open(data, **read)


def _model_study(
    file: ModelFile, sizes: Any, analysis: Analysis, read: ReadOptions, given: Mapping[str, Any]
) -> ModelStudy:
    refuse(read, read.keys() - {"pixel_size", "unit", "seed"}, "a model")
    sampling = {**file.sampling, **given, **read}
    own, seed = sampling.pop("size", None), whole("seed", sampling.pop("seed", 0), 0)
    sampling.pop("replicate", None)
    for key in sampling.keys() - inspect.signature(file.model.sample).parameters.keys():
        raise InputError(f"The option {key} does not apply to this model. Leave it out.")
    if sizes is not None:
        ndim = max(len(listed(size)) for size in [*listed(sizes), own or (1, 1)])
        windows = _sizes(sizes, ndim)
    elif own is not None:
        (largest,) = _sizes([own], len(listed(own)))
        windows = [tuple(side / 2**halvings for side in largest) for halvings in (3, 2, 1, 0)]
    else:
        raise InputError("A study of a model needs sizes. Give some, as in sizes=[128, 256, 512].")
    return ModelStudy(file.model, sampling, windows, analysis, seed)


def _sizes(sizes: Any, ndim: int) -> list[tuple[float, ...]]:
    """The distinct windows, each in x, y, z order, from the smallest."""
    windows = {per_axis("sizes", size, ndim)[::-1] for size in listed(sizes)}
    if not 0 < len(windows) <= MAX_SIZES:
        raise InputError(f"sizes has {len(windows)} windows. Give from 1 to {MAX_SIZES}.")
    return sorted(windows, key=lambda sides: (math.prod(sides), sides))
