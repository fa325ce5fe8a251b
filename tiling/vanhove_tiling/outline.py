"""The union of polygons as a window shows it: its area, its boundary and its corners."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.region import Region
from vanhove_tiling.rim import along_rim, clipped, rounding
from vanhove_tiling.rings import cell_areas, edges_of
from vanhove_tiling.simplices import sizes

_SPECK = 16


@dataclass(frozen=True, eq=False)
class Corners:
    """The vertices of a boundary. Where the set touches itself there is one, and it is reflex."""

    xy: Floats
    #: The turn to the left, in whole turns. Over a bounded set they sum to its Euler number.
    turn: Floats
    #: Whether the set is convex here and has no lower point nearby. Ties go to the left.
    lowest: Flags


class Outline:
    """It is true in any box for which `polygons` holds all that meet the box.

    Edges along the window's rim only show where the data end, unless the window was `fitted`
    around the polygons.
    """

    def __init__(self, polygons: Any, window: Region, fitted: bool) -> None:
        self._fitted = fitted
        self._union, self._window = shapely.disjoint_subset_union_all(polygons), window
        self._edges, self._ring = edges_of(self._union)

    def areas(self, cuts: Sequence[Floats]) -> Floats:
        """How much of each cell of a grid is in both the set and the window."""
        if self._window.polygon is None:
            return cell_areas(self._edges, cuts)
        return cell_areas(edges_of(self._union.intersection(self._window.polygon))[0], cuts)

    @cached_property
    def boundary(self) -> Floats:
        """Its segments in the window."""
        pieces, _ = clipped(self._edges, self._window)
        return pieces[~self._artificial(pieces)]

    @cached_property
    def corners(self) -> Corners:
        # Where three edges meet, rounding can leave a speck of an edge with any direction.
        slack = rounding(self._window)
        sound = sizes(self._edges) > _SPECK * slack
        edges, ring = self._edges[sound], self._ring[sound]
        before = np.arange(len(edges)) - 1
        firsts = np.flatnonzero(np.diff(ring, prepend=-1))
        before[firsts] = np.append(firsts, len(edges))[1:] - 1
        leaving = (edges[:, 1] - edges[:, 0]) @ np.array([1, 1j])
        turn = np.angle(leaving * leaving[before].conj()) / (2 * np.pi)
        rising = np.where(np.abs(leaving.imag) > slack, leaving.imag, leaving.real) > 0
        lowest = rising & ~rising[before] & (turn > 0)
        artificial = self._artificial(edges)

        # How rings pair up at a pinch depends on far polygons. The angle of the set does not.
        _, first, same, count = np.unique(edges[:, 0] @ np.array([1, 1j]), True, True, True)
        total = np.bincount(same, turn, len(first))
        pinched = 1 - count / 2 - (count / 2 - total) % 1
        real = np.bincount(same, artificial | artificial[before], len(first)) == 0
        seen = real & self._window.contains(edges[first, 0])
        return Corners(
            edges[first[seen], 0],
            np.where(count == 1, total, pinched)[seen],
            (lowest[first] & (count == 1))[seen],
        )

    def _artificial(self, edges: Floats) -> Flags:
        return np.zeros(len(edges), np.bool_) if self._fitted else along_rim(edges, self._window)
