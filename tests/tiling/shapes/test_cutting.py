"""Cutting, clipping and areas, against GEOS."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from vanhove_tiling.region import Region
from vanhove_tiling.rim import clipped
from vanhove_tiling.rings import cell_areas, covered, edges_of
from vanhove_tiling.simplices import cell_sums, cut, sizes

HOLED = shapely.Polygon([(0, 0), (9, 1), (10, 8), (1, 10)], [[(3, 3), (6, 3), (6, 6), (3, 5)]])
CUTS = [np.array([0.0, 3, 4, 10]), np.array([0.0, 1, 6, 7, 10])]
CELLS = shapely.box(CUTS[1][:-1], CUTS[0][:-1, None], CUTS[1][1:], CUTS[0][1:, None])

# Whole numbers put ends on cuts, and whole segments along them.
on_lattice = st.lists(st.tuples(*[st.integers(-2, 12)] * 4), min_size=1, max_size=8).map(
    lambda rows: np.array(rows, float).reshape(-1, 2, 2)
)


@given(on_lattice)
@settings(max_examples=100, deadline=None)
def test_a_segment_along_a_cut_has_one_owner(segments):
    pieces, parent, _ = cut(segments, CUTS, (10, 10))
    expected = shapely.length(
        shapely.intersection(shapely.linestrings(segments), shapely.box(0, 0, 10, 10))
    )
    assert cell_sums(parent, sizes(pieces), [len(segments)]) == pytest.approx(expected)


@given(on_lattice)
@settings(max_examples=100, deadline=None)
def test_clipping_to_a_window_with_a_hole(segments):
    window = shapely.box(0, 0, 10, 10) - shapely.box(3, 3, 6, 5) - shapely.box(8, 0, 10, 2)
    pieces, parent = clipped(segments, Region.of_polygon(window))
    expected = shapely.length(shapely.intersection(shapely.linestrings(segments), window))
    assert cell_sums(parent, sizes(pieces), [len(segments)]) == pytest.approx(expected, abs=1e-12)


def test_triangles_are_cut_as_their_shadows_are():
    triangles = np.random.default_rng(1).uniform(-2, 12, (30, 3, 3))
    pieces, _, cell = cut(triangles, [np.array([-2.0, 12]), *CUTS], (12, 10, 10))
    shadows = shapely.polygons(triangles[..., :2])
    slopes = sizes(triangles) / shapely.area(shadows)
    expected = shapely.area(shapely.intersection(CELLS[..., None], shadows)) @ slopes
    assert cell_sums(cell, sizes(pieces), CELLS.shape) == pytest.approx(expected)


def test_areas_and_coverage_of_a_polygon_that_overhangs_the_grid():
    polygon = shapely.affinity.scale(HOLED, 1.2, 1.3)
    edges, _ = edges_of(polygon)
    assert cell_areas(edges, CUTS) == pytest.approx(
        shapely.area(shapely.intersection(CELLS, polygon))
    )
    y, x = np.sort(np.random.default_rng(2).uniform(-2, 12, (2, 40)))
    np.testing.assert_array_equal(covered(edges, y, x), shapely.contains_xy(polygon, x, y[:, None]))
