"""What every reader of images and volumes provides: values, box by box."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove.readers.units import ratio_of_units
from vanhove_tiling.arrays import Flags
from vanhove_tiling.errors import InputError, whole
from vanhove_tiling.grid import Box
from vanhove_tiling.window import Transform

UNKNOWN_DEPTH = (
    "The slices do not say how far apart they are, so that is taken to be the width of a pixel. "
    "Give --pixel-size X,Y,Z otherwise."
)


@dataclass(frozen=True)
class Values:
    """The values in a box, and where the file itself marks them as absent."""

    data: NDArray[Any]
    absent: Flags | None = None

    @staticmethod
    def of(array: Any) -> Values:
        mask = np.ma.getmask(array)
        return Values(np.asarray(array), None if mask is np.ma.nomask else np.asarray(mask))

    @staticmethod
    def joined(parts: Sequence[Values], shape: tuple[int, ...]) -> Values:
        """Equal parts, one after another, in a box of this shape."""
        data = parts[0].data if len(parts) == 1 else np.stack([part.data for part in parts])
        if all(part.absent is None for part in parts):
            return Values(data.reshape(shape))
        none = np.zeros(parts[0].data.shape, np.bool_)
        absent = np.stack([none if part.absent is None else part.absent for part in parts])
        return Values(data.reshape(shape), absent.reshape(shape))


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
    streams: bool = False
    #: How many bands, channels or times the option `band` chooses among; 0 if it does not apply.
    bands: int = 0
    locations: tuple[str, ...] = ()
    #: For a picture with a palette: the brightness of each value whose colour is a grey.
    greys: Mapping[float, int] | None = None
    nodata: float | None = None
    georeference: Georeference = Georeference()
    #: Why the scale that the file states was not used.
    scale_doubt: str | None = None
    #: Why the planes of a volume may not be what they are taken for.
    depth_doubt: str | None = None
    warnings: tuple[str, ...] = ()
    #: Whether all its values are in `locations`, so that their size bounds its own.
    is_stored: bool = False

    def take_voxel(self, sides: Sequence[float], units: Sequence[str | None]) -> None:
        """Adopt the sides of a voxel, in x, y[, z] order, unless their units are at odds."""
        ratios = [ratio_of_units(unit, units[0]) for unit in units]
        if None in ratios:
            self.scale_doubt = (
                f"{self.name} does not give all sides of its voxels in units of length, so "
                "lengths are in voxels. Give --pixel-size and --unit for others."
            )
            return
        x, y, *z = (float(side) * (ratio or 1) for side, ratio in zip(sides, ratios, strict=True))
        self.georeference = Georeference((x, 0, 0, 0, y, 0), None, units[0], z[0] if z else None)

    def take_after(self, other: Raster) -> None:
        """For a view of `other`: say all that it says of itself, until told otherwise."""
        for fact in Raster.__annotations__:
            setattr(self, fact, getattr(other, fact))

    @abstractmethod
    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        """The values in each of `boxes`, through one handle."""


def chosen_band(band: int | None, count: int, name: str) -> int:
    """The index of the band, channel or time that the option `band` numbers from 1."""
    if (band is None and count > 1) or whole("band", 1 if band is None else band) > count:
        raise InputError(
            f"{name} has {count} bands, channels or times. Choose one with --band N, from 1."
        )
    return int(band or 1) - 1
