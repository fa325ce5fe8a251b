"""What every reader of images and volumes provides: values, box by box."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.arrays import Flags
from vanhove_tiling.grid import Box
from vanhove_tiling.window import Transform


@dataclass(frozen=True)
class Values:
    """The values in a box, and where the file itself marks them as absent."""

    data: NDArray[Any]
    absent: Flags | None = None

    @staticmethod
    def of(array: Any) -> Values:
        mask = np.ma.getmask(array)
        return Values(np.asarray(array), None if mask is np.ma.nomask else np.asarray(mask))


@dataclass(frozen=True)
class Georeference:
    """What a file says of its place and scale. `depth` is the distance between planes."""

    transform: Transform | None = None
    crs: str | None = None
    unit: str | None = None
    depth: float | None = None


class Raster(ABC):
    """An image or a volume of numbers. It holds no open file, so any thread or process can read."""

    name: str
    format: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    #: The pieces that are decoded whole, or None where any box is as cheap as its size.
    chunks: tuple[int, ...] | None = None
    #: Whether a chunk can be read in slices, provided that they come in order.
    streams = False
    has_bands: bool = False
    locations: tuple[str, ...] = ()
    #: For a picture with a palette: the brightness of each value whose colour is a grey.
    greys: Mapping[float, int] | None = None
    nodata: float | None = None
    georeference: Georeference = Georeference()
    #: Why the scale that the file states was not used.
    scale_doubt: str | None = None

    def take_after(self, other: Raster) -> None:
        """For a view of `other`: say all that it says of itself, until told otherwise."""
        for fact in Raster.__annotations__:
            setattr(self, fact, getattr(other, fact))

    @abstractmethod
    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        """The values in each of `boxes`, through one handle."""
