"""The fit of a Boolean model to polygons, in exact geometry."""

from collections.abc import Callable
from functools import partial

import numpy as np

from vanhove_estimators.block_sums import BlockSums, Formula
from vanhove_estimators.estimates import Estimate
from vanhove_estimators.shapes.polygons import PolygonDensities, per_volume
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.shapes import ShapeTile
from vanhove_tiling.source import Sums

_UNDEFINED = "the window holds no grain, or no background"
_Quantity = Callable[[Sums], Floats]


class PolygonBooleanFit(PolygonDensities):
    """The intensity and mean grain of a Boolean model of convex grains.

    `tangent`, which has the bare names too, averages exposed tangent points over all directions;
    `lowest` counts them in one; `densities` solves Miles' formulae, and assumes isotropy.
    """

    def measure(self, tile: ShapeTile) -> Sums:
        if tile.form != "polygons":
            raise InputError(
                f"A Boolean model is fitted to polygons or a mask, and these are {tile.form}. "
                "Use `measure` or `density` for them."
            )
        return super().measure(tile)

    def finish(self, blocks: BlockSums) -> Findings:
        def estimate(formula: Formula, power: int) -> Estimate:
            return blocks.estimate(formula, blocks.window.length_unit(power), _UNDEFINED)

        competing = {
            f"{name}.{key}": estimate(partial(quantity, method), power)
            for name, (quantity, power) in _QUANTITIES.items()
            for key, method in _METHODS.items()
        }
        mean, square = partial(_grain_boundary, _by_tangents), partial(_grain_volume, _by_tangents)
        return {
            **{name: competing[f"{name}.tangent"] for name in _QUANTITIES},
            "radius_mean": estimate(lambda sums: mean(sums) / (2 * np.pi), 1),
            "radius_moment2": estimate(lambda sums: square(sums) / np.pi, 2),
            "radius_variance": estimate(
                lambda sums: square(sums) / np.pi - (mean(sums) / (2 * np.pi)) ** 2, 2
            ),
            "volume_fraction": estimate(per_volume("covered"), 0),
            **competing,
        }


def _exposed(name: str, sums: Sums) -> Floats:
    """A sum for each unit of uncovered area."""
    free = sums["volume"] - sums["covered"]
    return sums[name] / np.where(free > 1e-12 * sums["volume"], free, np.nan)


def _by_tangents(sums: Sums) -> Floats:
    return _exposed("convex", sums)


def _by_densities(sums: Sums) -> Floats:
    return _exposed("euler", sums) + _exposed("boundary", sums) ** 2 / (4 * np.pi)


def _grain_volume(intensity: _Quantity, sums: Sums) -> Floats:
    volume: Floats = np.log1p(_exposed("covered", sums)) / intensity(sums)
    return volume


def _grain_boundary(intensity: _Quantity, sums: Sums) -> Floats:
    return _exposed("boundary", sums) / intensity(sums)


_METHODS: dict[str, _Quantity] = {
    "tangent": _by_tangents,
    "lowest": partial(_exposed, "tangents"),
    "densities": _by_densities,
}
_QUANTITIES: dict[str, tuple[Callable[[_Quantity, Sums], Floats], int]] = {
    "intensity": (lambda method, sums: method(sums), -2),
    "grain_volume": (_grain_volume, 2),
    "grain_boundary": (_grain_boundary, 1),
}
