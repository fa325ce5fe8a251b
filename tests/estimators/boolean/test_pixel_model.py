"""The Boolean model on pixels, and the random numbers behind it."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.spatial import cKDTree

import vanhove as vh
from support import assert_tiling_invariant
from vanhove_estimators.laws import law_from
from vanhove_estimators.poisson import PoissonProcess, random_key

GRAINS = [
    {"radius": 6},
    {"radius": {"law": "uniform", "low": 2, "high": 9}},
    {"radius": {"law": "beta", "a": 2, "b": 3, "high": 14}},
    {"radius": {"law": "lognormal", "mu": 1.6, "sigma": 0.5, "high": 12}},
    {"ellipse": (12, 4)},
    {"rectangle": (14, 8)},
]


@pytest.mark.parametrize("grain", GRAINS)
def test_one_realisation_whatever_the_tiling(grain):
    mask = vh.models.Boolean(4e-3, **grain).sample((150, 90), 5, pixel_size=(1, 0.7))
    assert_tiling_invariant(lambda tile: vh.measure(mask, tile=tile, workers=1), [11, 64])


@pytest.mark.parametrize("grain", GRAINS)
def test_coverage_and_boundary_are_the_models(grain):
    model = vh.models.Boolean(4e-3, **grain)
    result, truth = vh.measure(model.sample((4000, 4000), 1)), model.truth()
    for name in ("volume_fraction", "boundary_density", "tangent_density"):
        assert result[name].value == pytest.approx(truth[name], abs=4 * result[name].se)


def test_a_larger_window_extends_a_smaller_and_seeds_differ():
    model = vh.models.Boolean(1e-3, 5)
    small = model.sample((70, 50, 30), seed=1).to_numpy()
    np.testing.assert_array_equal(
        model.sample((99, 80, 45), seed=1).to_numpy()[:30, :50, :70], small
    )
    assert (model.sample((70, 50, 30), seed=2).to_numpy() != small).any()
    assert (model.sample((70, 50, 30), seed=1, replicate=1).to_numpy() != small).any()


@pytest.mark.parametrize("size", [(130, 80), (70, 30, 24)])
def test_pixels_are_those_within_a_radius_of_a_germ_inside_or_out(size):
    ndim, spacing = len(size), np.array([1.5, 1, 0.5])[-len(size) :]
    intensity = 4e-3 if ndim == 2 else 1e-3
    mask = vh.models.Boolean(intensity, 6).sample(size, 3, pixel_size=spacing[::-1]).to_numpy()
    germs, _ = PoissonProcess(intensity, random_key(3)).points([-20] * ndim, [200] * ndim)
    centres = (np.moveaxis(np.indices(mask.shape), 0, -1) + 0.5) * spacing
    np.testing.assert_array_equal(mask, cKDTree(germs).query(centres)[0] <= 6)


@pytest.mark.parametrize("angle", [0, 30, 90, 135])
@pytest.mark.parametrize("kind", ["ellipse", "rectangle"])
def test_turned_grains_match_shapely(kind, angle):
    mask = vh.models.Boolean(2e-3, **{kind: (12, 5)}, angle=angle).sample((120, 90), 4).to_numpy()
    germs, _ = PoissonProcess(2e-3, random_key(4)).points([-20, -20], [150, 150])
    unit = (
        shapely.Point(0, 0).buffer(1, 4096)
        if kind == "ellipse"
        else shapely.box(-0.5, -0.5, 0.5, 0.5)
    )
    grain = shapely.affinity.rotate(shapely.affinity.scale(unit, 12, 5), angle, (0, 0))
    shapely.prepare(grain)
    y, x = np.indices(mask.shape) + 0.5
    expected = np.any([shapely.contains_xy(grain, x - gx, y - gy) for gy, gx in germs], axis=0)
    np.testing.assert_array_equal(mask, expected)


@given(st.integers(0, 2**63), st.floats(-1e6, 1e6), st.floats(0, 30))
def test_two_boxes_hold_the_points_of_their_union(seed, start, cut):
    process = PoissonProcess(0.5, random_key(seed))
    boxes = [(start, start + 30), (start, start + cut), (start + cut, start + 30)]
    whole, left, right = (np.hstack(process.points([0, a], [9, b], 2)) for a, b in boxes)
    assert sorted(map(tuple, whole)) == sorted(map(tuple, [*left, *right]))


def test_germs_are_poisson_with_uniform_marks():
    points, marks = PoissonProcess(1.0, random_key(0)).points([0, 0], [700, 700], 1)
    counts = np.histogram2d(*points.T, bins=100, range=[[0, 700]] * 2)[0]
    assert counts.mean() == pytest.approx(49, abs=4 * 7 / 100)
    assert counts.var() / counts.mean() == pytest.approx(1, abs=4 * np.sqrt(2) / 100)
    assert np.corrcoef(counts[1:].ravel(), counts[:-1].ravel())[0, 1] == pytest.approx(0, abs=0.04)
    assert stats.kstest(marks[:, 0], "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        ({"law": "uniform", "low": 2, "high": 9}, stats.uniform(2, 7)),
        ({"law": "beta", "a": 1, "b": 2.5, "high": 9}, stats.beta(1, 2.5, 0, 9)),
        ({"law": "beta", "a": 2, "b": 3, "low": 1, "high": 9}, stats.beta(2, 3, 1, 8)),
        (
            {"law": "lognormal", "mu": 1.6, "sigma": 0.5, "high": 9},
            stats.lognorm(0.5, 0, np.exp(1.6)),
        ),
    ],
)
def test_laws_match_scipy(law, peer):
    ours, u, kept = law_from("radius", law), np.linspace(0.01, 0.99, 9), peer.cdf(9)
    np.testing.assert_allclose(ours.quantile(u), peer.ppf(u * kept), rtol=1e-9)
    for k in (1, 2, 3):
        moment = integrate.quad(lambda r, k=k: r**k * peer.pdf(r), peer.ppf(0), 9)[0] / kept
        assert ours.moment(k) == pytest.approx(moment, rel=1e-7)


@pytest.mark.parametrize(
    ("arguments", "size", "message"),
    [
        ({"intensity": -1, "radius": 1}, (9, 9), "above 0"),
        ({"intensity": 1}, (9, 9), "exactly one of"),
        ({"intensity": 1, "radius": {"law": "unifrom"}}, (9, 9), "Did you mean 'uniform'"),
        (
            {"intensity": 1, "radius": {"law": "lognormal", "mu": 1, "sigma": 1}},
            (9, 9),
            "lacks high",
        ),
        ({"intensity": 1, "ellipse": (2, 1)}, (9, 9, 9), "planar"),
        ({"intensity": 1e9, "radius": 1}, (9, 9), "same unit"),
        ({"intensity": 1, "radius": 1}, (1e12, 1e12), "past the limit"),
        ({"intensity": 1, "radius": 1}, 9, "two lengths"),
    ],
)
def test_bad_models_are_refused(arguments, size, message):
    with pytest.raises(vh.InputError, match=message):
        vh.models.Boolean(**arguments).sample(size)
