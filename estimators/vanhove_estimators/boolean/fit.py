"""The fit of a Boolean model to a mask, by five competing methods in one pass."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vanhove_estimators.block_sums import BlockSums, Formula, part_of
from vanhove_estimators.boolean.boxes import Boxes, minimum_contrast, mixed_differences
from vanhove_estimators.estimates import Estimate
from vanhove_estimators.geometry import unit_ball
from vanhove_estimators.masks.densities import BoundaryDensity, boundary_density, volume_fraction
from vanhove_estimators.masks.euler import (
    MeanCurvatureDensity,
    extrapolated_euler,
    extrapolation_sums,
    mean_curvature_density,
)
from vanhove_estimators.masks.lattice import PACKED_WORKSPACE, axis_steps
from vanhove_estimators.masks.tangents import TangentDensity, first_pixel_intensity, plateau
from vanhove_estimators.statistic import Findings, Together
from vanhove_tiling.arrays import Floats
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.window import PixelWindow

METHODS = ("tangent", "boxes", "densities", "ols", "gls")
_Quantity = Callable[[Sums], Floats]


@dataclass(frozen=True)
class _ContinuumEuler:
    """Sums for the Euler density with its pixel bias of first order removed."""

    workspace = PACKED_WORKSPACE

    def halo(self, window: PixelWindow) -> int:
        return 2

    def measure(self, tile: MaskTile) -> Sums:
        return extrapolation_sums(tile, axis_steps(tile.window.ndim)[None])

    def finish(self, blocks: BlockSums) -> Findings:
        return {}  # the fit reads these sums together with others


@dataclass(frozen=True)
class _Method:
    """What one method makes of the sums: λ, and λ times the grain's mean volume and boundary."""

    intensity: _Quantity
    total_volume: _Quantity
    total_boundary: _Quantity
    total_width: _Quantity | None = None

    def grain_volume(self, sums: Sums) -> Floats:
        return self.total_volume(sums) / self.intensity(sums)

    def grain_boundary(self, sums: Sums) -> Floats:
        return self.total_boundary(sums) / self.intensity(sums)


class BooleanFit(Together):
    """The intensity and mean grain of a Boolean model. The bare names are those by tangents."""

    def __init__(self, ndim: int) -> None:
        curvature = {"curvature": MeanCurvatureDensity()} if ndim == 3 else {}
        super().__init__(
            {
                "tangents": TangentDensity(),
                "boundary": BoundaryDensity(),
                "euler": _ContinuumEuler(),
                "boxes": Boxes(),
                **curvature,
            }
        )

    def finish(self, blocks: BlockSums) -> Findings:
        window = blocks.window
        ndim, methods = window.ndim, _methods(blocks)
        (covered,) = blocks.value(_covered)
        reason = _why_undefined(covered)

        def estimate(formula: Formula, power: int) -> Estimate:
            return blocks.estimate(formula, window.length_unit(power), reason)

        competing = {
            f"{name}.{key}": estimate(getattr(methods[key], name), power)
            for name, power in (
                ("intensity", -ndim),
                ("grain_volume", ndim),
                ("grain_boundary", ndim - 1),
            )
            for key in METHODS
        }
        findings = {
            name: competing[f"{name}.tangent"]
            for name in ("intensity", "grain_volume", "grain_boundary")
        }
        for name, (formula, power) in _radius_moments(methods["tangent"], window).items():
            findings[name] = estimate(formula, power)
        findings["volume_fraction"] = estimate(_covered, 0)
        _warn_of_disagreement(blocks, methods["tangent"], methods["boxes"])
        return findings | competing


def _covered(sums: Sums) -> Floats:
    return volume_fraction(part_of(sums, "tangents"))


def _why_undefined(covered: float) -> str:
    if covered == 1:
        return "the set covers the whole window, so its grains cannot be told apart"
    if covered == 0:
        return "the set is empty, so there is no grain to measure"
    return "the window holds too few grains, or too little background, for the method"


