"""Half-open boxes, and the regular grids of them that serve as tiles and blocks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

# Pixel indices for masks, coordinates for points and shapes.
N = TypeVar("N", int, float)


@dataclass(frozen=True)
class Box(Generic[N]):
    """The points p with lo <= p < hi on every axis."""

    lo: tuple[N, ...]
    hi: tuple[N, ...]

    @staticmethod
    def of_shape(shape: Sequence[int]) -> Box[int]:
        return Box((0,) * len(shape), tuple(int(n) for n in shape))

    @property
    def ndim(self) -> int:
        return len(self.lo)

    @property
    def shape(self) -> tuple[N, ...]:
        return tuple(max(b - a, 0) for a, b in zip(self.lo, self.hi, strict=True))

    @property
    def size(self) -> N:
        return math.prod(self.shape)

    def grown(self, margin: Sequence[N]) -> Box[N]:
        return Box(
            tuple(a - m for a, m in zip(self.lo, margin, strict=True)),
            tuple(b + m for b, m in zip(self.hi, margin, strict=True)),
        )

    def shifted(self, offset: Sequence[N]) -> Box[N]:
        return Box(
            tuple(a + h for a, h in zip(self.lo, offset, strict=True)),
            tuple(b + h for b, h in zip(self.hi, offset, strict=True)),
        )

    def __and__(self, other: Box[N]) -> Box[N]:
        return Box(tuple(map(max, self.lo, other.lo)), tuple(map(min, self.hi, other.hi)))

    def hull(self, other: Box[N]) -> Box[N]:
        return Box(tuple(map(min, self.lo, other.lo)), tuple(map(max, self.hi, other.hi)))

    def halves(self: Box[float]) -> tuple[Box[float], ...]:
        """The box cut across its longest axis; nothing if rounding leaves no room for a cut."""
        axis = self.shape.index(max(self.shape))
        middle = (self.lo[axis] + self.hi[axis]) / 2
        if not self.lo[axis] < middle < self.hi[axis]:
            return ()
        lo, hi = list(self.lo), list(self.hi)
        lo[axis] = hi[axis] = middle
        return Box(self.lo, tuple(hi)), Box(tuple(lo), self.hi)

    def contains(self, other: Box[N]) -> bool:
        return self & other == other

    def slices(self, within: Box[N] | None = None) -> tuple[slice, ...]:
        """This box as an index into an array that covers `within`, or that starts at zero."""
        origin = within.lo if within else (0,) * self.ndim
        return tuple(slice(a - o, b - o) for a, b, o in zip(self.lo, self.hi, origin, strict=True))

    def indices(self: Box[int]) -> Iterator[tuple[int, ...]]:
        """The lattice points of the box, last axis fastest."""
        return itertools.product(*map(range, self.lo, self.hi))


@dataclass(frozen=True)
class Grid(Generic[N]):
    """`extent` cut into cells of `side`; the last cell along an axis may be shorter."""

    extent: Box[N]
    side: tuple[N, ...]

    @cached_property
    def edges(self) -> tuple[NDArray[Any], ...]:
        """The cuts along each axis, both ends included. Neighbours share them to the bit."""
        edges = []
        for lo, hi, side in zip(self.extent.lo, self.extent.hi, self.side, strict=True):
            # The allowance keeps rounding from adding a sliver of a cell.
            count = max(1, math.ceil((hi - lo) / side * (1 - 1e-13)))
            edges.append(np.append(lo + side * np.arange(count), hi))
        return tuple(edges)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(cuts) - 1 for cuts in self.edges)

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: Sequence[int]) -> Box[N]:
        return Box(
            tuple(cuts[i].item() for cuts, i in zip(self.edges, index, strict=True)),
            tuple(cuts[i + 1].item() for cuts, i in zip(self.edges, index, strict=True)),
        )

    def __iter__(self) -> Iterator[Box[N]]:
        """The cells in row-major order."""
        return map(self.__getitem__, Box.of_shape(self.shape).indices())

    def cell(self, number: int) -> Box[N]:
        """The cell that is `number`-th in row-major order."""
        return self[self.index(number)]

    def index(self, number: int) -> tuple[int, ...]:
        """The index of the cell that is `number`-th in row-major order."""
        return tuple(int(i) for i in np.unravel_index(number, self.shape))

    def overlapping(self, box: Box[N]) -> Box[int]:
        """The indices of the cells that meet `box`."""
        box = box & self.extent
        bounds = list(zip(self.edges, box.lo, box.hi, strict=True))
        return Box(
            tuple(int(cuts.searchsorted(a, "right")) - 1 for cuts, a, _ in bounds),
            tuple(int(cuts.searchsorted(b, "left")) for cuts, _, b in bounds),
        )

    def cuts(self, box: Box[N]) -> tuple[NDArray[Any], ...]:
        """The edges of the cells that meet `box`, clipped to it."""
        cells = self.overlapping(box)
        return tuple(
            np.minimum(np.maximum(cuts[i : j + 1], a), b)
            for cuts, i, j, a, b in zip(self.edges, cells.lo, cells.hi, box.lo, box.hi, strict=True)
        )
