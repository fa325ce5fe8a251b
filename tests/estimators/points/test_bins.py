import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vanhove_estimators.bins import bin_points, columns, neighbours


@given(
    st.integers(0, 60),
    st.sampled_from([2, 3]),
    st.floats(0, 12),
    st.floats(0, 5),
    st.sampled_from([0, 1e7]),
)
def test_neighbours_are_those_of_brute_force(count, ndim, reach, side, shift):
    xyz = np.random.default_rng(count).integers(0, 10, (count, ndim)) + float(shift)
    bins = bin_points(xyz, side)
    found, squares = np.empty(count + 1, np.int64), np.empty(count + 1)
    place = np.array([[3.0, -1.0, 4.0][:ndim]]) + shift
    n = neighbours(bins, *(v[0] for v in columns(place)), reach, -1, found, squares)
    expected = np.flatnonzero(np.square(xyz - place).sum(1) <= reach * reach)
    assert sorted(bins.order[found[:n]]) == expected.tolist()
