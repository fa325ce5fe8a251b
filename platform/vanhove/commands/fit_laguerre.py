"""`vanhove.fit.laguerre`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, seed_of, split
from vanhove.resampling.runner import replicate_count
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove.subjects.laguerre.bootstrap import run_bootstrap
from vanhove.subjects.laguerre.findings import bootstrapped, fit_result, with_truth
from vanhove.subjects.laguerre.generators import open_generators, survey_of
from vanhove.subjects.laguerre.passes import duplicate_rows, eroded_pass
from vanhove_estimators.laguerre.curves import Request
from vanhove_estimators.laguerre.measures import duplicates_warning
from vanhove_tiling.errors import InputError, listed, number, positive

MAX_WEIGHTS = 4096


@recorded("fit.laguerre")
def laguerre(
    data: Any,
    /,
    *,
    section: bool = False,
    margin: float | None = None,
    at: float | Sequence[float] | None = None,
    bandwidth: float | None = None,
    zmax: float | None = None,
    bootstrap: int = 0,
    replicate_size: float | Sequence[float] | None = None,
    block: float | Sequence[float] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Estimate the law of the weights of a Poisson-Laguerre tessellation from its generators.

    F(z) is the intensity of generators of weight at most z, those with empty cells included. `F`
    comes from `G`, the intensity of those that lie in their own cell. In the plane `F_volume` is a
    second estimate, from `V`, the share of the area that their cells cover. `f` and `f_volume` are
    their densities.

    Args:
        data: Points with a column `h` or `radius` (h = −radius²). Generators with empty cells may
            be missing.
        section: Whether the data are a planar section of a spatial tessellation, whose law is
            then estimated as `H`.
        margin: How far to erode the window. By default, so far that generators outside the
            window cannot matter.
        at: The weights at which to report curves. By default, those of the data.
        bandwidth: The half-width of the densities' kernel. By default, Silverman's rule.
        zmax: The largest weight that `H` draws on. By default, the largest seen.
        bootstrap: Replicates of the fitted model. They give each curve a simultaneous 95% `band`.
            In the plane `F` becomes the average of the two estimators, and `F.own_cell` the first.
        replicate_size: The sides of their window. By default the data's, or part of a huge one.
        block: The side of the blocks that errors come from.
        **options: Those of `vanhove.measure`, on how to read and where to work, and `seed`.

    Examples:
        >>> from vanhove.models import Laguerre
        >>> model = Laguerre(intensity=1, h={"law": "uniform", "low": 0, "high": 1})
        >>> laguerre(model.sample(size=(200, 200), seed=1), at=[0.5, 1])["F"].value.round(1)
        array([0.5, 1. ])
    """
    request = _request(section, at, bandwidth, zmax)
    if margin is not None and number("margin", margin) < 0:
        raise InputError(f"margin is {margin:g}. Give 0 or more.")
    count, seed = replicate_count("bootstrap", bootstrap), seed_of(options)
    if not count:
        unused = {"replicate_size": replicate_size}
        refuse(unused, unused, "a fit without a bootstrap", "Add --bootstrap 200.")
    read, run = split(options)
    source, warnings = open_generators(data, read)
    if section and source.window.ndim == 3:
        raise InputError(
            f"A section is planar, and {source.name} has three coordinates. Leave out --section."
        )
    with Engine.start(run) as engine:
        survey = survey_of(engine, source, sampling=True)
        if zmax is not None and zmax <= survey.least:
            raise InputError(
                f"zmax is {zmax:g}. Give more than the least weight, {survey.least:g}."
            )
        measurement, margin = eroded_pass(engine, source, survey, request, margin, block)
        if twins := int(measurement.blocks.sums["duplicates"].sum()):
            warnings.append(duplicates_warning(twins, duplicate_rows(engine, source, survey)))
        if not count:
            return with_truth(fit_result(measurement, margin, warnings), source)
        found = run_bootstrap(engine, measurement, margin, count, seed, replicate_size)
        measurement.run["replicates_reused"] = engine.reused["Bootstrapping"]
    return with_truth(bootstrapped(measurement, margin, warnings, found), source)


def _request(section: bool, at: object, bandwidth: object, zmax: object) -> Request:
    if zmax is not None and not section:
        raise InputError("The option zmax applies only to a section. Add --section, or drop it.")
    z = None if at is None else np.array([number("at", value) for value in listed(at)])
    if z is not None and not 0 < len(z) <= MAX_WEIGHTS:
        raise InputError(f"at has {len(z):,} weights. Give from 1 to {MAX_WEIGHTS:,}.")
    width = None if bandwidth is None else positive("bandwidth", bandwidth)
    return Request(z, width, bool(section), None if zmax is None else number("zmax", zmax))
