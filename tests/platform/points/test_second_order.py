import math

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import vanhove as vh
from support import assert_tiling_invariant

HOLED = shapely.Polygon(
    [(0, 0), (10, 1), (9, 8), (5, 6), (0, 8)], [[(3, 2), (5, 2), (5, 3.5), (3, 3)]]
)
BOX = (0, 10, 0, 8)


def scatter(count, sides=(10, 8), seed=0):
    return np.random.default_rng(seed).random((count, len(sides))) * sides


def brute_force(xyz, sides, r, correction, h, weight=None):
    """K and g from the definitions, with the circle's share found by sampling it."""
    n, ndim, volume = *xyz.shape, math.prod(sides)
    lags = np.abs(xyz[:, None] - xyz)
    d = np.sqrt(np.square(lags).sum(2))
    e = 1.0 - np.eye(n)
    if correction == "translate":
        e *= volume / (sides - lags).prod(2)
    if correction == "isotropic":
        angles = np.linspace(0, 2 * np.pi, 20000, endpoint=False)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        for i, j in np.argwhere(d < max(r) + h):
            ring = xyz[i] + d[i, j] * circle
            e[i, j] /= ((ring >= 0) & (ring <= sides)).all(1).mean()
    own = np.ones(n) if weight is None else weight
    e *= np.outer(own, own)
    border = np.minimum(xyz, sides - xyz).min(1)

    def estimate(terms, reach):
        if correction == "border":
            clear = border >= reach
            return (e * terms)[clear].sum() * volume / (own.sum() * own[clear].sum())
        return (e * terms).sum() * (volume / (n * (n - 1)) if weight is None else 1 / own.sum())

    k = [estimate(d <= t, t) for t in r]
    g = [
        estimate(0.75 / h * (1 - ((t - d) / h) ** 2).clip(0), t + h)
        / (2 * np.pi * t if ndim == 2 else 4 * np.pi * t * t)
        for t in r
    ]
    return k, g


@pytest.mark.parametrize("inhomogeneous", [False, True])
@pytest.mark.parametrize(
    ("sides", "correction"),
    [
        ((10, 8), "border"),
        ((10, 8), "translate"),
        ((10, 8), "isotropic"),
        ((6, 7, 8), "border"),
        ((6, 7, 8), "translate"),
    ],
)
def test_curves_match_their_definitions(sides, correction, inhomogeneous):
    xyz, r = scatter(60, sides), [1.7, 0.6, 1.0]
    field = (lambda x, *_: 0.5 + x) if inhomogeneous else None
    window = [end for side in sides for end in (0, side)]
    found = vh.measure(
        xyz, at=r, correction=correction, bandwidth=0.3, window=window, intensity=field
    )
    weight = 1 / field(*xyz.T) if field else None
    k, g = brute_force(xyz, np.array(sides), r, correction, 0.3, weight)
    tolerance = 2e-4 if correction == "isotropic" else 1e-12
    np.testing.assert_allclose(found["K"].value, k, rtol=tolerance)
    np.testing.assert_allclose(found["pcf"].value, g, rtol=tolerance)
    ball = (
        np.pi * found["L"].value ** 2 if len(sides) == 2 else 4 / 3 * np.pi * found["L"].value ** 3
    )
    np.testing.assert_allclose(ball, k, rtol=tolerance)
    assert found["intensity"].value == pytest.approx(60 / math.prod(sides))


@settings(max_examples=15)
@given(st.integers(2, 80), st.floats(0.1, 4), st.floats(2, 11))
def test_k_of_any_pattern_and_tiling(count, r, tile):
    xy = scatter(count, seed=count)
    found = vh.measure(xy, "K", at=r, correction="translate", window=BOX, tile=tile, block=4)
    k, _ = brute_force(xy, np.array([10, 8]), [r], "translate", 1)
    np.testing.assert_allclose(found["K"].value, k, rtol=1e-12)


def test_border_correction_in_a_polygon_with_a_hole():
    xy = scatter(500)
    xy = xy[shapely.contains_xy(HOLED, *xy.T)]
    border = shapely.distance(shapely.points(xy), HOLED.boundary)
    d = np.sqrt(np.square(xy[:, None] - xy).sum(2))
    r = [0.2, 0.7, 1.1]
    expected = [((d[border >= t] <= t).sum(1) - 1).mean() * HOLED.area / len(xy) for t in r]
    found = assert_tiling_invariant(
        lambda tile: vh.measure(xy, at=r, window=HOLED, tile=tile), [3.3, (0.9, 5)]
    )
    np.testing.assert_allclose(found["K"].value, expected, rtol=1e-12)


@pytest.mark.parametrize(
    "options",
    [
        {"correction": "border"},
        {"correction": "translate"},
        {"correction": "isotropic"},
        {"intensity": "kernel"},
    ],
)
def test_tiling_changes_nothing(options):
    xy = scatter(300)
    xy = xy[np.hypot(*(xy - 4).T) > 2]
    assert_tiling_invariant(
        lambda tile: vh.measure(xy, rmax=1.5, window=BOX, tile=tile, block=0.9, **options),
        [3.3, (1.1, 5)],
    )


