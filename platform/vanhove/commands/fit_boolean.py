"""`vanhove.fit.boolean`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

from vanhove.commands.analysis import analyse
from vanhove.engine.core import Engine
from vanhove.options import Options, split
from vanhove.readers import opening
from vanhove.results.result import Result
from vanhove.writers.outputs import PathLike
from vanhove_estimators.boolean.fit import BooleanFit


def boolean(
    data: Any,
    /,
    *,
    block: float | Sequence[float] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Fit a Boolean model of convex grains: its intensity, mean grain and radius moments.

    The bare names are the estimates by tangent points, which have no pixel bias. Each competing
    estimate follows a dot, as in `intensity.boxes`. The arguments are those of `vanhove.measure`.

    >>> from vanhove.models import Boolean
    >>> mask = Boolean(intensity=2e-3, radius=10).sample(size=(4000, 4000), seed=1)
    >>> round(boolean(mask)["intensity"].value, 4)
    0.002
    """
    read, run = split(options)
    source = opening.open(data, **read)
    with Engine.start(run) as engine:
        return analyse(engine, source, BooleanFit(source.window.ndim), block, output, overwrite)
