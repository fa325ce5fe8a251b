"""The curves of the data beside those of the fitted model. No fit rests on them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.resampling.stage import REPLICATE_PIXELS, Stage, region_part
from vanhove.resampling.views import Cropped
from vanhove.results.finishing import extended, finish
from vanhove.results.plotting import plot_findings
from vanhove.results.result import Result
from vanhove_estimators.boolean.averaged import PARAMETERS
from vanhove_estimators.boolean.checks import check_curves, expected_curve
from vanhove_estimators.boolean.discs import DiscMask, DiscUnion
from vanhove_estimators.estimates import Curve
from vanhove_tiling.arrays import Floats
from vanhove_tiling.grid import Box
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.shape_mask import ShapeMask
from vanhove_tiling.source import Source

#: Exact shapes are checked on pixels, this many to a grain.
_PIXELS_A_GRAIN = 100
_CURVES = ("contact_distribution", "linear_contact_excess")


def gives_model(result: Result) -> bool:
    return all(result[name].value > 0 for name in PARAMETERS)


def fitted_totals(values: Any, ndim: int) -> Floats:
    """The intensity, and its products with the means that the contact distribution depends on."""
    means = ["grain_boundary", "radius_mean"][: ndim - 1]
    intensity = values["intensity"]
    return np.stack([intensity, *(intensity * values[name] for name in means)], -1)


def on_pixels(source: Any, result: Result) -> MaskSource:
    """Discs or polygons as a mask; of a huge window, the middle."""
    window = source.window
    pixel = min(math.sqrt(result["grain_volume"].value / _PIXELS_A_GRAIN), *window.extent.shape)
    pixel = float(f"{pixel:.2g}")  # so that rounding in the fit cannot move a pixel
    mask = DiscMask(source, pixel) if isinstance(source, DiscUnion) else ShapeMask(source, pixel)
    part = region_part(window, None, REPLICATE_PIXELS / mask.window.extent.size).extent
    lo, hi = (np.subtract(end, window.extent.lo) / pixel for end in (part.lo, part.hi))
    return Cropped(mask, Box(tuple(map(round, lo)), tuple(map(round, hi))) & mask.window.extent)


def with_check(result: Result, source: Source) -> Result:
    """A fit without an envelope gets these curves as pictures, measured when they are drawn."""
    if result.curves or not gives_model(result):
        return result
    check = _Check(source, result)
    return extended(result, _drawings={name: partial(check.draw, name) for name in _CURVES})


@dataclass(frozen=True, eq=False)
class _Check:
    source: Source
    fit: Result

    def draw(self, name: str, ax: Any) -> None:
        curves, share = self._measured
        plot_findings({name: curves[name]}, ax)
        if share < 0.99:
            ax.set_title(f"on {100 * share:.2g}% of the window", fontsize="medium")

    @cached_property
    def _measured(self) -> tuple[dict[str, Curve], float]:
        """The curves on as much of the window as a replicate would have, and that share."""
        engine, fit, measurement = Engine(), self.fit, self.fit._measurement
        if isinstance(self.source, MaskSource) and measurement:
            mask = Stage.of(engine, self.source, blocks=measurement.blocks).mask
        else:
            mask = on_pixels(self.source, fit)
        assert mask is not None
        values = {name: estimate.value for name, estimate in fit.estimates.items()}
        curves = check_curves(mask.window, values["intensity"], values["grain_boundary"])
        found, totals = (
            finish(engine.measure(mask, curves)),
            fitted_totals(values, mask.window.ndim),
        )
        beside = {
            name: replace(curve, model=expected_curve(name, curve.x, totals))
            for name, curve in found.curves.items()
        }
        return beside, found.window["volume"] / fit.window["volume"]
