"""Pictures whose values are indices into a table of colours."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Palette:
    #: The brightness of each index whose colour is a grey.
    greys: dict[float, int]
    #: Whether the picture is read by its brightness, and not by its indices.
    is_shaded: bool

    @staticmethod
    def of(colours: Iterable[Sequence[int]], indexed: bool) -> Palette:
        """`indexed` says that the user, or the file's nodata, names an index."""
        rows = [row[:3] for row in colours]
        greys: dict[float, int] = {i: r for i, (r, g, b) in enumerate(rows) if r == g == b}
        return Palette(greys, not indexed and len(greys) == len(rows) <= 256)

    @property
    def unshaded_greys(self) -> dict[float, int] | None:
        return None if self.is_shaded else self.greys

    def shown(self, indices: NDArray[Any]) -> NDArray[Any]:
        if not self.is_shaded:
            return indices
        shades = np.array([self.greys.get(i, 0) for i in range(256)], np.uint8)
        return shades[indices.astype(np.uint8, copy=False)]
