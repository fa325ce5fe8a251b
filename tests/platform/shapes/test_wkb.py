import struct

import numpy as np
import pytest
import shapely

import vanhove as vh
from vanhove.readers.wkb import geometries_of


def test_triangulated_surfaces_are_read_as_polygons():
    corners = [(0, 0, 0), (1, 0, 1), (0, 1, 1), (0, 0, 0)]
    triangle = struct.pack("<BIII12d", 1, 1017, 1, 4, *np.ravel(corners))
    tin = struct.pack(">BII", 0, 1016, 2) + 2 * triangle
    one, two, *broken = geometries_of(np.array([triangle, tin, tin[:40], None], object))
    assert shapely.equals_identical(one, shapely.Polygon(corners))
    assert shapely.equals_identical(two, shapely.MultiPolygon([one, one]))
    assert broken == [None, None]


def test_curves_are_refused():
    with pytest.raises(vh.InputError, match="curved"):
        geometries_of(np.array([struct.pack("<BII6d", 1, 8, 3, 0, 0, 1, 1, 2, 0)], object))
