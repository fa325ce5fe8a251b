import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, ndtr

import vanhove as vh
from support import assert_tiling_invariant

SIDES = np.array([10.0, 8.0])
XY = np.random.default_rng(0).random((200, 2)) ** 2 * SIDES
HOLED = shapely.box(0, 0, 10, 8).difference(shapely.box(4, 3, 6, 9))


def density(xyz, tile=None, window=(0, 10, 0, 8), **options):
    return vh.density(xyz, tile=tile, window=window, **options)


def drawn(folder, xyz, **options):
    """The map, with its first row at the lowest y."""
    result = density(xyz, output=folder / "map.tif", overwrite=True, **options)
    with rasterio.open(folder / "map.tif") as image:
        return image.read(1)[:: int(np.sign(image.transform.e))], result


def mass(xyz, sigma, sides=SIDES):
    return (ndtr((sides - xyz) / sigma) - ndtr(-xyz / sigma)).prod(1)


@pytest.mark.parametrize("sigma", [0.02, 0.3, 4])
def test_probes_follow_the_definition(sigma):
    places = np.array([XY[0], [0, 0]])
    found = assert_tiling_invariant(
        lambda tile: density(XY, tile, bandwidth=sigma, probe=places), [3.3]
    )
    terms = np.exp(-cdist(places, XY, "sqeuclidean") / (2 * sigma**2)) / (2 * np.pi * sigma**2)
    terms /= mass(places, sigma)[:, None]
    for name, row in zip(["density", "density.2"], terms, strict=True):
        assert found[name].value == pytest.approx(row.sum(), rel=1e-12)
        assert found[name].se == pytest.approx(np.sqrt(row @ row), rel=1e-12)


@pytest.mark.parametrize("tile", [None, 1.7])
@pytest.mark.parametrize(("sigma", "count"), [(0.05, 200), (0.08, 9000), (0.6, 200)])
def test_values_at_points_leave_each_out(tmp_path, sigma, count, tile):
    """The cases are summed directly, on a tile's lattice and on the window's."""
    xy = np.random.default_rng(0).random((count, 2)) ** 2 * SIDES
    density(xy, tile, bandwidth=sigma, output=tmp_path / "at.parquet")
    table = pd.read_parquet(tmp_path / "at.parquet")
    np.testing.assert_array_equal(table[["x", "y"]], xy)
    squares = cdist(xy[:200], xy, "sqeuclidean")
    np.fill_diagonal(squares, np.inf)
    expected = np.exp(logsumexp(-squares / (2 * sigma**2), 1)) / mass(xy[:200], sigma)
    np.testing.assert_allclose(table.density[:200], expected / (2 * np.pi * sigma**2), rtol=1e-5)


@pytest.mark.parametrize("sigma", [0.05, 0.5])
def test_the_map_matches_probes_under_any_tiling(tmp_path, sigma):
    options = {"bandwidth": sigma, "resolution": 0.02}
    whole, found = drawn(tmp_path, XY, probe=(0.11, 0.03), **options)
    assert whole.shape == (400, 500)
    assert whole[1, 5] == pytest.approx(found["density"].value, rel=(0.02 / sigma) ** 2 / 4)
    tiled, _ = drawn(tmp_path, XY, tile=(1.3, 3), **options)
    np.testing.assert_allclose(tiled, whole, rtol=1e-9, atol=1e-11 * whole.max())


@settings(max_examples=12)
@given(st.floats(-2, 1.5), st.integers(0, 200))
def test_diggles_correction_keeps_the_count(tmp_path_factory, log_sigma, count):
    options = {"bandwidth": 10**log_sigma, "resolution": 0.1, "correction": "diggle"}
    values, _ = drawn(tmp_path_factory.getbasetemp(), XY[:count], **options)
    assert values.min() >= 0
    assert values.sum() * 0.01 == pytest.approx(count, rel=1e-9)


def test_a_volume(tmp_path):
    xyz = np.random.default_rng(0).random((100, 3)) * (4, 5, 6)
    for sigma in (0.02, 0.9):
        options = {"bandwidth": sigma, "correction": "diggle", "overwrite": True}
        density(xyz, 3, (0, 4, 0, 5, 0, 6), output=tmp_path / "v.zarr", resolution=1, **options)
        values = zarr.open_group(tmp_path / "v.zarr")["density"][:]
        assert values.shape == (6, 5, 4)
        assert values.sum() == pytest.approx(100, rel=1e-9)


def test_a_lattice_in_a_polygon_is_flat_up_to_the_border(tmp_path):
    xy = (np.argwhere(np.ones((100, 80))) + 0.5) / 10
    xy = xy[shapely.contains_xy(HOLED, *xy.T)]
    values, _ = drawn(tmp_path, xy, window=HOLED, bandwidth=0.5, resolution=0.1)
    assert np.isnan(values).sum() == 8000 - len(xy)
    np.testing.assert_allclose(values[np.isfinite(values)], 100, rtol=0.01)


@pytest.mark.parametrize("window", [(0, 10, 0, 8), HOLED])
@pytest.mark.parametrize("rule", ["diggle", "ppl"])
def test_tiling_changes_no_criterion(rule, window):
    xy = XY[shapely.contains_xy(HOLED, *XY.T)]
    whole, tiled = (
        density(xy, tile, window, bandwidth=rule).details["bandwidth_search"][rule]
        for tile in (None, 2.3)
    )
    np.testing.assert_allclose(tiled["bandwidth"], whole["bandwidth"], rtol=1e-12)
    np.testing.assert_allclose(tiled["criterion"], whole["criterion"], rtol=1e-9)


def test_the_average_is_the_weighted_sum_of_the_three_maps(tmp_path):
    average, found = drawn(tmp_path, XY, bandwidth="average", bootstrap=10, seed=1)
    facts = found.details["bootstrap"]
    assert sum(facts["weights"].values()) == pytest.approx(1)
    assert facts["mise"]["average"] == min(facts["mise"].values())
    expected = sum(
        weight * drawn(tmp_path, XY, bandwidth=found[f"bandwidth.{rule}"].value)[0]
        for rule, weight in facts["weights"].items()
    )
    np.testing.assert_allclose(average, expected.clip(0), atol=1e-9)


def test_no_points_give_zero_and_a_warning():
    found = density(XY[:0], probe=(1, 1))
    assert found["density"].value == 0
    assert any("no points" in text for text in found.warnings)


def test_points_that_all_coincide_stop_at_the_end_of_the_range():
    found = density(np.ones((5, 2)), bandwidth="ppl")
    assert any("duplicates" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bandwidth": "scott"}, "Unknown bandwidth"),
        ({"bandwidth": 1e9}, "data's units"),
        ({"bandwidth": "ppl"}, "at least two points"),
        ({"bootstrap": 10}, "does not apply"),
        ({"probe": (11, 1)}, "outside the window"),
        ({"probe": (1, 1, 1)}, "Give X,Y"),
        ({"resolution": 1e-5}, "coarser"),
        ({"correction": "border"}, "uniform, diggle"),
        ({"correction": "diggle", "output": "at.csv"}, "for a map"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(vh.InputError, match=words):
        density(XY[:1], **options)
