"""Maps of kernel intensities, piece by piece, and the weights that average three of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from vanhove.engine.core import FOLD_WORKSPACE, Engine
from vanhove.engine.plan import Plan, runs_of
from vanhove.subjects.density.maps import PIXELS_AT_ONCE
from vanhove.subjects.points.passes import count_points, held, kernel_intensities, search_bandwidth
from vanhove_estimators.points.bandwidths import default_bandwidth
from vanhove_estimators.points.kernel_intensity import KernelIntensity
from vanhove_estimators.points.models import Poisson
from vanhove_tiling.arrays import Floats
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region

RULES = ("default", "diggle", "ppl")

_MOST_PIXELS_A_PIECE = 2**20


@dataclass(frozen=True, eq=False)
class IntensityMaps:
    """Several estimates on the pixels of one grid. Each box of pixels reads its own points."""

    plan: Plan
    estimates: Sequence[KernelIntensity]
    pixels: Grid[float]

    @staticmethod
    def of(
        engine: Engine,
        source: PointSource,
        estimates: Sequence[KernelIntensity],
        pixels: Grid[float],
    ) -> IntensityMaps:
        window = source.window
        plan = engine.plan(source, (0.0,) * window.ndim, FOLD_WORKSPACE, window.one_block)
        return IntensityMaps(plan, estimates, pixels)

    @cached_property
    def pieces(self) -> Grid[int]:
        """Boxes of pixels about as large as the tiles."""
        most = round(_MOST_PIXELS_A_PIECE ** (1 / len(self.pixels.shape)))
        sides = zip(self.plan.tiles.side, self.pixels.side, strict=True)
        counts = tuple(min(max(1, round(tile / pixel)), most) for tile, pixel in sides)
        return Grid(Box.of_shape(self.pixels.shape), counts)

    def weighted(
        self, engine: Engine, weights: Sequence[float]
    ) -> Iterator[tuple[Box[int], Floats]]:
        """The weighted sum of the estimates, clipped at 0, a few pieces at a time."""
        pieces, job = self.pieces, partial(self._weighted, weights)
        at_once = PIXELS_AT_ONCE // math.prod(pieces.side)
        return zip(
            pieces, engine.each(job, runs_of(len(pieces), 1), "Mapping", at_once), strict=True
        )

    def _weighted(self, weights: Sequence[float], number: int) -> Floats:
        return np.tensordot(weights, self(self.pieces.cell(number)), 1).clip(0)

    def __call__(self, box: Box[int]) -> Floats:
        """The values in a box of pixels, with a first axis for the estimates."""
        cuts = [e[a : b + 1] for e, a, b in zip(self.pixels.edges, box.lo, box.hi, strict=True)]
        edges, masses = cuts[::-1], np.zeros((len(self.estimates), *box.shape))
        if reach := max(each.reach for each in self.estimates):
            covered = Box(tuple(float(c[0]) for c in cuts), tuple(float(c[-1]) for c in cuts))
            core = covered.grown((reach,) * box.ndim) & self.pixels.extent
            for tile in self.plan.read_core(core):
                for each, mass in zip(self.estimates, masses, strict=True):
                    if not each.lattice:
                        mass += each.pixel_masses(tile.own.xyz, edges)
        return np.stack(
            [
                each.in_pixels(each.lattice.pixel_masses(edges) if each.lattice else mass, edges)
                for each, mass in zip(self.estimates, masses, strict=True)
            ]
        )


@dataclass(frozen=True, eq=False)
class MapErrors:
    """For one Poisson replicate of the pilot, the integrated products of the rules' errors."""

    window: Region
    pilot: Floats
    pixels: Grid[float]
    preserving: bool
    seed: int

    def __call__(self, engine: Engine, replicate: int) -> dict[str, Floats]:
        pilot = self.pilot
        source = held(Poisson(np.nan_to_num(pilot))._realise(self.window, self.seed, replicate))
        count = count_points(engine, source)
        sigmas = [default_bandwidth(self.window)] * len(RULES)
        if count > 1:  # else the rules have nothing to go by
            sigmas[1:] = [search_bandwidth(engine, source, count, r).best for r in RULES[1:]]
        estimates = kernel_intensities(engine, source, count, sigmas, self.preserving)
        maps, products = IntensityMaps.of(engine, source, estimates, self.pixels), np.zeros((3, 3))
        for box in maps.pieces:
            errors = np.nan_to_num(maps(box) - pilot[box.slices()]).reshape(len(RULES), -1)
            products += errors @ errors.T
        return {"products": products * math.prod(self.pixels.side)}
