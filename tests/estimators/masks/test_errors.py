"""Standard errors from the blocks."""

import numpy as np
import pytest
import shapely

import vanhove as vh
from masks import SCALARS, boolean_model


def digital_euler_density(intensity, radius):
    """From the void probabilities of a pixel, a pair and a square of four."""

    def void(*centres):
        discs = shapely.buffer(shapely.points(centres), radius, quad_segs=512)
        return np.exp(-intensity * shapely.union_all(discs).area)

    return 2 * void((0, 0), (0, 1)) - void((0, 0)) - void((0, 0), (0, 1), (1, 0), (1, 1))


def test_intervals_cover_the_truth():
    model = boolean_model(8, 0.5)
    truth = {**model.truth(), "euler_density": digital_euler_density(model.intensity, 8)}
    results = [vh.measure(model.sample((512, 512), seed), SCALARS) for seed in range(500)]
    for name in SCALARS:
        covered = np.mean([r[name].ci[0] <= truth[name] <= r[name].ci[1] for r in results])
        assert 0.92 <= covered <= 0.98, name  # three standard errors of 0.01 about 0.95
    assert np.mean([bool(result.warnings) for result in results]) < 0.02


def test_independent_pixels_have_the_binomial_error():
    mask = np.random.default_rng(0).random((1024, 1024)) < 0.3
    # With about 120 degrees of freedom, a standard error is itself known to 6.5%.
    assert vh.measure(mask)["volume_fraction"].se == pytest.approx(np.sqrt(0.21) / 1024, rel=0.2)


@pytest.mark.parametrize("kind", ["trend", "small window"])
def test_a_range_too_long_for_the_blocks_is_flagged(kind):
    rng = np.random.default_rng(0)
    mask = {
        "trend": rng.random((512, 512)) < np.linspace(0.2, 0.8, 512),
        "small window": rng.random((24, 24)) < 0.5,
    }[kind]
    result = vh.measure(mask, "volume_fraction")
    assert not result["volume_fraction"].reliable
    assert "not to be trusted" in result.warnings[-1]


def test_grains_half_as_wide_as_the_window_are_flagged():
    masks = (boolean_model(120, 0.5).sample((512, 512), seed) for seed in range(40))
    flags = [not vh.measure(mask, "volume_fraction")["volume_fraction"].reliable for mask in masks]
    assert np.mean(flags) > 0.8  # the range is itself estimated, and now and then looks short


def test_one_block_gives_a_value_and_no_error():
    estimate = vh.measure(np.eye(6, dtype=bool))["volume_fraction"]
    assert estimate.value == pytest.approx(1 / 6)
    assert np.isnan([estimate.se, *estimate.ci]).all()
