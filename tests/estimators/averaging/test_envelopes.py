import numpy as np
import pytest

from vanhove_estimators.convergence import rate, summary
from vanhove_estimators.envelopes.bands import simultaneous_band
from vanhove_estimators.envelopes.ranks import global_envelope


def walks(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape).cumsum(-1)


@pytest.mark.parametrize("tied", [False, True])
def test_at_most_one_curve_in_twenty_is_rejected_among_its_peers(tied):
    curves = np.sign(walks(0, 100, 3)) if tied else walks(0, 100, 12)
    tests = [global_envelope(curve, np.delete(curves, i, 0)) for i, curve in enumerate(curves)]
    assert sum(test.rejected for test in tests) in ((0, 1, 2, 3, 4, 5) if tied else (5,))
    for curve, test in zip(curves, tests, strict=True):
        assert test.rejected or ((test.low <= curve) & (curve <= test.high)).all()


def test_undefined_arguments_are_left_untested():
    curves = np.random.default_rng(1).normal(size=(99, 4))
    curves[5, 3] = np.nan
    test = global_envelope(np.array([9, 9, 9, 0.0]), curves)
    assert test.p_value == 0.01
    assert np.isnan(test.low).tolist() == [False, False, False, True]


def test_a_band_holds_whole_curves():
    low, high = simultaneous_band(np.zeros(20), walks(3, 4000, 20))
    fresh = walks(4, 4000, 20)
    assert ((low <= fresh) & (fresh <= high)).all(1).mean() == pytest.approx(0.95, abs=0.015)


def test_the_error_of_a_rate_allows_for_nested_windows():
    volumes = np.array([4, 8, 16, 32])
    means = walks(5, 200, 500, 32)[..., volumes - 1] / volumes
    slopes, errors = rate(means.transpose(0, 2, 1), np.zeros(()), volumes)
    assert slopes.mean() == pytest.approx(-0.5, abs=3 * slopes.std() / 500**0.5)
    assert errors.mean() == pytest.approx(slopes.std(), rel=0.1)


def test_the_check_of_normality_has_its_level_and_some_power():
    random = np.random.default_rng(6)
    for values, share in ((random.normal, 0.05), (random.exponential, 1)):
        found = np.repeat(values(size=(100, 1, 1000)), 4, axis=1)
        rejected = summary(found, np.zeros(()))["normality_p"] < 0.05
        assert rejected.mean() == pytest.approx(share, abs=0.021)
