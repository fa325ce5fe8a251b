"""`vanhove.fit.boolean`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, seed_of, split
from vanhove.resampling.runner import replicate_count
from vanhove.results.finishing import analyse
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove.subjects.boolean.bootstrap import FEWEST_REPLICATES, BooleanBootstrap
from vanhove.subjects.boolean.check import with_check
from vanhove.subjects.boolean.discs import disc_union, open_grains
from vanhove.writers.outputs import PathLike
from vanhove_estimators.boolean.disc_fit import DiscBooleanFit
from vanhove_estimators.boolean.fit import BooleanFit
from vanhove_estimators.boolean.polygon_fit import PolygonBooleanFit
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.errors import InputError, positive
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.points import PointSource


@recorded("fit.boolean")
def boolean(
    data: Any,
    /,
    *,
    bootstrap: int = 0,
    envelope: bool | None = None,
    replicate_size: float | Sequence[float] | None = None,
    beta_radius: float | None = None,
    block: float | Sequence[float] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Fit a Boolean model of convex grains: its intensity, mean grain and radius moments.

    Each competing estimate follows a dot, as in `intensity.boxes`. The bare names are those by
    tangent points, which have no pixel bias, or with `bootstrap` the averages of least mean squared
    error.

    Args:
        data: A mask; polygons; or discs, as points with a column `radius`.
        bootstrap: How many replicates of the fitted model to average and test by; 200 is usual.
        envelope: Whether the bootstrap also tests the model, as it does by default. The verdict is
            in `details["envelope"]`.
        replicate_size: The sides of the replicates' window, in the data's units. The default is
            the data's own window, or a part of a huge one.
        beta_radius: For discs whose radii are this number times a Beta(1, α) variable. It adds
            `alpha` and `intensity.beta`.
        block: As for `vanhove.measure`, like `output` and `overwrite`.
        **options: Those of `vanhove.measure`; `seed` is also the bootstrap's.

    Examples:
        >>> from vanhove.models import Boolean
        >>> mask = Boolean(intensity=2e-3, radius=10).sample(size=(4000, 4000), seed=1)
        >>> round(boolean(mask)["intensity"].value, 4)
        0.002
    """
    count = replicate_count("bootstrap", bootstrap, FEWEST_REPLICATES)
    if not count:
        unused = {"envelope": envelope or None, "replicate_size": replicate_size}
        refuse(unused, unused, "a fit without a bootstrap", "Add --bootstrap 200.")
    high = None if beta_radius is None else positive("beta_radius", beta_radius)
    read, run = split(options)
    seed = seed_of(options)
    source, window = open_grains(data, read)
    with Engine.start(run) as engine:
        fit: Statistic
        if isinstance(source, PointSource):
            source = disc_union(engine, source, window)
            if high is not None and source.largest > high:
                raise InputError(
                    f"beta_radius is {high:g}, and radii reach {source.largest:g}. Give the upper "
                    "end of their law."
                )
            fit = DiscBooleanFit(source.largest, high)
        elif source.kind == "frames":
            raise InputError(f"{source.name} has several frames. Choose one, or use `fit series`.")
        else:
            refuse({"beta_radius": high}, ["beta_radius"], "masks or polygons", "Give discs.")
            is_mask = isinstance(source, MaskSource)
            fit = BooleanFit(source.window.ndim) if is_mask else PolygonBooleanFit()
        result = analyse(engine, source, fit, block, output, overwrite)
        if count:
            plan = BooleanBootstrap(count, seed, replicate_size, envelope is not False, high)
            result = plan.run(engine, source, result)
    return with_check(result, source)