def test_tiling_changes_nothing_in_space():
    source = vh.models.Thomas(0.3, 0.3, 4).sample((6, 7, 8), seed=2)
    assert_tiling_invariant(
        lambda tile: vh.measure(source, at=[0.5, 1.2], tile=tile), [(4, 1.1, 5)]
    )


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (0.1, 0), (0.1, 6.69e6), (1e-6, 0)])
@pytest.mark.parametrize("steps", [{"at": [1, 2]}, {"at": [0.3, 1, 1.7, 2]}, {"rmax": 2}])
def test_a_pair_at_exactly_r_counts(scale, shift, steps):
    xy = np.argwhere(np.ones((11, 11))) * float(scale) + shift
    window = (shift, shift + 10 * scale) * 2
    options = {name: np.multiply(value, scale) for name, value in steps.items()}
    for tile in (None, 3 * scale):
        k = vh.measure(
            xy, "K", correction="border", window=window, tile=tile, block=5 * scale, **options
        )["K"]
        neighbours = k.value * 121 / (10 * scale) ** 2
        np.testing.assert_allclose(np.interp([1, 2], k.x / scale, neighbours), [4, 12], rtol=1e-7)


def test_an_intensity_may_be_a_column_a_function_or_a_map(tmp_path):
    import rasterio

    table = pd.DataFrame(scatter(100), columns=["x", "y"])
    table["Rate"] = 1 + table.x // 5 + 2 * (table.y // 4)
    pixels, north_up = np.array([[1.0, 2], [3, 4]]), rasterio.Affine(5, 0, 0, 0, -4, 8)
    profile = {"width": 2, "height": 2, "count": 1, "dtype": "float64", "transform": north_up}
    with rasterio.open(tmp_path / "map.tif", "w", **profile) as image:
        image.write(pixels[::-1], 1)
    forms = ["Rate", lambda x, y: 1 + x // 5 + 2 * (y // 4), pixels, tmp_path / "map.tif"]
    values = [vh.measure(table, "K", at=1, window=BOX, intensity=f)["K"].value[0] for f in forms]
    assert values == pytest.approx([values[0]] * 4, rel=1e-12)
    with pytest.raises(vh.InputError, match="covers the window"):
        vh.measure(table + 1, window=(0, 11, 0, 9), intensity=tmp_path / "map.tif")


@pytest.mark.parametrize("correction", ["border", "translate", "isotropic"])
def test_errors_match_the_spread_of_replicates(correction):
    """With 80 neighbours, raw block sums would give errors several times too large."""
    model, count = vh.models.Poisson(1), 40
    curves = [
        vh.measure(model.sample((60, 60), replicate=i), "K", at=[5], correction=correction)["K"]
        for i in range(count)
    ]
    spread = np.std([k.value for k in curves], ddof=1)
    typical = np.sqrt(np.mean([k.se**2 for k in curves]))
    assert abs(np.log(typical / spread)) < 3 / np.sqrt(2 * count)


@pytest.mark.parametrize("count", [0, 1])
def test_too_few_points_are_flagged(count):
    found = vh.measure(scatter(count), window=BOX)
    assert found["intensity"].value == count / 80
    assert all(np.isnan(found[name].value).all() for name in ("K", "L", "pcf"))
    assert any(f"two points, and the window holds {count}" in text for text in found.warnings)


def test_coincident_points_are_counted_and_flagged():
    found = vh.measure(np.array([[5.0, 4], [5, 4], [1, 1]]), "K", at=0, window=BOX)
    assert found["K"].value == pytest.approx([80 * 2 / 6])
    assert any("coincident: 1 pair at" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("correction", "limit"), [("border", 4), ("translate", 8), ("isotropic", math.hypot(5, 4))]
)
def test_distances_beyond_the_window_are_flagged(correction, limit):
    found = vh.measure(scatter(50), rmax=100, correction=correction, window=BOX, block=2)
    k = found["K"]
    assert np.isnan(k.value[k.x >= limit]).all()
    assert np.isfinite(k.value[k.x < 2]).all()
    assert any("smaller --rmax" in text for text in found.warnings)
    assert np.isnan(vh.measure(scatter(50), at=1e9, window=BOX)["pcf"].value).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"correction": "ripley"}, "Unknown correction"),
        ({"correction": "translate", "window": HOLED, "outside": "drop"}, "--correction border"),
        ({"stats": "covariance"}, "Unknown statistic"),
        ({"rmax": -1}, "above 0"),
        ({"at": [-1]}, "none below 0"),
        ({"bandwidth": 0}, "above 0"),
        ({"intensity": "rate"}, "column 'rate'"),
        ({"intensity": 3}, "name of a column"),
        ({"intensity": lambda x, y: x - 5}, "not a positive number"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(vh.InputError, match=words):
        vh.measure(scatter(50), **{"window": BOX, **options})
