"""Statistics of runs along the axes: the lineal path function and chord lengths."""

from dataclasses import dataclass

import numpy as np

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.masks.arguments import Stencil, in_steps
from vanhove_estimators.masks.lattice import PACKED_WORKSPACE, Steps, axis_steps
from vanhove_estimators.statistic import Findings
from vanhove_tiling.arrays import Floats
from vanhove_tiling.bits import Bits
from vanhove_tiling.masks import MaskTile
from vanhove_tiling.source import Sums
from vanhove_tiling.strips import Counts
from vanhove_tiling.window import PixelWindow


@dataclass(frozen=True)
class _AlongAxes:
    name: str
    distances: tuple[float, ...]
    axis: int | None = None  # None for all axes together
    workspace = PACKED_WORKSPACE

    def positions(self, step: float) -> Floats:
        """Where the distances fall among the counts of runs."""
        return in_steps(self.distances, step)

    def stencils(self, window: PixelWindow) -> dict[int, Stencil]:
        axes = range(window.ndim) if self.axis is None else [self.axis]
        return {axis: Stencil(self.positions(window.spacing[axis]), 2) for axis in axes}

    def halo(self, window: PixelWindow) -> list[int]:
        reach = {axis: int(stencil.nodes[-1]) for axis, stencil in self.stencils(window).items()}
        return [max(reach.get(axis, 0), 1) for axis in range(window.ndim)]


def _line(ndim: int, axis: int, stencil: Stencil) -> Steps:
    return np.outer(np.arange(stencil.nodes[-1] + 1), axis_steps(ndim)[axis])


def _runs(tile: MaskTile, starts: Bits, within: Bits, axis: int, stencil: Stencil) -> Counts:
    """For each node k, how many of `starts` have their next k pixels in `within`."""
    line = _line(tile.window.ndim, axis, stencil)
    return tile.count_chains(starts, within, line)[..., stencil.nodes]


@dataclass(frozen=True)
class LinealPath(_AlongAxes):
    """L(r) = P(a segment of length r lies wholly in the set), along one axis or their mean."""

    def measure(self, tile: MaskTile) -> Sums:
        sums = {}
        for axis, stencil in self.stencils(tile.window).items():
            sums[f"covered{axis}"] = _runs(tile, tile.foreground, tile.foreground, axis, stencil)
            placed = tile.count_placed(_line(tile.window.ndim, axis, stencil), chained=True)
            sums[f"placed{axis}"] = placed[..., stencil.nodes]
        return sums

    def finish(self, blocks: BlockSums) -> Findings:
        stencils = self.stencils(blocks.window)

        def lineal_path(sums: Sums) -> Floats:
            along = [
                s(sums[f"covered{axis}"] / sums[f"placed{axis}"]) for axis, s in stencils.items()
            ]
            mean: Floats = np.mean(along, axis=0)
            return mean

        undefined = "no segment that long fits in the window"
        return {self.name: blocks.curve(self.distances, lineal_path, undefined=undefined)}


@dataclass(frozen=True)
class ChordLength(_AlongAxes):
    """The distribution function of the lengths of the set's chords, along one axis or all.

    A chord is counted where it starts. Its chance of running on for k more pixels is taken over the
    starts with room for that in the window, so long chords are not lost at edges and holes. Running
    on for k pixels stands for a length above k + 1/2.
    """

    def positions(self, step: float) -> Floats:
        steps = in_steps(self.distances, step)
        return np.where(steps < 1.5, steps / 1.5, steps - 0.5)

    def measure(self, tile: MaskTile) -> Sums:
        sums = {}
        for axis, stencil in self.stencils(tile.window).items():
            starts = tile.foreground.where(tile.background, -axis_steps(tile.window.ndim)[axis])
            sums[f"starts{axis}"] = tile.count(starts)
            sums[f"longer{axis}"] = _runs(tile, starts, tile.foreground, axis, stencil)
            sums[f"room{axis}"] = _runs(tile, starts, tile.valid, axis, stencil)
        return sums

    def finish(self, blocks: BlockSums) -> Findings:
        window = blocks.window
        stencils = self.stencils(window)

        def distribution(sums: Sums) -> Floats:
            longer, chords = [], []
            for axis, stencil in stencils.items():
                rate = sums[f"starts{axis}"][..., None] / window.spacing[axis]
                survival = stencil(sums[f"longer{axis}"] / sums[f"room{axis}"])
                longer.append(np.where(rate > 0, rate * survival, 0))
                chords.append(rate)
            share: Floats = 1 - np.sum(longer, axis=0) / np.sum(chords, axis=0)
            return share

        undefined = "no chord starts with that much room in the window"
        return {self.name: blocks.curve(self.distances, distribution, undefined=undefined)}
