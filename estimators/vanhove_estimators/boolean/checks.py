"""Curves to test a Boolean model by. Their means do not depend on the shape of convex grains."""

import math
from dataclasses import dataclass

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.geometry import unit_ball
from vanhove_estimators.masks.contact import ContactDistribution
from vanhove_estimators.masks.lattice import PACKED_WORKSPACE, axis_steps
from vanhove_estimators.statistic import Findings, Together
from vanhove_tiling.arrays import Floats
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.window import PixelWindow

_DISTANCES = 10
#: Each curve runs until the model leaves e^-3 of the background that far from the set.
_DEPTH = 3.0
_MOST_PIXELS = {2: 96, 3: 24}


@dataclass(frozen=True)
class LinearContactExcess:
    """How much likelier a run of background is than if each step were independent of the last.

    Along a line, a Boolean model of convex grains forgets its past at every background pixel, so
    the excess is zero. It is positive for clustered grains. The mean is taken over the axes.
    """

    distances: tuple[float, ...]
    workspace = PACKED_WORKSPACE

    def _steps(self, spacing: float) -> list[int]:
        return [0, 1, *(max(round(r / spacing), 2) for r in self.distances)]

    def halo(self, window: PixelWindow) -> list[int]:
        return [self._steps(spacing)[-1] for spacing in window.spacing]

    def measure(self, tile: MaskTile) -> Sums:
        clear, placed = [], []
        for spacing, step in zip(tile.window.spacing, axis_steps(tile.window.ndim), strict=True):
            steps = self._steps(spacing)
            line = np.outer(np.arange(steps[-1] + 1), step)
            clear.append(tile.count_chains(tile.background, tile.background, line)[..., steps])
            placed.append(tile.count_placed(line, chained=True)[..., steps])
        return {"clear": np.stack(clear, -2), "placed": np.stack(placed, -2)}

    def finish(self, blocks: BlockSums) -> Findings:
        steps = np.array([self._steps(spacing) for spacing in blocks.window.spacing])

        def excess(sums: Sums) -> Floats:
            void = sums["clear"] / sums["placed"]
            onward = void / void[..., :1]
            mean: Floats = (onward - onward[..., 1:2] ** steps)[..., 2:].mean(-2)
            return mean

        return {"linear_contact_excess": blocks.curve(self.distances, excess)}


def expected_curve(name: str, r: Floats, fitted: Floats) -> Floats:
    """A curve's mean in a Boolean model, by Steiner's formula.

    The last axis of `fitted` has λ, λ times the grain's boundary, and in space λ times its radius.
    """
    intensity, boundary, *radius = np.moveaxis(fitted, -1, 0)[..., None]
    if name != "contact_distribution":
        return np.zeros(np.broadcast_shapes(intensity.shape, r.shape))
    beyond = 4 * radius[0] + 4 / 3 * intensity * r if radius else intensity
    expected: Floats = -np.expm1(-boundary * r - np.pi * r**2 * beyond)
    return expected


def check_curves(window: PixelWindow, intensity: float, grain_boundary: float) -> Together:
    """Both curves, over the distances at which a model with these parameters has voids."""
    ndim, total = window.ndim, intensity * grain_boundary
    ball = unit_ball(ndim)
    spherical = min(_DEPTH / total, (_DEPTH / (intensity * ball)) ** (1 / ndim)) * 2 / 3
    linear = _DEPTH * (math.pi if ndim == 2 else 4) / total
    return Together(
        {
            "spherical": ContactDistribution(_distances(window, spherical, 1)),
            "linear": LinearContactExcess(_distances(window, linear, 2)),
        }
    )


def _distances(window: PixelWindow, longest: float, least: int) -> tuple[float, ...]:
    pixel = max(window.spacing)
    side = window.sides.min()
    last = max(
        min(longest / pixel, least * min(side / pixel / 8, _MOST_PIXELS[window.ndim])), least + 1
    )
    steps = np.unique(np.maximum(np.rint(np.linspace(0, last, _DISTANCES + 1)), least))
    return tuple((pixel * steps).tolist())
