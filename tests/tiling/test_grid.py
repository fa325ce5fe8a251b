import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.region import Region
from vanhove_tiling.window import PixelWindow


@given(st.lists(st.tuples(st.integers(1, 20), st.integers(1, 25)), min_size=2, max_size=3))
def test_every_pixel_has_one_owner(axes):
    shape, side = zip(*axes, strict=True)
    grid, owners = Grid(Box.of_shape(shape), side), np.zeros(shape, int)
    for index in Box.of_shape(grid.shape).indices():
        owners[grid[index].slices()] += 1
        assert grid.overlapping(grid[index]).lo == index
        assert grid.overlapping(grid[index]).size == 1
    assert (owners == 1).all()


@given(st.floats(-1e7, 1e7), st.floats(0.01, 1e4), st.integers(1, 50))
def test_rounding_adds_no_sliver(start, length, count):
    extent = Box((start, 0.0), (start + length, 1.0))
    grid = Grid(extent, (extent.shape[0] / count, 1.0))
    assert grid.shape == (count, 1)
    assert (np.diff(grid.edges[0]) > 0).all()


@pytest.mark.parametrize("shape", [(1, 1), (1, 10**9), (3, 10**7), (10**6, 10**6), (5120,) * 3])
def test_blocks_stay_few_in_any_window(shape):
    assert 1 <= len(PixelWindow(shape, (1.0,) * len(shape)).blocks()) <= 6000


def test_too_many_blocks_are_refused():
    with pytest.raises(InputError, match="larger --block"):
        PixelWindow((10**6, 10**6), (1.0, 1.0)).blocks(10)


def test_blocks_share_out_a_polygon_with_a_hole():
    ring = shapely.Point(3, 4).buffer(10) - shapely.box(0, 0, 5, 5)
    window = Region.of_polygon(ring)
    assert window.volumes(window.blocks().edges).sum() == pytest.approx(ring.area, rel=1e-12)
    assert Region.from_header(window.to_header()).polygon.equals(ring)