def _methods(blocks: BlockSums) -> dict[str, _Method]:
    window, boxes = blocks.window, blocks.part("boxes")

    def total_volume(sums: Sums) -> Floats:
        volume: Floats = -np.log1p(-_covered(sums))
        return volume

    def total_boundary(sums: Sums) -> Floats:
        return boundary_density(part_of(sums, "boundary"), window) / (1 - _covered(sums))

    rung = plateau(blocks.part("tangents"))

    def by_tangents(sums: Sums) -> Floats:
        intensity: Floats = first_pixel_intensity(part_of(sums, "tangents"))[..., rung]
        return intensity / float(window.pixel_volume)

    (pixels,) = blocks.value(lambda s: total_volume(s) / by_tangents(s) / window.pixel_volume)
    difference, width = mixed_differences(
        boxes, (pixels / unit_ball(window.ndim)) ** (1 / window.ndim)
    )

    def by_boxes(sums: Sums) -> Floats:
        return np.asarray(difference(part_of(sums, "boxes")))

    def total_width(sums: Sums) -> Floats:
        return np.asarray(width(part_of(sums, "boxes")))

    def by_densities(sums: Sums) -> Floats:
        """Miles' formulae, solved for the intensity."""
        basis = axis_steps(window.ndim)[None]
        euler = extrapolated_euler(part_of(sums, "euler"), basis, window.spacing)[..., 0]
        euler, boundary = euler / (1 - _covered(sums)), total_boundary(sums)
        if window.ndim == 2:
            return euler + boundary**2 / (4 * np.pi)
        curvature = _total_curvature(sums, boundary, window)
        return euler + curvature * boundary / (4 * np.pi) - np.pi * boundary**3 / 384

    return {
        "tangent": _Method(by_tangents, total_volume, total_boundary, total_width),
        "boxes": _Method(by_boxes, total_volume, total_boundary),
        "densities": _Method(by_densities, total_volume, total_boundary),
        "ols": _contrast_method(minimum_contrast(boxes, generalised=False), window),
        "gls": _contrast_method(minimum_contrast(boxes, generalised=True), window),
    }


def _total_curvature(sums: Sums, total_boundary: Floats, window: PixelWindow) -> Floats:
    """λ times the grain's mean integral of mean curvature."""
    density = mean_curvature_density(part_of(sums, "curvature"), window)
    return density / (1 - _covered(sums)) + np.pi**2 / 32 * total_boundary**2


def _contrast_method(polynomial: Formula, window: PixelWindow) -> _Method:
    def coefficient(power: int, scale: float) -> _Quantity:
        return lambda sums: np.asarray(polynomial(part_of(sums, "boxes")))[..., power] / scale

    # Cauchy: an isotropic grain's mean shadow is its boundary over π in the plane, over 4 in space.
    shadow = sum(window.spacing) / (math.pi if window.ndim == 2 else 4)
    return _Method(
        coefficient(window.ndim, window.pixel_volume), coefficient(0, 1), coefficient(1, shadow)
    )


def _radius_moments(method: _Method, window: PixelWindow) -> dict[str, tuple[_Quantity, int]]:
    """The moments of the radius if grains are round, each with its power of length."""
    ndim, ball = window.ndim, unit_ball(window.ndim)
    moments: dict[int, _Quantity] = {
        ndim: lambda sums: method.grain_volume(sums) / ball,
        ndim - 1: lambda sums: method.grain_boundary(sums) / (ndim * ball),
    }
    if ndim == 3 and (total_width := method.total_width):
        moments[1] = lambda sums: total_width(sums) / (2 * method.intensity(sums))
    return {
        "radius_mean": (moments[1], 1),
        **{f"radius_moment{k}": (moments[k], k) for k in range(2, ndim + 1)},
        "radius_variance": (lambda sums: moments[2](sums) - moments[1](sums) ** 2, 2),
    }


def _warn_of_disagreement(blocks: BlockSums, first: _Method, second: _Method) -> None:
    gap = blocks.estimate(lambda sums: 1 - second.intensity(sums) / first.intensity(sums))
    if abs(gap.value) > max(0.1, gap.ci[1] - gap.ci[0]):
        blocks.warn(
            f"The intensities by boxes and by tangent points differ by {abs(gap.value):.0%}, far "
            "more than their errors allow. A Boolean model of convex grains may not describe this "
            "set, or its grains may be too small for the pixels."
        )
