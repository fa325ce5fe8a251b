from functools import partial

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import vanhove as vh
from support import assert_tiling_invariant

SQUARE = (0, 1, 0, 1)
HOLED = shapely.Polygon(
    [(0, 0), (1, 0.1), (0.9, 1), (0, 0.8)], [[(0.3, 0.3), (0.6, 0.35), (0.5, 0.6)]]
)


def table(discs):
    return pd.DataFrame(discs, columns=["x", "y", "radius"])


def scattered(seed, count=60):
    return np.random.default_rng(seed).uniform([-0.1, -0.1, 0], [1.1, 1.1, 0.1], (count, 3))


def assert_matches_polygons(discs, window, **options):
    union = shapely.union_all(
        shapely.buffer(shapely.points(discs[:, :2]), discs[:, 2], quad_segs=256)
    )
    fit = vh.fit.boolean(table(discs), window=window, **options)
    area, length = union.intersection(window).area, union.boundary.intersection(window).length
    assert fit["volume_fraction"].value == pytest.approx(area / window.area, rel=3e-5, abs=1e-9)
    assert fit["boundary_density"].value == pytest.approx(length / window.area, rel=2e-3, abs=1e-6)


def test_five_discs():
    discs = [
        (0.3, 0.3, 0.1),
        (0.4, 0.36, 0.08),
        (0.98, 0.7, 0.06),
        (-0.02, 0.5, 0.05),
        (0.31, 0.3, 0.02),
    ]
    fit = vh.fit.boolean(table(discs), window=SQUARE, beta_radius=0.1)
    expected = {
        "volume_fraction": 0.05554164,
        "boundary_density": 1.16704422,
        "intensity.beta": 2.286024,
        "intensity.tangent": 2.563576,
        "intensity.lowest": 3 / (1 - 0.05554164),
        "alpha": 0.162401,
    }
    assert {name: fit[name].value for name in expected} == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("window", [shapely.box(0, 0, 1, 1), HOLED])
@pytest.mark.parametrize("seed", range(3))
def test_area_and_boundary_match_fine_polygons(seed, window):
    assert_matches_polygons(scattered(seed), window)


@settings(max_examples=25)
@given(st.lists(st.tuples(*[st.integers(-1, 9)] * 2, st.integers(1, 3)), min_size=1, max_size=8))
def test_discs_that_touch_coincide_or_graze_the_blocks(discs):
    assert_matches_polygons(np.array(discs) / 8, shapely.box(0, 0, 1, 1), block=1 / 8)


def test_a_ring_of_discs_has_no_euler_characteristic():
    angles = np.arange(12) * np.pi / 6
    ring = [(0.5 + 0.3 * np.cos(a), 0.5 + 0.3 * np.sin(a), 0.1) for a in angles]
    for discs, euler in ((ring, 0), ([*ring, (0.5, 0.5, 0.05)], 1)):
        sums = vh.fit.boolean(table(discs), window=SQUARE)._measurement.blocks.sums
        assert sums["euler"].sum() == pytest.approx(euler, abs=1e-12)


@pytest.mark.parametrize("window", [SQUARE, HOLED])
def test_tiling_changes_nothing(window):
    fit = partial(vh.fit.boolean, table(scattered(4, 150)), window=window, beta_radius=0.1)
    assert_tiling_invariant(fit, [0.37, (0.09, 0.6)])


def test_far_coordinates_lose_nothing():
    near = vh.fit.boolean(table(scattered(5)), window=SQUARE)
    far = vh.fit.boolean(
        table(scattered(5) + np.array([5e5, 6e6, 0])), window=(5e5, 5e5 + 1, 6e6, 6e6 + 1)
    )
    assert far["intensity"].value == pytest.approx(near["intensity"].value, rel=1e-6)


def test_exact_discs_are_those_of_the_mask_and_have_no_bias():
    model = vh.models.Boolean(100, {"law": "beta", "a": 1, "b": 2, "high": 0.1})
    fit = vh.fit.boolean(model.sample((10, 10), 1, exact=True), beta_radius=0.1)
    mask = model.sample((10, 10), 1, pixel_size=0.005).to_numpy()
    assert fit["volume_fraction"].value == pytest.approx(mask.mean(), abs=1e-4)
    truth = model.truth() | {"alpha": 2}
    for name, found in fit.estimates.items():
        assert abs(found.value - truth[name.partition(".")[0]]) < 3.5 * found.se, name


def test_without_a_window_the_edge_is_left_out():
    discs = scattered(6)
    fit = vh.fit.boolean(table(discs))
    assert fit.window["bounds"][0] == pytest.approx(discs[:, 0].min() + discs[:, 2].max())
    assert "less the largest radius" in fit.warnings[0]


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (table(scattered(7))[["x", "y"]], {}, "radius"),
        (table([(0, 0, 0.1), (1, 1, -0.1)]), {}, "negative in row 2"),
        (table(scattered(7)), {"beta_radius": 0.05}, "radii reach"),
        (table([(0, 0, 2), (1, 1, 2)]), {}, "--window"),
        (np.eye(9, dtype=bool), {"beta_radius": 1}, "masks"),
    ],
)
def test_bad_input_is_refused(data, options, words):
    with pytest.raises(vh.InputError, match=words):
        vh.fit.boolean(data, **options)
