"""`vanhove.measure`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Unpack

from vanhove.engine.core import Engine
from vanhove.options import Options, refuse, split
from vanhove.readers import opening
from vanhove.results.finishing import analyse
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove.writers.outputs import PathLike
from vanhove_estimators.masks.catalogue import MaskCatalogue
from vanhove_estimators.masks.hitting import MAX_TEST_PIXELS
from vanhove_estimators.shapes.catalogue import ShapeCatalogue
from vanhove_estimators.statistic import Catalogue, Statistic, Together
from vanhove_tiling.errors import InputError, comma_listed
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.points import PointSource
from vanhove_tiling.shapes import ShapeSource


@recorded("measure")
def measure(
    data: Any,
    /,
    stats: str | Statistic | Sequence[str | Statistic] | None = None,
    *,
    rmax: float | None = None,
    at: float | Sequence[float] | None = None,
    connectivity: int | None = None,
    test_set: Any = None,
    correction: str | None = None,
    intensity: Any = None,
    bandwidth: float | None = None,
    block: float | Sequence[float] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Estimate the geometry of a structure, with standard errors, in one pass over its tiles.

    Args:
        data: A source, or anything that `vanhove.open` takes.
        stats: Names of statistics, "all", or objects that follow `vanhove.Statistic`. The default
            for a mask is the scalar estimates, and with `rmax` or `at` the curves too; for points
            and shapes it is all.
        rmax: The longest distance of curves, in the data's units.
        at: The distances of curves, in place of every pixel up to `rmax`.
        connectivity: For the Euler characteristic: 8 (default) or 4; in 3D, 26 (default) or 6.
        test_set: A small mask, or its file, for the hitting and coverage probabilities.
        correction: For points, the edge correction: "border", "translate" or "isotropic".
        intensity: For inhomogeneous K, L and pcf: a column, a map, a function of x and y, or
            "kernel".
        bandwidth: The half-width of the pair correlation's kernel.
        block: The side of the blocks that errors and maps come from, in the units of `tile`.
        output: Where to write maps of the local estimates: a .tif or .zarr path.
        overwrite: Whether `output` may replace what is there.
        **options: Those of `vanhove.open`, and those of the run, such as `tile` and
            `cluster`.

    Examples:
        >>> import numpy as np
        >>> stripes = np.tile([True, False, False, False], (64, 16))
        >>> measure(stripes)["volume_fraction"].value
        0.25
    """
    read, run = split(options)
    source = opening.open(data, **read)
    for_masks = {"connectivity": connectivity, "test_set": test_set}
    for_points = {"correction": correction, "intensity": intensity, "bandwidth": bandwidth}
    with Engine.start(run) as engine:
        catalogue: Catalogue
        if isinstance(source, MaskSource):
            refuse(for_points, for_points, "a mask")
            catalogue = MaskCatalogue(source.window, rmax, at, connectivity, _test_pixels(test_set))
        elif isinstance(source, PointSource):
            from vanhove.subjects.points.catalogue import point_catalogue

            refuse(for_masks, for_masks, "points")
            catalogue = point_catalogue(engine, source, rmax, at, **for_points)
        elif isinstance(source, ShapeSource):
            unused = for_masks | for_points | {"rmax": rmax}
            refuse(unused, unused, "shapes")
            catalogue = ShapeCatalogue(source.form, source.window.ndim, at)
        else:
            raise InputError(f"{source.name} has several frames. Choose one, or use `fit series`.")
        return analyse(engine, source, _chosen(stats, catalogue), block, output, overwrite)


def _chosen(stats: object, catalogue: Catalogue) -> Together:
    wanted = comma_listed(catalogue.defaults() if stats is None else stats)
    if "all" in wanted:
        wanted = [*catalogue.everything(), *(item for item in wanted if item != "all")]
    if not wanted:
        raise InputError("stats is empty. Name a statistic, or leave it out for the defaults.")
    parts: dict[str, Statistic] = {}
    for position, item in enumerate(wanted):
        if isinstance(item, str):
            key, statistic = catalogue.build(item)
            parts[key] = statistic
        elif isinstance(item, Statistic) and not isinstance(item, type):
            parts[f"{type(item).__name__}{position}"] = item
        else:
            raise InputError(
                f"{item!r} is not a statistic. Give a name, or an object with the methods halo, "
                "measure and finish."
            )
    return Together(parts)


def _test_pixels(test_set: Any) -> Any:
    if not isinstance(test_set, str | os.PathLike):
        return test_set
    source = opening.open(test_set)
    if not isinstance(source, MaskSource) or source.window.extent.size > 256 * MAX_TEST_PIXELS:
        raise InputError(f"The test set {test_set} is not a small mask. Crop it to the shape.")
    return source.to_numpy()
