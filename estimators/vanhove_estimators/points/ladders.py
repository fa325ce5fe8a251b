"""Finding each pair's place among the distances of a curve."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vanhove_tiling.arrays import Floats
from vanhove_tiling.jit import inline

Places = NDArray[np.uint32]

_TABLE = 2**13


class Ladder(NamedTuple):
    """Rising distances, then infinity, with a table that finds a value's place among them."""

    rungs: Floats
    table: NDArray[np.uint16]
    scale: float
    #: Rungs a unit of length if they are evenly spaced, which needs no table; else 0.
    density: float


def ladder(distances: Floats) -> Ladder:
    scale = (_TABLE - 1) / max(distances.max(initial=0), 1e-150)
    # Entries err low, whatever the rounding, since the search only climbs.
    table = distances.searchsorted((np.arange(_TABLE) - 1e-6) / scale).astype(np.uint16)
    density = scale if len(distances) < 2 else 0.0
    if len(distances) > 1:
        even = np.linspace(distances[0], distances[-1], len(distances))
        if np.abs(distances - even).max() <= 2 * math.ulp(distances[-1]):
            density = (len(distances) - 1) / (distances[-1] - distances[0])
    return Ladder(np.append(distances, np.inf), table, float(scale), float(density))


@inline
def find_places(radii: Ladder, values: Floats, shift: float, places: Places) -> Places:
    """For each value plus `shift`, the index of the first rung that is at least as high."""
    rungs, table, scale, density = radii
    if density:
        start, top = rungs[0] - shift, len(rungs) - 1.0
        for m in range(len(values)):
            places[m] = np.int32(min(max(np.ceil((values[m] - start) * density), 0.0), top))
        return places
    for m in range(len(values)):
        value = values[m] + shift
        k = np.uint64(table[np.uint32(np.int32(min(max(value * scale, 0.0), _TABLE - 1.0)))])
        while rungs[k] < value:
            k += np.uint64(1)
        places[m] = k
    return places
