"""The values of a statistic without their errors, which is all that a replicate needs."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from vanhove.engine.core import Engine
from vanhove_estimators.block_sums import BlockSums, Formula
from vanhove_estimators.estimates import Curve, Estimate, curve_without_errors, estimate_of
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.arrays import Floats
from vanhove_tiling.source import Source


class _WithoutErrors(BlockSums):
    def estimate(self, formula: Formula, unit: str = "", undefined: str = "") -> Estimate:
        return estimate_of(float(self.value(formula)[0]), unit=unit)

    def curve(
        self,
        x: ArrayLike,
        formula: Formula,
        unit: str = "",
        x_unit: str | None = None,
        undefined: str = "",
    ) -> Curve:
        return curve_without_errors(x, self.value(formula), unit)


def finished_values(statistic: Statistic, blocks: BlockSums) -> dict[str, Floats]:
    """What `statistic` makes of these sums, with no jackknife."""
    bare = _WithoutErrors(blocks.sums, blocks.volume, blocks.grid, blocks.window, blocks.range)
    return {name: np.asarray(found.value) for name, found in statistic.finish(bare).items()}


def values_of(engine: Engine, source: Source, statistic: Statistic) -> dict[str, Floats]:
    """The value of each estimate and curve, from one pass with one block."""
    return finished_values(
        statistic, engine.measure(source, statistic, source.window.one_block).blocks
    )
