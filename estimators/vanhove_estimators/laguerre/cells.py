"""A batch of cells, as the kernel hands them over."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.arrays import Flags, Floats, Integers

#: The generator is in its own cell; the cell is empty within the walls, and may not be beyond them.
OWN, WALLED = 1, 2


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of some generators."""

    #: The place of each generator among those given.
    index: Integers
    sites: Floats
    volume: Floats
    status: NDArray[np.uint8]
    #: At least the squared distance of each cell's farthest vertex.
    radius: Floats
    #: Cell i has `counts[i]` rows of `pool` from `starts[i]` on: its vertices less its generator.
    counts: Integers
    starts: Integers
    pool: Floats

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, chosen: Flags) -> Cells:
        if chosen.all():
            return self
        *each, pool = vars(self).values()
        kept = np.flatnonzero(chosen)
        return Cells(*[*(values.take(kept, 0) for values in each), pool])

    def vertices(self) -> Floats:
        """The vertices of all cells in turn, relative to their generators."""
        shifts = self.starts - (self.counts.cumsum() - self.counts)
        rows: Integers = np.arange(self.counts.sum()) + shifts.repeat(self.counts)
        return self.pool[rows]

    def has(self, status: int) -> Flags:
        flags: Flags = self.status & status > 0
        return flags
