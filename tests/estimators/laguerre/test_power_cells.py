"""Cells against Voro++, closed forms and brute force, for any tiling."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import vanhove as vh
from support import reference
from vanhove_tiling import point_leaves
from voro import voro_volumes

FLAGS = ("extreme", "own_cell", "certain")


@pytest.fixture(autouse=True)
def small_leaves(monkeypatch):
    """Small inputs then have many pieces, as large ones do."""
    monkeypatch.setattr(point_leaves, "LEAF_POINTS", 128)


def cells(xyz, h, window, **options):
    return vh.cells({**dict(zip("xyz", xyz.T, strict=False)), "h": h}, window=window, **options)


def own_cell(xyz, h):
    return (np.square(xyz[:, None] - xyz).sum(2) + h >= h[:, None]).all(1)


def scene(kind, ndim):
    rng = np.random.default_rng(ndim)
    side = 40.0 if ndim == 2 else 12.0
    xyz, h = rng.uniform(0, side, (1500, ndim)), rng.uniform(-1, 1, 1500)
    if kind == "clustered":
        xyz = (rng.uniform(0, side, (6, ndim))[np.arange(1500) % 6] + xyz / 25) % side
        h /= 500
    if kind == "void":
        kept = np.linalg.norm(xyz - side / 2, axis=1) > 0.45 * side
        xyz, h = xyz[kept], h[kept]
    if kind == "heavy":
        xyz[0], h[0] = 0.1 * side, -((0.6 * side) ** 2)
    shift = 1e7 if kind == "far" else 0
    return xyz + shift, h, [shift, shift + side] * ndim, side


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("kind", ["uniform", "clustered", "void", "heavy", "far"])
def test_volumes_match_voro_for_any_tiling(kind, ndim):
    xyz, h, window, side = scene(kind, ndim)
    expected, whole = voro_volumes(xyz, h, window), cells(xyz, h, window)
    np.testing.assert_array_equal(whole["own_cell"], own_cell(xyz, h))
    np.testing.assert_array_equal(whole["extreme"], expected > 0)
    for tile in (None, side / 2.3, side / (13 if ndim == 2 else 4.5)):
        found = cells(xyz, h, window, tile=tile)
        assert np.abs(found["volume"] - expected).max() < 1e-8 * expected.mean()
        assert found["volume"].sum() == pytest.approx(side**ndim, rel=1e-12)
        for flag in FLAGS:
            np.testing.assert_array_equal(found[flag], whole[flag])


@pytest.mark.parametrize("tile", [None, 17])
def test_seitl_file_matches_voro(tile):
    path, window = reference("points/seitl_datacon_Lag.txt"), [30, 70, 30, 70, 0, 85]
    table = np.loadtxt(path)
    expected = voro_volumes(table[:, 1:4], -(table[:, 4] ** 2), window)
    found = vh.cells(path, columns="id,x,y,z,radius", window=window, tile=tile)
    np.testing.assert_array_equal(found["id"], table[:, 0])
    assert np.abs(found["volume"] - expected).max() < 1e-8 * expected.mean()


def lattice(n, ndim):
    return np.indices((n,) * ndim).reshape(ndim, -1).T.astype(float)


@pytest.mark.parametrize(("ndim", "n"), [(2, 20), (3, 8)])
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1, 1e7), (1e-6, 0), (0.1, -3)])
def test_lattices_have_equal_cells(ndim, n, scale, shift):
    xyz, window = (lattice(n, ndim) + 0.5) * scale + shift, [shift, shift + n * scale] * ndim
    for tile in (None, 2.5 * scale):
        found = cells(xyz, np.zeros(len(xyz)), window, tile=tile)
        np.testing.assert_allclose(found["volume"], scale**ndim, rtol=1e-11)
        assert found["own_cell"].all()
        assert found.counts["certain"] == (n - 2) ** ndim


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_cell_that_shrinks_to_a_point_is_empty(ndim):
    corners = lattice(5, ndim)
    xyz = np.concatenate([corners, lattice(4, ndim) + 0.5])
    h = np.where(np.arange(len(xyz)) < len(corners), 0, ndim / 4)
    for tile in (None, 1.5):
        found = cells(xyz, h, [0, 4] * ndim, tile=tile)
        np.testing.assert_array_equal(found["extreme"], h == 0)
        np.testing.assert_array_equal(found["own_cell"], h == 0)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_cell_with_thousands_of_faces(ndim):
    around = np.random.default_rng(0).normal(size=(1500, ndim))
    xyz = np.vstack([np.zeros(ndim), 2 * around / np.linalg.norm(around, axis=1)[:, None]])
    volumes = cells(xyz, np.zeros(len(xyz)), [-3, 3] * ndim, tile=3)["volume"]
    assert 1 < volumes[0] / (np.pi * (ndim + 1) / 3) < 1.01  # just above the unit ball
    assert volumes.sum() == pytest.approx(6**ndim, rel=1e-10)  # rounding, over 1,500 slivers


@pytest.mark.parametrize("ndim", [2, 3])
def test_generators_a_nanometre_apart_share_a_cell(ndim):
    xyz, _, window, side = scene("uniform", ndim)
    alone = cells(xyz, np.zeros(1500), window)["volume"]
    pairs = np.vstack([xyz, xyz + 1e-9 * np.random.default_rng(0).normal(size=xyz.shape)])
    found = cells(pairs, np.zeros(3000), window, tile=side / 3)
    assert found["extreme"].all()
    np.testing.assert_allclose(found["volume"].reshape(2, -1).sum(0), alone, atol=1e-7)


@pytest.mark.parametrize("ndim", [2, 3])
def test_certain_cells_are_those_of_a_larger_window(ndim):
    xyz, h, window, side = scene("uniform", ndim)
    inner = (np.abs(xyz - side / 2) < 0.4 * side).all(1)
    h[inner.argmax()] = -1
    large = cells(xyz, h, window)["volume"][inner]
    small = cells(xyz[inner], h[inner], [0.1 * side, 0.9 * side] * ndim)
    certain = small["certain"]
    assert 0.15 < certain.mean() < 0.9
    np.testing.assert_allclose(small["volume"][certain], large[certain], atol=1e-11)
    assert (np.abs(small["volume"] - large)[~certain] > 1e-6).mean() > 0.4


def test_a_cell_wholly_outside_the_window_is_empty_and_not_certain():
    found = cells(np.array([[1.0, 2], [3, 2], [1.5, 2]]), np.array([0, 9.0, 50]), [0, 4, 0, 4])
    assert found["volume"].tolist() == pytest.approx([16, 0, 0])
    assert found["certain"].tolist() == [False, False, True]


@pytest.mark.parametrize("shift", [0, 1e7])
def test_cells_in_a_polygon_with_a_hole(shift):
    outline = shapely.Polygon([(0, 0), (40, 0), (40, 18), (19, 19), (19.2, 40), (0, 40)])
    local = outline - shapely.box(5, 5, 12, 14) - shapely.box(25, 0, 25.125, 15)
    window = shapely.transform(local, lambda xy: xy + shift)
    local = shapely.transform(window, lambda xy: xy - shift)
    xyz, h, *_ = scene("uniform", 2)
    xyz = xyz + shift - shift
    inside = shapely.contains_xy(local, *xyz.T)
    h[inside.argmax()] = -1
    everywhere = cells(xyz, h, [0, 40, 0, 40])["volume"][inside]
    xyz, h = xyz[inside], h[inside]
    uncut = cells(xyz, h, [0, 40, 0, 40], polygons=True)
    np.testing.assert_allclose(shapely.area(uncut["geometry"]), voro_volumes(xyz, h, [0, 40] * 2))
    expected = shapely.area(shapely.intersection(uncut["geometry"], local))
    whole = cells(xyz + shift, h, window)
    for found in (whole, cells(xyz + shift, h, window, tile=4.4)):
        np.testing.assert_allclose(found["volume"], expected, atol=1e-10)
        assert found["volume"].sum() == pytest.approx(local.area, rel=1e-12)
        np.testing.assert_array_equal(found["certain"], whole["certain"])
    certain = whole["certain"]
    assert 0.3 < certain.mean() < uncut["certain"].mean() - 0.1
    np.testing.assert_allclose(whole["volume"][certain], everywhere[certain], atol=1e-10)


def test_voronoi_areas_have_the_known_variance():
    found = vh.cells(vh.models.Laguerre(1).sample((250, 250), seed=1))
    areas = found["volume"][(np.abs(found["x"] - 125) < 120) & (np.abs(found["y"] - 125) < 120)]
    # Twice the error of independent cells allows for the correlation of neighbours.
    assert abs(areas.var() - 0.280) < 3 * 2 * np.square(areas - 1).std() / len(areas) ** 0.5


@given(st.data(), st.sampled_from([2, 3]), st.sampled_from([1.5, 2, 9]))
def test_degenerate_generators_fill_the_window(data, ndim, tile):
    rows = st.tuples(*[st.integers(0, 4)] * ndim, st.integers(-2, 2))
    sites = np.array(data.draw(st.lists(rows, min_size=1, max_size=40)), float)
    xyz, h = sites[:, :-1], sites[:, -1]
    found, whole = (cells(xyz, h, [0, 4] * ndim, tile=side) for side in (tile, None))
    assert found["volume"].sum() == pytest.approx(4**ndim, rel=1e-12)
    np.testing.assert_allclose(found["volume"], whole["volume"], atol=1e-12)
    for flag in FLAGS:
        np.testing.assert_array_equal(found[flag], whole[flag])
    assert not (found["volume"][found["extreme"]] < 1e-9).any()
    np.testing.assert_array_equal(found["own_cell"], own_cell(xyz, h) & found["extreme"])
