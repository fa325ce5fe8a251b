"""The boundary of a mask as a random set. Lengths run from the corner of the first pixel."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from vanhove_estimators.density.kernels import Kernel
from vanhove_estimators.density.nodes import Elements, Nodes
from vanhove_estimators.density.sets import Observed
from vanhove_estimators.masks.lattice import lengths, weighted_directions
from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.region import Region
from vanhove_tiling.simplices import cell_sums, cut, sizes

_PART_SIDE = {2: 1024, 3: 96}
_HALO = 3
_FEWEST_PIXELS = 2


class MaskBoundary(Observed):
    """Each pixel carries its share of the boundary by Crofton's formula."""

    has_grains = fills_region = False

    def __init__(self, source: MaskSource) -> None:
        window = source.window
        self.source, self.dimension = source, window.ndim - 1
        self._spacing, self._pixel = np.array(window.spacing), window.pixel_volume
        size = tuple((self._spacing * window.shape).tolist())
        self.region = Region((0.0,) * window.ndim, size[::-1], unit=window.unit)
        self.finest = _FEWEST_PIXELS * max(window.spacing)

    def elements(self, box: Box[float]) -> Iterator[Elements]:
        for part, inside, valid in self._parts(box, _HALO):
            shares = _boundary_shares(inside, valid, self.source.window.spacing)
            index = np.argwhere(shares)
            yield Elements.of(self._places(index + 0.5, part), shares[shares != 0] * self._pixel)

    def distances(self, nodes: Nodes, reach: float) -> Floats:
        return nodes.distances(self._sides(nodes.around(reach), of_window=False), reach)

    def support(self, nodes: Nodes, radii: Floats, kernel: Kernel) -> Floats:
        mass, _ = nodes.integrals(self._runs(nodes.around(float(radii.max()))), radii, kernel)
        return np.where(self._valid_at(nodes), mass, 0.0)

    def clearance(self, nodes: Nodes, reach: float) -> Floats:
        gaps = nodes.distances(self._sides(nodes.around(reach), of_window=True), reach)
        return np.where(self._valid_at(nodes), gaps, -1.0)

    def volumes(self, cuts: Sequence[Floats]) -> Floats:
        volumes = np.zeros([len(edges) - 1 for edges in cuts])
        for runs in self._runs(Box(tuple(c[0] for c in cuts), tuple(c[-1] for c in cuts))):
            pieces, parent, cell = cut(runs.vertices, cuts, self.region.extent.hi)
            volumes += cell_sums(cell, sizes(pieces) * runs.weights[parent], volumes.shape)
        return np.where(volumes > self._pixel / 2, volumes, 0.0)

    def grid(self, sides: Sequence[float]) -> Grid[float]:
        steps = np.rint(np.array(sides) / self._spacing).clip(1, self.source.window.shape)
        return Grid(self.region.extent, tuple((steps * self._spacing).tolist()))

    def detail(self) -> float:
        return float(self.source.window.extent.size / 256)

    def _parts(self, box: Box[float], halo: int) -> Iterator[tuple[Box[int], Flags, Flags]]:
        """Boxes of pixels that cover `box`, with the set and the window in each and its halo."""
        lo, hi = (np.floor(np.array(end) / self._spacing).astype(int) for end in (box.lo, box.hi))
        margin = (1,) * box.ndim
        pixels = Box(tuple((lo - 1).tolist()), tuple((hi + 1).tolist()))
        parts = Grid(
            pixels & self.source.window.extent.grown(margin), (_PART_SIDE[box.ndim],) * box.ndim
        )
        for part in parts:
            seen = part.grown((halo,) * box.ndim)
            if (seen & self.source.window.extent).size:
                planes = self.source.read(seen)
                inside, valid = (
                    p.cropped(seen).unpack() for p in (planes.foreground, planes.valid)
                )
                yield part, inside, valid

    def _places(self, index: NDArray[np.number], part: Box[int]) -> Floats:
        """Positions in pixels from the corner of `part`, as points in x, y, z order."""
        places: Floats = ((index + np.array(part.lo)) * self._spacing)[:, None, ::-1]
        return places

    def _sides(self, box: Box[float], of_window: bool) -> Iterator[Floats]:
        """The middles of the sides of pixels at which the set, or the window, ends."""
        core = (slice(1, -1),) * box.ndim
        for part, inside, valid in self._parts(box, 1):
            for axis, step in enumerate(np.eye(box.ndim)):
                beyond = np.roll(valid, -1, axis)
                differs = valid & beyond & (inside != np.roll(inside, -1, axis))
                index = np.argwhere((valid != beyond if of_window else differs)[core])
                yield self._places(index + 0.5 + step / 2, part)

    def _runs(self, box: Box[float]) -> Iterator[Elements]:
        """The window as segments along x, each weighed by the cross-section of a pixel."""
        middle = np.append(np.full(box.ndim - 1, 0.5), 0.0)
        for part, _, valid in self._parts(box, 0):
            changes = np.argwhere(np.diff(valid, prepend=False, append=False))
            runs = self._places(changes + middle, part).reshape(-1, 2, box.ndim)
            yield Elements.of(runs, self._pixel / self._spacing[-1])

    def _valid_at(self, nodes: Nodes) -> Flags:
        """A node on the window's last side belongs to the last pixel."""
        axes = zip(nodes.axes, self._spacing, self.source.window.shape, strict=True)
        index = [np.minimum(np.floor(axis / h), n - 1).astype(int) for axis, h, n in axes]
        found = np.zeros(nodes.shape, np.bool_)
        for part, _, valid in self._parts(nodes.around(0.0), 0):
            bounds = list(zip(index, part.lo, part.hi, strict=True))
            here = [slice(*i.searchsorted([a, b])) for i, a, b in bounds]
            local = [i[s] - a for s, (i, a, _) in zip(here, bounds, strict=True)]
            found[tuple(here)] = valid[np.ix_(*local)]
        return found


def _boundary_shares(inside: Flags, valid: Flags, spacing: tuple[float, ...]) -> Floats:
    """The boundary density in each pixel that has its halo.

    The weights of crossings add up to the cubic extrapolation of `boundary_density`, and are never
    negative. A pixel takes the mean of its pairs in the window, so none is lost at the rim.
    """
    steps, weights = weighted_directions(spacing)
    scales = weights / lengths(steps, spacing) * (math.pi / 2 if len(spacing) == 2 else 2)
    strides = [math.prod(valid.shape[axis + 1 :]) for axis in range(valid.ndim)]
    shares, set_, window = np.zeros(valid.size), inside.ravel(), valid.ravel()
    for offset, scale in zip(steps @ strides, scales, strict=True):
        paired = window & np.roll(window, -offset)
        crossed = paired & (set_ != np.roll(set_, -offset))
        at = np.flatnonzero(crossed)
        far_back, back, on, far_on = (
            crossed[(at + k * offset) % valid.size].astype(np.int64) for k in (-2, -1, 1, 2)
        )
        weight = scale * (6 + 5 * (back + on) - 2 * (far_back + far_on) + 8 * back * on) / 6
        ahead = (at + offset) % valid.size
        shares[at] += weight / (1 + paired[(at - offset) % valid.size])
        shares[ahead] += weight / (1 + paired[ahead])
    return shares.reshape(valid.shape)[(slice(_HALO, -_HALO),) * valid.ndim]
