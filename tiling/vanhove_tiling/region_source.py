"""What sources of points and of shapes share: tiles that are sized by how much they hold."""

from __future__ import annotations

import copy
import math
import operator
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Self

from vanhove_tiling.errors import InputError, per_axis
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.region import Region
from vanhove_tiling.source import Demand, Source, Tile, Tiling

_FINEST_SHARE = 2.0**-40


class RegionSource(Source):
    """Items in continuous space. `workspace` is bytes an item, and boxes are in x, y, z order."""

    window: Region
    #: What the items are called, how many make a good tile, and how many a tile's overhead equals.
    _items: ClassVar[str]
    _tile_items: ClassVar[int]
    _overhead_items: ClassVar[int]
    _most_items: float = math.inf

    @abstractmethod
    def count(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        """About how many items lie in a box, found cheaply."""

    @property
    def total(self) -> float:
        """About how many items lie in the window."""
        return self.count(self.window.lo, self.window.hi)

    def for_pass(self) -> Self:
        """A copy of this source that is set up for one pass."""
        return copy.copy(self)

    def tiling(self, demand: Demand) -> Tiling:
        extent, total = self.window.extent, self.total
        each = self._bytes_an_item + demand.workspace
        most = demand.memory / each
        if demand.tile is None:
            share = min(self._tile_items, most / 2) / max(total, 1)
            side = max((extent.size * share) ** (1 / extent.ndim), 4 * max(demand.halo))
            # A hair more than a whole number of tiles is not worth another row of them.
            cuts = (1 if share >= 1 else max(math.ceil(n / side - 0.1), 1) for n in extent.shape)
            sides = tuple(map(operator.truediv, extent.shape, cuts))
        else:
            sides = tuple(map(min, per_axis("tile", demand.tile, extent.ndim), extent.shape))
        a_tile = total * math.prod(sides) / extent.size
        source = self.for_pass()
        source._most_items = most
        # A halo that is too long for the middle is refused now, not after hours on the corners.
        middle = tuple((lo + hi) / 2 for lo, hi in zip(extent.lo, extent.hi, strict=True))
        if total > most and (crowd := source._near(Box(middle, middle), demand.halo)) > most:
            raise source._too_crowded(crowd, demand.halo)
        run = max(1, round(self._tile_items / max(a_tile, self._overhead_items)))
        return Tiling(source, Grid(extent, sides), math.ceil(min(2 * a_tile, most) * each), run)

    def read_tiles(
        self, core: Box[float], halo: tuple[float, ...], blocks: Grid[float]
    ) -> Iterator[Any]:
        """The tile, or its halves in turn where a dense cluster would break the memory budget."""
        crowd = self._near(core, halo)
        if crowd <= self._most_items:
            yield self._tile(core, halo, blocks)
            return
        finest = max(max(halo) / 8, _FINEST_SHARE * max(self.window.extent.shape))
        if max(core.shape) < finest or not core.halves():
            raise self._too_crowded(crowd, halo)
        for half in core.halves():
            yield from self.read_tiles(half, halo, blocks)

    def _near(self, core: Box[float], halo: tuple[float, ...]) -> float:
        seen = core.grown(halo)
        return self._crowd(seen.lo[::-1], seen.hi[::-1])

    def _too_crowded(self, crowd: float, halo: tuple[float, ...]) -> InputError:
        near = f"within {max(halo):g} {self.window.unit} of" if any(halo) else "at"
        cure = "Give a shorter reach (--rmax, --bandwidth), or raise" if any(halo) else "Raise"
        return InputError(
            f"About {crowd:,.0f} {self._items} lie {near} one place, and the memory budget "
            f"holds {self._most_items:,.0f}. {cure} --memory."
        )

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), self._items: round(self.total)}

    @property
    @abstractmethod
    def _bytes_an_item(self) -> float: ...

    @abstractmethod
    def _tile(self, core: Box[float], halo: tuple[float, ...], blocks: Grid[float]) -> Tile: ...

    def _crowd(self, lo: Sequence[float], hi: Sequence[float]) -> float:
        """A count that can be trusted to tell whether a box fits the memory budget."""
        return self.count(lo, hi)
