"""Statistics of masks against the geometry of the continuum."""

import itertools

import numpy as np
import pytest

import vanhove as vh
from masks import blobs, boolean_model


def coordinates(shape, spacing):
    """Pixel centres about a point that is on no axis of symmetry."""
    axes = [
        (np.arange(n) - n / 2 + 0.13 * (i + 1)) * h
        for i, (n, h) in enumerate(zip(shape, spacing, strict=True))
    ]
    return np.meshgrid(*axes, indexing="ij")


def total(mask, name, **options):
    result = vh.measure(mask, name, **options)
    return result[name].value * result.window["volume"]


def test_disc_and_annulus():
    radius = np.hypot(*coordinates((1000, 1000), (1, 1)))
    assert total(radius < 100, "boundary_density") == pytest.approx(200 * np.pi, rel=0.005)
    ring = (radius < 100) & (radius > 40)
    assert total(ring, "boundary_density") == pytest.approx(280 * np.pi, rel=0.005)


@pytest.mark.parametrize("degrees", [0, 10, 22.5, 30, 45])
def test_a_square_has_the_known_error_of_four_directions(degrees):
    y, x = coordinates((1000, 1000), (1, 1))
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    square = (abs(x * cos + y * sin) < 150) & (abs(y * cos - x * sin) < 150)
    factor = np.pi / 2 * np.abs(np.sin(np.radians(degrees + np.arange(4) * 45))).mean()
    assert 0.947 < factor < 1.027
    assert total(square, "boundary_density") == pytest.approx(1200 * factor, rel=0.005)


def test_a_ball_on_unequal_voxels_in_any_order_of_axes():
    spacing, shape = np.array([1, 1, 2.0]), np.array([128, 128, 64])
    ball = np.linalg.norm(coordinates(shape, spacing), axis=0) < 20
    result = vh.measure(ball, pixel_size=spacing[::-1])
    volume = result.window["volume"]
    assert result["volume_fraction"].value * volume == pytest.approx(
        4 / 3 * np.pi * 8000, rel=0.005
    )
    # Test sets fit at up to 2% fewer places than there are voxels, and the ball is in all of them.
    assert result["boundary_density"].value * volume == pytest.approx(1600 * np.pi, rel=0.02)
    assert result["mean_curvature_density"].value * volume == pytest.approx(80 * np.pi, rel=0.03)
    assert result["euler_number"].value == 1
    for order in map(list, itertools.permutations(range(3))):
        turned = vh.measure(ball.transpose(order), pixel_size=spacing[order][::-1])
        for name in result:
            assert turned[name].value == pytest.approx(result[name].value, rel=1e-9)


def test_the_pixel_size_only_scales_results():
    mask = blobs((100, 100))
    plain, scaled = vh.measure(mask, rmax=6), vh.measure(mask, rmax=0.6, pixel_size=0.1, unit="m")
    powers = {"1/m": 10, "1/m^2": 100, "": 1}
    for name in plain:
        np.testing.assert_allclose(
            scaled[name].value, plain[name].value * powers[scaled[name].unit], rtol=1e-9
        )


def covariogram(r, radius, ndim):
    u = np.minimum(r / (2 * radius), 1)
    if ndim == 2:
        return 2 * radius**2 * (np.arccos(u) - u * np.sqrt(1 - u**2))
    return 4 / 3 * np.pi * radius**3 * (1 - 1.5 * u + u**3 / 2)


@pytest.mark.parametrize(
    ("size", "radius", "pixel_size"),
    [((4000, 4000), 10, 1), ((4000, 4000), 10, (1, 1.5)), ((220,) * 3, 5, 1)],
)
def test_curves_of_a_boolean_model_match_their_closed_forms(size, radius, pixel_size):
    ndim, model = len(size), boolean_model(radius, 0.5, len(size))
    r = np.array([0, 0.1, 0.2, 0.35, 0.5, 1, 1.5, 2.2]) * radius
    names = ["covariance", "covariance_x", "contact_distribution"]
    result = vh.measure(model.sample(size, 1, pixel_size=pixel_size), names, at=r)

    covariance = 0.25 * np.exp(model.intensity * covariogram(r, radius, ndim))
    contact = 1 - 0.5 ** ((1 + r / radius) ** ndim - 1)
    # Beside four standard errors, the allowance is for interpolation between lattice points.
    lattice = 0.002 if ndim == 2 else 0.01
    for name, truth in zip(names, (covariance, covariance, contact), strict=True):
        assert (np.abs(result[name].value - truth) <= 4 * result[name].se + lattice).all(), name


def test_the_gaps_of_a_boolean_model_are_exponential():
    model, r = boolean_model(10, 0.5), np.array([0, 2, 5, 10, 20, 40])
    gaps = vh.open(model.sample((4000, 4000), 2).to_numpy(), phase=0)
    result = vh.measure(gaps, "lineal_path,chord_length", at=r)
    clear = np.exp(-model.intensity * 20 * r)
    assert (np.abs(result["lineal_path"].value - 0.5 * clear) <= 4 * result["lineal_path"].se).all()
    # A gap under one pixel can be missed, so the law is that of the gaps beyond half a pixel.
    seen = np.minimum(clear / np.exp(-model.intensity * 20 * 0.5), 1)
    assert (
        np.abs(result["chord_length"].value - 1 + seen) <= 4 * result["chord_length"].se + 0.002
    ).all()
