"""What the engine asks of any source of data, and of the tiles that it hands out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import NDArray

from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.window import Window

# Named sums. The leading axes of each array run over blocks.
Sums = Mapping[str, NDArray[Any]]


class Tile(ABC):
    """The data in `core`, which the tile owns, and in a halo around it, which it only sees."""

    core: Box[Any]
    blocks: Grid[Any]

    @abstractmethod
    def census(self) -> Sums:
        """Sums that every pass keeps. Those that are integers are reported as counts.

        `volume` is how much of the window each block holds, and `content` how much of the
        structure; both are floats.
        """


@dataclass(frozen=True)
class Demand:
    """What one pass over a source needs."""

    halo: tuple[Any, ...]
    memory: int  # bytes that one tile may take
    workspace: float  # bytes a pixel, point or shape while a tile is measured
    tile: object = None  # the side that the user asked for


@dataclass(frozen=True)
class Tiling:
    """How a source meets a demand."""

    source: Source  # ready to be read in this pass
    tiles: Grid[Any]
    memory: int  # bytes that the largest tile takes
    run: int  # tiles that make about 100 ms of work
    band: int = 1  # tiles in a row that decode the same chunks, and so belong in one task


class Source(ABC):
    """Data that can hand out any box of their window. Sources are lazy, and can be pickled."""

    kind: ClassVar[str]
    window: Window
    name: str
    warnings: tuple[str, ...] = ()
    #: The model that the data are simulated from, if any.
    model: Any = None
    #: The seed and the replicate of that simulation.
    realisation: tuple[int, int] | None = None
    #: The absolute paths or URLs of the files and stores that tiles are read from.
    locations: tuple[str, ...] = ()

    @abstractmethod
    def tiling(self, demand: Demand) -> Tiling:
        """Cut the window into tiles that fit the demand, or refuse it."""

    @abstractmethod
    def read_tiles(
        self, core: Box[Any], halo: tuple[Any, ...], blocks: Grid[Any]
    ) -> Iterator[Tile]:
        """The data in `core` and within `halo` of it: one tile, or several that divide the core."""

    def review(self, census: Mapping[str, float]) -> list[str]:
        """Warnings, or an error, about what only a whole pass can show."""
        return []

    def describe(self) -> dict[str, Any]:
        """What is known of the source without reading its data, as JSON."""
        drawn = zip(("seed", "replicate"), self.realisation or (), strict=False)
        return {"name": self.name, "kind": self.kind, **dict(drawn)}

    def __repr__(self) -> str:
        return f"<vanhove {self.kind}: {self.name}>"
