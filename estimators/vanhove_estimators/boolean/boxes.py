"""Void probabilities of boxes, and the Boolean model's estimators that follow from them.

Let ψ = -ln P(a box of pixels is background). For a Boolean model of convex grains, ψ is linear in
the box's extent n along each axis (its side less one pixel), and the term in the product of all
extents has the intensity a pixel as its coefficient. Boxes suit the lattice, where discs do not.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from vanhove_estimators.block_sums import BlockSums, Formula
from vanhove_estimators.masks.lattice import PACKED_WORKSPACE, axis_steps
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.bits import Bits
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.strips import Counts
from vanhove_tiling.window import PixelWindow

SIDES = {2: (1, 2, 3, 4, 6, 8, 12, 16, 24, 32), 3: (1, 2, 3, 4, 5, 6, 8, 12)}
_SHORT = 1  # the index of side 2, the short side of mixed boxes
# A cube that is this much rarer than one background pixel is too seldom seen to be of use.
_RAREST = math.exp(-3.5)


@dataclass(frozen=True)
class Boxes:
    """Counts of background boxes whose sides are each 2 or s pixels, for a ladder of s."""

    workspace = PACKED_WORKSPACE

    def halo(self, window: PixelWindow) -> int:
        return SIDES[window.ndim][-1] - 1

    def measure(self, tile: MaskTile) -> Sums:
        return {
            "void": _count_boxes(tile, tile.background),
            "placed": _count_boxes(tile, tile.valid),
        }

    def finish(self, blocks: BlockSums) -> Findings:
        return {}  # the fit reads these sums together with others


def _count_boxes(tile: MaskTile, pixels: Bits) -> Counts:
    """Counts by block, then s, then the choice of 2 or s along each axis, the last axis fastest."""
    ndim = tile.window.ndim

    def along(eroded: Bits, axis: int, side: int) -> list[Counts]:
        if axis == ndim:
            return [tile.count(eroded)]
        step = axis_steps(ndim)[axis]
        return [n for s in (2, side) for n in along(eroded.eroded(step, s), axis + 1, side)]

    return np.stack([np.stack(along(pixels, 0, side), -1) for side in SIDES[ndim]], -2)


def _psi(sums: Sums) -> Floats:
    psi: Floats = -np.log(sums["void"] / sums["placed"])
    return psi


def usable_sides(blocks: BlockSums) -> int:
    """How many sides of the ladder are seen often enough, and at least what a fit needs."""
    ndim = blocks.window.ndim
    psi = blocks.value(lambda sums: _psi(sums)[..., -1])
    common = np.exp(psi[0] - psi) >= _RAREST
    return max(int(np.cumprod(common).sum()), ndim + 1)


def mixed_differences(blocks: BlockSums, radius: float) -> tuple[Formula, Formula]:
    """From boxes with sides 2 and about 2 + `radius` pixels: λ, and λ times the mean grain width.

    The first needs no isotropy. The second is a mean over the axes.
    """
    window = blocks.window
    sides = np.array(SIDES[window.ndim][: usable_sides(blocks)])
    wanted = 2 + radius if math.isfinite(radius) else 0
    rung = _SHORT + 1 + int(np.argmin(np.abs(sides[_SHORT + 1 :] - wanted)))
    ends = np.array(list(itertools.product((-1, 1), repeat=window.ndim)))
    signs, spacing, growth = ends.prod(1), np.array(window.spacing), sides[rung] - 2
    intensity = signs / (growth**window.ndim * window.pixel_volume)
    # The difference over all axes but one is taken at side 2, or extent 1, along that one.
    across = (
        (ends < 0) * -signs[:, None] * spacing / (growth ** (window.ndim - 1) * window.pixel_volume)
    )
    width = (across - np.outer(intensity, spacing)).mean(1)
    return (
        lambda sums: _psi(sums)[..., rung, :] @ intensity,
        lambda sums: _psi(sums)[..., rung, :] @ width,
    )


def minimum_contrast(blocks: BlockSums, generalised: bool) -> Formula:
    """The coefficients of ψ of cubes as a polynomial in their extent, the constant first.

    Generalised least squares weighs by the inverse of the covariance that the blocks show.
    """
    count, degree = usable_sides(blocks), blocks.window.ndim
    design = np.vander(np.array(SIDES[degree][:count]) - 1.0, degree + 1, increasing=True)

    def cubes(sums: Sums) -> Floats:
        return _psi(sums)[..., :count, -1]

    whitening = _whitening(blocks.influence(cubes)[1]) if generalised else np.eye(count)
    if np.isnan(whitening).any():
        return lambda sums: np.full((len(sums["void"]), degree + 1), np.nan)
    solution = np.linalg.pinv(whitening @ design) @ whitening
    return lambda sums: cubes(sums) @ solution.T


def _whitening(influence: Floats) -> Floats:
    """A matrix that makes the errors uncorrelated, or NaN if the blocks are too few to tell."""
    rows = influence.reshape(-1, influence.shape[-1])
    count = rows.shape[1]
    if not np.isfinite(rows).all() or np.count_nonzero(rows.any(1)) < 2 * count:
        return np.full((count, count), np.nan)
    scale = np.linalg.norm(rows, axis=0)
    scale[scale == 0] = 1
    variances, axes = np.linalg.eigh((rows / scale).T @ (rows / scale))
    # Neighbouring sides are almost collinear. Unbounded weights would amplify the lattice's
    # tiny departures from the polynomial.
    whitening: Floats = (axes / np.sqrt(np.maximum(variances, 0) + 1e-3)).T / scale
    return whitening
