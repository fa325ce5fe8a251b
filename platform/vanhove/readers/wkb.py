"""Well-known binary, including the types of triangulated surfaces that GEOS does not know."""

import struct
from typing import Any

import numpy as np
import shapely

from vanhove_tiling.errors import InputError

# A polyhedral surface and a TIN are laid out as a multi-polygon, and a triangle as a polygon.
_PLAIN_TYPES = {3: 3, 15: 6, 16: 6, 17: 3}
_VALUES_A_VERTEX = (2, 3, 3, 4)


def geometries_of(encoded: Any) -> Any:
    """An array of geometries, with None where there is none."""
    try:
        geometries = shapely.from_wkb(encoded, on_invalid="fix")
    except NotImplementedError as error:
        raise InputError(
            "The layer has curved geometries. Make them straight first, as with "
            "ogr2ogr -nlt CONVERT_TO_LINEAR."
        ) from error
    for row in np.flatnonzero(shapely.is_missing(geometries)):
        if isinstance(encoded[row], bytes):
            data = bytearray(encoded[row])
            try:
                _retype(data, 0, nested=False)
            except (KeyError, IndexError, struct.error):
                continue  # not a surface either, so it is reported as having no geometry
            geometries[row] = shapely.from_wkb(bytes(data), on_invalid="fix")
    return geometries


def _retype(data: bytearray, start: int, nested: bool) -> int:
    """Give the geometry at `start` its plain type, and return where it ends."""
    order = "<" if data[start] else ">"
    code, count = struct.unpack_from(f"{order}II", data, start + 1)
    axes, kind = code // 1000, _PLAIN_TYPES[code % 1000]
    struct.pack_into(f"{order}I", data, start + 1, 1000 * axes + kind)
    end = start + 9
    for _ in range(count):
        if kind == 6 and not nested:
            end = _retype(data, end, nested=True)
        else:
            end += 4 + 8 * _VALUES_A_VERTEX[axes] * struct.unpack_from(f"{order}I", data, end)[0]
    return end
