"""Lengths on the WGS 84 ellipsoid, for rasters in longitude and latitude."""

import numpy as np

from vanhove_tiling.arrays import Floats

_EQUATORIAL_RADIUS = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def metres_a_degree(
    latitude: Floats,
) -> tuple[Floats, Floats]:
    """The length of a degree eastwards and northwards, at latitudes in degrees."""
    angle = np.radians(latitude)
    stretch = 1 / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2)
    degree = np.radians(_EQUATORIAL_RADIUS)
    return degree * stretch * np.cos(angle), degree * (1 - _ECCENTRICITY_SQUARED) * stretch**3
