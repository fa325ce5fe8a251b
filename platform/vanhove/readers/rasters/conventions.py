"""What the attributes of a labelled array mean, by the CF conventions and by common habit."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove.readers.rasters.raster import Values

#: The kind of an axis along which images are stacked, and that is no dimension of space.
STACKED = "stacked"

_NAMES = {
    "x": r"x|r?lon|long|longitude|easting|projection_x_coordinate|degrees?_?e(ast)?",
    "y": r"y|r?lat|latitude|northing|projection_y_coordinate|degrees?_?n(orth)?",
    "z": r"z|depth|height|altitude|elevation|slice",
    STACKED: r"[tc]|yr|.* since .*|(.*[_ ])?(band|channel|time|date|year|month|week|day|frame)s?",
}
_DEGREES = r"r?lon|long|longitude|degree.*"
# What NetCDF puts where nothing was written. A byte or an unsigned value may well be meant.
_DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647, "f4": 9.96921e36, "f8": 9.969209968386869e36}


def _labels(array: Any, dim: Any) -> list[str]:
    """What a file says of an axis, from the most telling to the least."""
    attributes = array[dim].attrs if dim in array.coords else {}
    stated = (attributes.get(key, "") for key in ("axis", "standard_name", "units"))
    return [str(label).lower() for label in (*stated, dim, attributes.get("long_name", ""))]


def axis_kind(array: Any, dim: Any) -> str | None:
    """One of "x", "y", "z" and `STACKED`, if that can be told."""
    if dim in array.coords and array[dim].dtype.kind not in "iuf":  # dates, or names
        return STACKED
    labels = _labels(array, dim)
    kinds = (k for label in labels for k, names in _NAMES.items() if re.fullmatch(names, label))
    return next(kinds, None)


def is_in_degrees(array: Any, dim: Any) -> bool:
    return any(re.fullmatch(_DEGREES, label) for label in _labels(array, dim))


def stated_crs(array: Any) -> str | None:
    """The CRS as CF files, GDAL and rioxarray each keep it."""
    holders = [array.attrs, *(c.attrs for c in array.coords.values() if c.ndim == 0)]
    keys = ("crs_wkt", "spatial_ref", "_CRS", "crs", "epsg_code", "grid_mapping_name")
    for attributes, key in ((a, key) for a in holders for key in keys if key in a):
        import pyproj

        stated = attributes[key]
        if isinstance(stated, Mapping):
            stated = stated.get("wkt") or stated.get("projjson") or stated.get("url")
        with suppress(pyproj.exceptions.CRSError, KeyError):  # another key may do
            is_cf = key == "grid_mapping_name"
            return (pyproj.CRS.from_cf(attributes) if is_cf else pyproj.CRS(stated)).to_wkt()
    return None


@dataclass(frozen=True)
class Coding:
    """How a variable's stored values are to be read. xarray would turn them all into floats."""

    dtype: np.dtype[Any]
    nodata: float | None
    #: Further values that stand for no observation, and the range of those that stand for one.
    missing: tuple[float, ...]
    low: float
    high: float

    @staticmethod
    def of(variable: Any) -> Coding:
        attributes, stored = variable.attrs, np.dtype(variable.dtype)
        is_unsigned = stored.kind == "i" and str(attributes.get("_Unsigned")).lower() == "true"
        dtype = np.dtype(stored.str.replace("i", "u")) if is_unsigned else stored

        def values(key: str) -> list[float]:
            stated = np.ravel(attributes.get(key, []))
            if stated.dtype.kind not in "iuf":
                return []
            if is_unsigned:
                return list((stated.astype(np.int64) % 256**dtype.itemsize).tolist())
            return list(stated.tolist())

        missing = [*values("_FillValue"), *values("missing_value"), *values("nodata")]
        if variable.encoding.get("source") and dtype.str[1:] in _DEFAULT_FILLS:
            missing.append(_DEFAULT_FILLS[dtype.str[1:]])
        missing = [value for value in dict.fromkeys(missing) if not math.isnan(value)]
        low = (*values("valid_range")[:1], *values("valid_min"), -math.inf)[0]
        high = (*values("valid_range")[1:], *values("valid_max"), math.inf)[0]
        # The range is of the values as stored, which xarray may have unpacked.
        scale, offset = variable.encoding.get("scale_factor"), variable.encoding.get("add_offset")
        if scale or offset:
            ends = np.add([low, high], [-0.5, 0.5]) * (scale or 1) + (offset or 0)
            is_packed = any(isinstance(end, int) for end in (low, high))
            low, high = sorted(ends.tolist()) if is_packed else (low, high)
        return Coding(dtype, missing[0] if missing else None, tuple(missing[1:]), low, high)

    def read(self, stored: NDArray[Any]) -> Values:
        data = stored if stored.dtype.kind == self.dtype.kind else stored.astype(self.dtype)
        if not self.missing and (self.low, self.high) == (-math.inf, math.inf):
            return Values(data)
        absent = (data < self.low) | (data > self.high)
        for value in self.missing:
            absent |= data == value
        # Whether the file's nodata value is one is the user's choice.
        return Values(data, absent if self.nodata is None else absent & (data != self.nodata))
