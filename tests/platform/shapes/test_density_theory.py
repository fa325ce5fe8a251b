"""The estimators on known models: the paper's examples, edges, errors and bandwidths."""

import numpy as np
import pytest
import shapely

import vanhove as vh
from vanhove_estimators.density.estimators import KernelEstimator, MinkowskiEstimator
from vanhove_estimators.density.kernels import KERNELS
from vanhove_estimators.density.nodes import Nodes
from vanhove_estimators.density.optima import Optimum
from vanhove_estimators.density.sets import InRegion
from vanhove_tiling.region import Region

LENGTH = {"law": "uniform", "low": 0, "high": 0.2}
RISING = vh.models.Segments(lambda x, y: 700 * x**2, LENGTH, angle=0, maximum=1008)
LEVEL = vh.models.Segments(300, LENGTH, angle=0)
BOWL = vh.models.Poisson(lambda x, y: (x - 2) ** 2 + (y - 2) ** 2, maximum=8)
MIDDLE = (0.5, 0.5)
HOLED = (
    shapely.box(0, 0, 1, 1)
    - shapely.box(0.6, 0.2, 0.8, 0.7)
    - shapely.Point(0.2, 0.8).buffer(0.1, 3)
)


def copies(model, count, size=(1, 1), **options):
    return [model.sample(size, 1, replicate=i, **options) for i in range(count)]


def assert_near(found, expected):
    assert abs(found.value - expected) < 3.5 * found.se


@pytest.fixture(scope="module")
def rising():
    return copies(RISING, 1000)


@pytest.mark.parametrize(
    ("model", "estimator", "radii"),
    [
        (RISING, "natural", (0.225779, 0.142457)),
        (RISING, "minkowski", (0.050807, 0.023582)),
        (LEVEL, "minkowski", (0.015979, 0.007417)),
        (LEVEL, "natural", (0.5, 0.5)),  # infinite, so the cap
    ],
)
def test_pointwise_optima_for_segments(model, estimator, radii):
    for count, radius in zip((10, 100), radii, strict=True):
        found = vh.density(
            copies(model, count), estimator=estimator, bandwidth="pointwise", probe=MIDDLE
        )
        assert found["bandwidth"].value == pytest.approx(radius, abs=1e-6)


@pytest.mark.parametrize(
    ("kernel", "pointwise", "overall"),
    [("epanechnikov", 0.480946, 0.414790), ("uniform", 0.400475, 0.345389)],
)
def test_optima_for_poisson_points(kernel, pointwise, overall):
    optimum = Optimum(BOWL, Region((0, 0), (4, 4)), 1000, KERNELS[kernel])
    assert optimum.pointwise(np.array(3.8), np.array(3.8)) == pytest.approx(pointwise, abs=1e-6)
    assert optimum.overall() == pytest.approx(overall, abs=1e-6)


def test_natural_mean_and_variance(rising):
    for radius, variance in ((0.225779, 9.676), (0.142457, 21.36)):
        found = vh.density(rising, estimator="natural", bandwidth=radius, probe=MIDDLE)["density"]
        assert_near(found, 13.3 + 17.5 * radius**2)
        assert 1000 * found.se**2 == pytest.approx(variance, rel=3.5 * (2 / 1000) ** 0.5)


def test_chance_of_a_hit(rising):
    for radius, chance in ((0.02, 0.510626), (0.05, 0.916367)):
        found = vh.density(rising, estimator="minkowski", bandwidth=radius, probe=MIDDLE)
        assert_near(found["density"], chance / (2 * radius))


def test_stationary_chance_of_a_hit_from_one_large_copy():
    found = vh.density(LEVEL.sample((10, 10), 1), estimator="minkowski", bandwidth=0.01)
    assert_near(found["mean_density"], -np.expm1(-0.6 - 0.03 * np.pi) / 0.02)


