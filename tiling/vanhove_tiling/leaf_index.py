"""The index of points or shapes that are kept in leaves: each leaf's size and bounds."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vanhove_tiling.arrays import Floats


def index_row(items: float, lowest: Floats, highest: Floats) -> list[float]:
    """The size of a leaf, then its bounds, from a row of bounds for each of its parts."""
    return [items, *map(np.min, lowest.T), *map(np.max, highest.T)]


class LeafIndex:
    """An `index_row` for each leaf."""

    def __init__(self, rows: ArrayLike, ndim: int) -> None:
        table = np.reshape(rows, (-1, 1 + 2 * ndim))
        self.sizes, (self._lo, self._hi) = table[:, 0], np.hsplit(table[:, 1:], 2)

    def meeting(self, lo: Sequence[float], hi: Sequence[float]) -> Iterator[tuple[int, bool]]:
        """The number of each leaf that meets a closed box, and whether it lies wholly in it."""
        meets = self._meets(lo, hi)
        whole = np.asarray(((self._lo[meets] >= lo) & (self._hi[meets] <= hi)).all(1))
        return zip(meets.tolist(), whole.tolist(), strict=True)

    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        """The items in a box, if those of each leaf are spread evenly over it."""
        meets = self._meets(lo, hi)
        low, high = self._lo[meets], self._hi[meets]
        shared, sides = np.minimum(high, hi) - np.maximum(low, lo), high - low
        shares = np.divide(shared, sides, out=np.ones_like(sides), where=sides > 0).prod(1)
        return float(shares @ self.sizes[meets])

    def crowd(
        self, lo: Sequence[float], hi: Sequence[float], most: float, inside: Callable[[int], float]
    ) -> float:
        """A bound on the items in a box, which is exact if it is over `most`.

        `count` would miss a cluster in the corner of a leaf. `inside` counts within one leaf.
        """
        if (bound := float(self.sizes[self._meets(lo, hi)].sum())) <= most:
            return bound
        return float(
            sum(self.sizes[n] if whole else inside(n) for n, whole in self.meeting(lo, hi))
        )

    def _meets(self, lo: Sequence[float], hi: Sequence[float]) -> NDArray[np.intp]:
        return np.flatnonzero(((self._hi >= lo) & (self._lo <= hi)).all(1))
