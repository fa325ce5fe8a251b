"""Units of length, coordinate systems, and how true they keep lengths."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vanhove_tiling.errors import InputError

DEGREES = "degree"
_TOLERATED_DISTORTION = 0.01
_EARTH_RADIUS = 6.375e6  # within 0.1% of that of every sphere and ellipsoid in use

_PREFIXES = {"kilo": "k", "": "", "centi": "c", "milli": "m", "micro": "µ", "nano": "n"}
_SHORT = {
    **{
        f"{prefix}{metre}": f"{symbol}m"
        for prefix, symbol in _PREFIXES.items()
        for metre in ("metre", "meter", "metres", "meters")
    },
    **dict.fromkeys(("micron", "microns", "um", "μm", "\\u00b5m"), "µm"),
    **dict.fromkeys(("foot", "feet"), "ft"),
    **dict.fromkeys(("pixel", "pixels"), "px"),
    "us survey foot": "ftUS",
    "unknown": None,
}


_METRES = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}


def short_unit(name: object) -> str | None:
    """The symbol of a unit that a file names."""
    return _SHORT.get(str(name).lower(), str(name)) if name else None


def is_length(unit: str | None) -> bool:
    return unit in (*_METRES, "ft", "ftUS", "px")


def ratio_of_units(unit: str | None, to: str | None) -> float | None:
    """How many of `to` make one `unit`, if that is known."""
    if unit in _METRES and to in _METRES:
        return float(f"{_METRES[unit] / _METRES[to]:.0e}")
    return 1.0 if unit == to else None


def parse_crs(given: str | None, own: Any) -> Any:
    """The CRS that the option `crs` names, or else the data's own; None for plain coordinates."""
    import pyproj

    chosen = own if given is None else given
    if chosen is None or str(chosen).lower() == "none":
        return None
    try:
        crs = pyproj.CRS.from_user_input(chosen)
    except pyproj.exceptions.CRSError as error:
        raise InputError(f"The CRS {chosen!r} is unknown. Give one such as EPSG:4326.") from error
    return None if crs.name.startswith("Undefined") else crs


def crs_unit(crs: Any) -> str | None:
    """The symbol of a CRS's unit of length, or `DEGREES`."""
    from rasterio.crs import CRS

    parsed = CRS.from_user_input(crs)
    return DEGREES if parsed.is_geographic else short_unit(parsed.linear_units)


def is_earthly_degrees(crs: Any) -> bool:
    """Whether a geographic CRS is in degrees on the Earth, and not in grads or on Mars."""
    import pyproj

    crs = pyproj.CRS.from_user_input(crs)
    radius, angle = crs.ellipsoid.semi_major_metre, crs.axis_info[0].unit_conversion_factor
    return bool(np.allclose([radius, angle], [_EARTH_RADIUS, np.radians(1)], rtol=1e-3))


def distortion_warnings(crs: Any, corner: Sequence[float], far: Sequence[float]) -> list[str]:
    if (error := _distortion(crs, corner, far)) <= _TOLERATED_DISTORTION:
        return []
    return [
        f"The projection distorts lengths in this window by up to {error:.1%}. "
        "For true lengths, reproject to a local CRS."
    ]


def _distortion(crs: Any, lo: Sequence[float], hi: Sequence[float]) -> float:
    """The largest relative error of a short length in a box of a projected CRS, or else 0."""
    import pyproj

    crs = pyproj.CRS.from_user_input(crs)
    if not crs.is_projected:
        return 0.0
    x, y = (a.ravel() for a in np.meshgrid(*np.linspace(lo[:2], hi[:2], 3).T))
    inverse = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    step = 10 / crs.axis_info[0].unit_conversion_factor  # ten metres
    errors = []
    for angle in np.arange(4) * np.pi / 4:
        ends = inverse.transform(x + step * np.cos(angle), y + step * np.sin(angle))
        errors.append(10 / crs.get_geod().inv(*inverse.transform(x, y), *ends)[2] - 1)
    found = np.abs(errors)
    return float(found[np.isfinite(found)].max(initial=0))
