"""`vanhove.bootstrap`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

from vanhove.commands.by_name import analysis_of
from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, seed_of, split
from vanhove.readers import opening
from vanhove.readers.locations import located
from vanhove.readers.model_file import read_model_file
from vanhove.resampling.analyses import (
    options_of,
)
from vanhove.resampling.errors import ModelReplicate, of_blocks, of_model
from vanhove.resampling.runner import replicate_count, run_replicates, work_of
from vanhove.resampling.stage import Stage, checked_model
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove_tiling.errors import InputError


@recorded("bootstrap")
def bootstrap(
    data: Any,
    /,
    stats: Any = None,
    *,
    fit: str | Callable[..., Any] | None = None,
    model: Any = None,
    replicates: int = 200,
    replicate_size: float | Sequence[float] | None = None,
    rmax: float | None = None,
    at: float | Sequence[float] | None = None,
    block: float | Sequence[float] | None = None,
    settings: Mapping[str, Any] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find the errors of any statistic or fit from replicates: of a model, or of the data's blocks.

    With a `model`, replicates are simulated in the data's window, with its holes and pixels, and
    the model is tested by a global envelope of the curves. Without one, patches of blocks are
    resampled, and each curve gets a simultaneous band. `result.replicates[name]` has the values.

    Args:
        data: A source, or anything that `vanhove.open` takes.
        stats: What to measure, as for `vanhove.measure`.
        fit: In place of `stats`: the name of a fit, "density" or "entropy"; or a function that
            turns a source into a result, a number, a vector, or a dictionary of those.
        model: One of `vanhove.models`, a model file, or any object whose `sample(size, seed)`
            gives a source, a mask or a table of points.
        replicates: How many. More extend fewer.
        replicate_size: The sides of the replicates' window, in the data's units. The default is
            the data's own window, or a part of a huge one.
        rmax: As for `vanhove.measure`, like `at` and `block`.
        settings: Further keywords of the measurement or fit.
        **options: Those of `vanhove.measure`; `seed` is also the bootstrap's.

    Examples:
        >>> from vanhove.models import Boolean
        >>> model = Boolean(intensity=2e-3, radius=10)
        >>> mask = model.sample(size=(256, 256), seed=1)
        >>> found = bootstrap(mask, "volume_fraction", model=model, replicates=50)
        >>> found.replicates["volume_fraction"].shape
        (50,)
    """
    if not (count := replicate_count("replicates", replicates)):
        raise InputError("replicates is 0. Give at least 2; 200 is usual.")
    analysis = analysis_of(stats, fit, settings, rmax=rmax, at=at, block=block)
    if model is None:
        refuse({"replicate_size": replicate_size}, ["replicate_size"], "the block bootstrap")
    elif isinstance(model, str | os.PathLike):
        model = read_model_file(*located(model)).model
    else:
        checked_model(model)
    read, run = split(options)
    seed = seed_of(options)
    source = opening.open(data, **read)
    with Engine.start(run) as engine:
        result = analysis(source, options_of(engine) | {"seed": seed})
        if model is None:
            return of_blocks(engine, result, count, seed)
        measured = result._measurement
        is_own = measured is not None and measured.blocks.window == source.window
        stage = Stage.of(
            engine, source, replicate_size, measured.blocks if measured and is_own else None
        )
        job = ModelReplicate.of(stage, model, analysis, result, seed)
        return of_model(
            result, run_replicates(engine, job, count, work=work_of(job.observe(0))), job
        )