def test_clipped_and_corrected_means_on_a_slope():
    pooled = vh.models.Poisson(lambda x, y: 1e4 * BOWL.intensity(x, y)).sample((4, 4), 1)
    for correction, mean in (("none", 4.07), ("uniform", 6.06)):
        options = {"kernel": "epanechnikov", "bandwidth": 0.480946, "correction": correction}
        assert_near(vh.density(pooled, probe=(3.8, 3.8), **options)["density"], 1e4 * mean)


@pytest.mark.parametrize("estimator", ["natural", "kernel"])
def test_the_rim_and_holes_add_no_bias(estimator):
    places = [(0.3, 0.35), (0, 0), (0.5, 0.01), (0.6, 0.45), (0.9, 0.5), (0.2, 0.93)]
    sample = copies(vh.models.Segments(300, LENGTH), 150, window=HOLED)
    result = vh.density(sample, estimator=estimator, bandwidth=0.2, probe=places)
    for name in list(result)[1:]:
        assert_near(result[name], 30)
        assert result[name].se < 1  # uncorrected, the edge would be 15 too low


def test_minkowski_at_the_rim_is_undefined_or_as_inside():
    sample = [InRegion(c) for c in copies(vh.models.Segments(300, LENGTH), 100, window=HOLED)]
    nodes, radius = Nodes((np.array([0.01, 0.021, 0.45]), np.array([0.3, 0.579, 0.59]))), 0.02
    expected = -np.expm1(-60 * radius - 300 * np.pi * radius**2) / (2 * radius)
    for average, undefined in ((None, 4), (0.1, 0)):
        estimator = MinkowskiEstimator(
            radius=radius, largest=radius, errors="copies", average=average
        )
        values, variances = estimator(sample, nodes)
        assert np.isnan(values).sum() == undefined
        assert not (np.abs(values - expected) > 3.5 * np.sqrt(variances)).any()


@pytest.mark.parametrize("kind", ["segments", "mask"])
def test_errors_from_one_copy_match_the_scatter(kind):
    model = vh.models.Segments(0.01, 20.0) if kind == "segments" else vh.models.Boolean(0.01, 4.0)
    centres = 25.0 + 50 * np.indices((20, 20)).reshape(2, -1).T[:: 1 if kind == "segments" else 2]
    result = vh.density(model.sample((1000, 1000), 2), bandwidth=22, probe=centres)
    truth = model.truth()["length_density" if kind == "segments" else "boundary_density"]
    errors, variances = np.array(
        [(e.value - truth, e.se**2) for e in list(result.estimates.values())[1:]]
    ).T
    assert np.mean(errors**2) / np.mean(variances) == pytest.approx(
        1, abs=3.5 * (2 / len(errors)) ** 0.5
    )


@pytest.mark.parametrize(("intensity", "length"), [(4000, 0.01), (1500, 0.2)])
def test_bandwidths_from_the_data_are_near_the_best(intensity, length):
    def waves(x, y):
        return intensity * (1 + 0.8 * np.sin(2 * np.pi * x) * np.cos(3 * np.pi * y))

    model, nodes = vh.models.Segments(waves, length), Nodes(((np.arange(24) + 0.5) / 24,) * 2)
    truth, radii = model.mean_density(*nodes.coordinates()), np.geomspace(0.06, 0.3, 7)

    def error(source, radius):
        options = {"errors": "grains", "kernel": KERNELS["epanechnikov"], "correction": "uniform"}
        values, _ = KernelEstimator(radius=radius, largest=radius, **options)(
            [InRegion(source)], nodes
        )
        return np.nanmean((values - truth) ** 2)

    sample = [vh.open(c.to_shapely(), window=HOLED) for c in copies(model, 6)]
    best = min(np.mean([error(source, radius) for source in sample]) for radius in radii)
    # The pilot of the plug-in is noisy where grains are longer than the bandwidth.
    for rule, most in (("cv", 1.15), ("plugin", 1.15 if length < 0.1 else 1.3)):
        chosen = [vh.density(source, bandwidth=rule)["bandwidth"].value for source in sample]
        assert np.mean(list(map(error, sample, chosen))) < most * best
