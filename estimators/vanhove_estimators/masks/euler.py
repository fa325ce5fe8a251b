"""The Euler characteristic, and the mean curvature that follows from that of sections.

A set whose pixels are joined through faces is a complex of vertices, edges, squares and cubes, and
its Euler number is their alternating sum. Joining through corners as well is the same sum over the
background, up to sign. Both are local, so nothing is ever labelled.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.masks.densities import TOO_THIN
from vanhove_estimators.masks.lattice import (
    PACKED_WORKSPACE,
    Steps,
    axis_steps,
    corners,
    lengths,
    weighted_planes,
)
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.bits import Bits
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.strips import Counts, Strips
from vanhove_tiling.window import PixelWindow

_CONNECTIVITIES = {2: (8, 4), 3: (26, 6)}


def checked_connectivity(connectivity: int | None, ndim: int) -> int:
    by_corners, by_faces = _CONNECTIVITIES[ndim]
    if connectivity not in (None, by_corners, by_faces):
        raise InputError(
            f"connectivity is {connectivity!r}. In {ndim}D give {by_corners} (pixels that share a "
            f"corner are joined) or {by_faces} (only those that share a side)."
        )
    return connectivity or by_corners


def _faces(pixels: Bits, basis: Steps) -> Iterator[tuple[Bits, list[int]]]:
    """For each subset of `basis`, where the face that it spans is full, and the subset."""
    yield pixels, []
    for i, step in enumerate(basis):
        for face, spanned in _faces(pixels.where(pixels, step), basis[:i]):
            yield face, [*spanned, i]


def _cell_sum(tile: MaskTile, cells: Bits, basis: Steps, by_corners: bool) -> Counts:
    """The Euler characteristic within `cells`, times the number of corners of a cell.

    A k-dimensional face is shared by 2^(d - k) cells, which each count their part of it.
    """
    total = np.zeros(tile.strips.shape, np.int64)
    for face, spanned in _faces(tile.background if by_corners else tile.foreground, basis):
        places = corners(basis[[i for i in range(len(basis)) if i not in spanned]])
        total += (-2) ** len(spanned) * tile.count_pairs(cells, face, places).sum(-1)
    return total * (-1) ** (len(basis) + 1) if by_corners else total


def _whole_cells(tile: MaskTile, basis: Steps) -> Bits:
    return tile.valid.where(tile.valid, corners(basis)[1:])


@dataclass(frozen=True)
class EulerDensity:
    """The digital Euler characteristic a unit volume, over the cells that lie in the window."""

    connectivity: int
    workspace = PACKED_WORKSPACE

    def halo(self, window: PixelWindow) -> int:
        return 1

    def measure(self, tile: MaskTile) -> Sums:
        basis = axis_steps(tile.window.ndim)
        cells = _whole_cells(tile, basis)
        by_corners = self.connectivity in (8, 26)
        return {"euler": _cell_sum(tile, cells, basis, by_corners), "cells": tile.count(cells)}

    def finish(self, blocks: BlockSums) -> Findings:
        window = blocks.window
        scale = 2**window.ndim * window.pixel_volume
        density = blocks.estimate(
            lambda sums: sums["euler"] / sums["cells"] / scale,
            window.length_unit(-window.ndim),
            TOO_THIN,
        )
        return {"euler_density": density}


@dataclass(frozen=True)
class EulerNumber:
    """The Euler number of the set as it is seen: nodata and the outside count as background."""

    connectivity: int
    workspace = PACKED_WORKSPACE

    def halo(self, window: PixelWindow) -> int:
        return 1

    def measure(self, tile: MaskTile) -> Sums:
        ndim, box = tile.window.ndim, tile.valid.box
        # Faces that start one pixel before the window belong to its first blocks.
        cuts = [np.where(edges == 0, -1, edges) for edges in tile.cuts]
        strips = Strips(cuts, box)
        pixels, sign = tile.foreground, 1
        if self.connectivity in (8, 26):
            pixels, sign = _complement(tile.foreground, box), (-1) ** (ndim + 1)
        faces = _faces(pixels, axis_steps(ndim))
        terms = [sign * (-1) ** len(spanned) * strips.count(face) for face, spanned in faces]
        return {"euler": np.sum(terms, axis=0)}

    def finish(self, blocks: BlockSums) -> Findings:
        number = blocks.estimate(lambda sums: sums["euler"])
        return {"euler_number": replace(number, local=None)}


def _complement(pixels: Bits, box: Box[int]) -> Bits:
    everything = Bits.empty(box)
    everything.add(box)
    return everything - pixels


def extrapolation_sums(tile: MaskTile, bases: Steps) -> Sums:
    """Euler sums of both connectivities on each basis, at one and at two steps."""
    euler, cells = [], []
    for basis in (*bases, *(2 * bases)):
        whole = _whole_cells(tile, basis)
        euler.append(_cell_sum(tile, whole, basis, True) + _cell_sum(tile, whole, basis, False))
        cells.append(tile.count(whole))
    return {"euler": np.stack(euler, -1), "cells": np.stack(cells, -1)}


def extrapolated_euler(sums: Sums, bases: Steps, spacing: tuple[float, ...]) -> Floats:
    """The Euler density on each basis, 2χ(h) - χ(2h), which has no error of first order in h."""
    dimension = bases.shape[1]
    fine, coarse = np.split(sums["euler"] / sums["cells"] / 2 ** (dimension + 1), 2, axis=-1)
    density: Floats = (2 * fine - coarse / 2**dimension) / lengths(bases, spacing).prod(-1)
    return density


@dataclass(frozen=True)
class MeanCurvatureDensity:
    """The integral of mean curvature a unit volume: 2π times the Euler density of sections."""

    workspace = PACKED_WORKSPACE

    def halo(self, window: PixelWindow) -> int:
        return 2

    def measure(self, tile: MaskTile) -> Sums:
        return extrapolation_sums(tile, weighted_planes(tile.window.spacing)[0])

    def finish(self, blocks: BlockSums) -> Findings:
        window = blocks.window
        density = blocks.estimate(
            lambda sums: mean_curvature_density(sums, window), window.length_unit(-2), TOO_THIN
        )
        return {"mean_curvature_density": density}


def mean_curvature_density(sums: Sums, window: PixelWindow) -> Floats:
    bases, weights = weighted_planes(window.spacing)
    return 2 * np.pi * extrapolated_euler(sums, bases, window.spacing) @ weights
