"""Every statistic of masks against its definition, by brute force or by scikit-image."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import distance_transform_edt
from skimage import measure as skimage

import vanhove as vh
from masks import blobs, everywhere, moved, with_holes
from support import assert_tiling_invariant
from vanhove_estimators.masks.distance import count_clear_balls
from vanhove_estimators.masks.exposed import WIDTHS, count_exposed
from vanhove_tiling.grid import Grid

shapes = st.one_of(
    st.tuples(st.integers(2, 40), st.integers(2, 90)),
    st.tuples(st.integers(2, 9), st.integers(2, 9), st.integers(2, 70)),
)
seeds = st.integers(0, 2**32)


def noise(shape, seed, shares=(0.45, 0.5, 0.05)):
    """A mask with holes, and its foreground, background and window."""
    values = np.random.default_rng(seed).choice(np.uint8([0, 1, 9]), shape, p=shares)
    values.flat[:2] = 0, 1
    return vh.open(values, nodata=9, phase=1), values == 1, values == 0, values != 9


def whole_tile(source, halo):
    extent = source.window.extent
    (tile,) = source.read_tiles(extent, (halo,) * extent.ndim, Grid(extent, extent.shape))
    return tile


@pytest.mark.parametrize(
    ("shape", "pixel_size", "tiles"),
    [((45, 131), (1, 1.7), [7, 64, (100, 13)]), ((19, 22, 70), (1, 1, 2), [(40, 7, 6), 16])],
)
def test_tiling_changes_nothing(shape, pixel_size, tiles):
    source = vh.open(with_holes(blobs(shape)), nodata=255, pixel_size=pixel_size)
    options = {"rmax": 9, "test_set": np.ones((2,) * len(shape)), "workers": 1}
    assert_tiling_invariant(lambda tile: vh.measure(source, tile=tile, **options), tiles)
    assert_tiling_invariant(lambda tile: vh.fit.boolean(source, tile=tile, workers=1), tiles)


@given(shapes, seeds, st.booleans(), st.integers(3, 70))
def test_euler_number_matches_scikit_image(shape, seed, by_corners, tile):
    source, foreground, _, _ = noise(shape, seed)
    connectivity = {2: (4, 8), 3: (6, 26)}[len(shape)][by_corners]
    result = vh.measure(source, "euler_number", connectivity=connectivity, tile=tile, workers=1)
    expected = skimage.euler_number(foreground, connectivity=len(shape) if by_corners else 1)
    assert result["euler_number"].value == expected


@given(shapes, seeds, st.booleans())
def test_euler_density_of_a_framed_set_counts_its_euler_number(shape, seed, by_corners):
    framed = np.pad(noise(shape, seed)[1], 1)
    connectivity = {2: (4, 8), 3: (6, 26)}[len(shape)][by_corners]
    density = vh.measure(framed, "euler_density", connectivity=connectivity)["euler_density"]
    expected = skimage.euler_number(framed, connectivity=len(shape) if by_corners else 1)
    assert density.value * np.prod(np.add(shape, 1)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("ndim", "connectivity", "parts"), [(2, 8, 1), (2, 4, 2), (3, 26, 1), (3, 6, 2)]
)
@pytest.mark.parametrize("tile", [2, 4, 8])
def test_pixels_that_touch_at_a_tile_corner(ndim, connectivity, parts, tile):
    mask = np.zeros((8,) * ndim, bool)
    mask[(3,) * ndim] = mask[(4,) * ndim] = True
    result = vh.measure(mask, "euler_number", connectivity=connectivity, tile=tile)
    assert result["euler_number"].value == parts


def test_plain_crofton_matches_scikit_image():
    mask = np.pad(blobs((200, 200)), 400)
    density = vh.measure(mask, "boundary_density")["boundary_density.crofton"].value
    # The frame of background makes the two differ only by the count of pixel pairs.
    assert density * mask.size == pytest.approx(skimage.perimeter_crofton(mask), rel=2e-3)


@given(shapes, seeds, st.booleans())
def test_curves_along_an_axis(shape, seed, holes):
    source, foreground, background, valid = noise(
        shape, seed, (0.2, 0.75, 0.05) if holes else (0.2, 0.8, 0)
    )
    axis = seed % len(shape)
    letter, step = "zyx"[3 - len(shape) + axis], np.eye(len(shape), dtype=int)[axis]
    lags = [0, 1, 2, 5, 70]
    names = [f"covariance_{letter}", f"lineal_path_{letter}"]
    result = vh.measure(source, names, at=lags, tile=20, workers=1)
    chords = vh.measure(source, f"chord_length_{letter}", at=[1.5, 2.5])[f"chord_length_{letter}"]

    def ratio(top, bottom):
        return top.sum() / bottom.sum() if bottom.any() else np.nan

    pairs, lines = (
        [[0 * step, h * step] for h in lags],
        [np.outer(range(h + 1), step) for h in lags],
    )
    for name, sets in zip(names, (pairs, lines), strict=True):
        expected = [ratio(everywhere(foreground, k), everywhere(valid, k)) for k in sets]
        np.testing.assert_allclose(result[name].value, expected, rtol=1e-12)
    starts = foreground & moved(background, -step)
    longer = [
        ratio(starts & everywhere(foreground, k), starts & everywhere(valid, k)) for k in lines[1:3]
    ]
    np.testing.assert_allclose(1 - chords.value, longer, atol=1e-12)


@given(shapes, seeds)
def test_hitting_and_coverage_of_any_test_set(shape, seed):
    source, foreground, background, valid = noise(shape, seed, (0.49, 0.5, 0.01))
    test_set = np.random.default_rng(seed).random((2,) * (len(shape) - 1) + (3,)) < 0.4
    test_set.flat[seed % test_set.size] = True
    offsets = np.argwhere(test_set) - np.argwhere(test_set)[0]
    placed = everywhere(valid, offsets).sum() or np.nan
    result = vh.measure(source, "hitting_probability", test_set=test_set, tile=16, workers=1)
    found = result["hitting_probability"].value, result["coverage_probability"].value
    missed, covered = everywhere(background, offsets).sum(), everywhere(foreground, offsets).sum()
    np.testing.assert_allclose(found, [1 - missed / placed, covered / placed], atol=1e-12)


@pytest.mark.parametrize("shape", [(60, 150), (20, 30, 70)])
def test_exposed_pixels(shape):
    source, foreground, background, valid = noise(shape, 3, (0.985, 0.012, 0.003))
    ndim = len(shape)
    counts = count_exposed(whole_tile(source, WIDTHS[ndim][-1])).reshape(-1, 2)
    for rung, w in list(enumerate(WIDTHS[ndim]))[: 9 if ndim == 2 else 4]:
        passed = [(0, 0, -1)] + [(0, -1, x) for x in range(-1, w + 1)]
        if ndim == 3:
            passed += [(-1, y, x) for y in range(-1, w + 1) for x in range(-w, w + 1)]
        expected = np.zeros(2, int)
        for order, way in itertools.product(
            itertools.permutations(np.eye(ndim, dtype=int)), (1, -1)
        ):
            scan = np.array([way * order[0], *order[1:]])
            exposed = valid & everywhere(background, np.array(passed)[:, -ndim:] @ scan)
            expected += exposed.sum(), (exposed & foreground).sum()
        np.testing.assert_array_equal(counts[rung], expected)


@given(shapes, seeds, st.sampled_from([(1.0, 1.0, 1.0), (2.5, 1.0, 1.3), (1.0, 1.7, 1.0)]))
def test_capped_distances_match_scipy(shape, seed, spacing):
    source, _, background, _ = noise(shape, seed, (0.98, 0.015, 0.005))
    spacing, squared = spacing[-len(shape) :], np.array([0.5, 1.1, 2.3, 9.05, 30.1])
    tile = whole_tile(source, 6)
    distance = distance_transform_edt(np.pad(background, 1), spacing)
    counts = count_clear_balls(tile, tile.background, squared, spacing).ravel()
    np.testing.assert_array_equal(counts, [(distance**2 > bound).sum() for bound in squared])


@pytest.mark.parametrize(("shape", "tile"), [((2, 5), 2), ((11, 11), 5), ((1, 9), 4)])
def test_a_halo_longer_than_the_window(shape, tile):
    mask = blobs(shape, smooth=0)
    result = assert_tiling_invariant(lambda tile: vh.measure(mask, rmax=3, tile=tile), [tile])
    beyond = vh.measure(mask, "covariance_x", at=[shape[1] - 1, shape[1], 5000]).to_dict()
    assert [v is None for v in beyond["curves"]["covariance_x"]["value"]] == [False, True, True]
    assert "no pair of pixels" in " ".join(beyond["warnings"])
    assert result["covariance"].value[0] == pytest.approx(mask.mean())


def test_the_rim_of_a_hole_is_no_boundary():
    values = np.ones((64, 64), np.uint8)
    values[20:40, 10:30] = 0
    holed = vh.measure(values, nodata=0)
    assert holed.window["volume"] == 64 * 64 - 400
    assert (holed["volume_fraction"].value, holed["boundary_density"].value) == (1, 0)
    assert holed["euler_density"].value == 0
    assert "--nodata none" in holed.warnings[0]
