"""Sums over part of the window, kept a block. They add up in any order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box
from vanhove_tiling.source import Sums


@dataclass(eq=False)
class Partial:
    """Sums for the blocks whose indices lie in `blocks`."""

    blocks: Box[int]
    sums: dict[str, NDArray[Any]]

    def add(self, blocks: Box[int], sums: Sums) -> None:
        """Add sums for some of this partial's blocks."""
        where = blocks.slices(self.blocks)
        for name, given in sums.items():
            values = np.asarray(given)
            total = self.sums.get(name)
            if total is None:
                total = np.zeros(self.blocks.shape + values.shape[blocks.ndim :], np.int64)
            if values.shape != total[where].shape:
                raise InputError(
                    f"The sum {name.partition('/')[2]!r} has shape {values.shape} on a tile that "
                    f"needs {total[where].shape}. Return one sum a block, as tile.sum() does, with "
                    "the same further axes on every tile."
                )
            if values.dtype.kind == "f":
                total = total.astype(np.float64, copy=False)
            total[where] += values.astype(total.dtype, copy=False)
            self.sums[name] = total

    @property
    def bytes_a_block(self) -> int:
        return sum(total.nbytes for total in self.sums.values()) // self.blocks.size


def merge_partials(partials: Sequence[Partial]) -> Partial:
    blocks = partials[0].blocks
    for partial in partials[1:]:
        blocks = blocks.hull(partial.blocks)
    merged = Partial(blocks, {})
    for partial in partials:
        merged.add(partial.blocks, partial.sums)
    return merged
