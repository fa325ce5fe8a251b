"""Bands and the averaged estimator."""

from functools import partial

import numpy as np
import pytest
import shapely

import vanhove as vh
from support import assert_tiling_invariant

ATOMS = vh.models.Laguerre(1, {"law": "atoms", "values": [1, 8, 10], "shares": [0.01, 0.04, 0.95]})
LAW = {"law": "uniform", "low": 0, "high": 1}
UNIFORM = vh.models.Laguerre(1, LAW)


def half_width(curve):
    return curve.band[1] - curve.value


def test_the_average_shuns_the_poorer_estimator():
    sample = ATOMS.sample((70, 70), seed=1)
    plain, fit = vh.fit.laguerre(sample), vh.fit.laguerre(sample, bootstrap=100)
    weights, mise = (fit.details["bootstrap"][key] for key in ("weights", "mise"))
    np.testing.assert_array_equal(fit["F.own_cell"].value, plain["F"].value)
    np.testing.assert_allclose(fit["F"].value, sum(w * fit[k].value for k, w in weights.items()))
    assert fit["intensity"].value == pytest.approx(fit["F"].value[-1])
    # The paper finds the second estimator's error at z = 10 seven times the first's.
    assert weights["F_volume"] < 0.1
    assert mise["F"] <= mise["F.own_cell"] < mise["F_volume"] / 10
    assert plain["F"].band is None


@pytest.mark.parametrize(
    ("sample", "section"),
    [
        (UNIFORM.sample((60, 60)), False),
        (UNIFORM.sample((16, 16, 16)), False),
        (vh.models.Laguerre(1, LAW, section=True).sample((40, 40)), True),
    ],
)
def test_bands_are_wider_than_intervals_and_hold_the_truth(sample, section):
    fit = vh.fit.laguerre(sample, bootstrap=60, section=section, at=np.linspace(0.1, 0.9, 17))
    for name, curve in fit.curves.items():
        # Between one Gaussian point and 17 independent ones, with room for the noise of both.
        assert 1.96 * 0.8 < np.median(half_width(curve) / curve.se) < 2.97 * 1.3, name
        if curve.model is not None:
            assert ((curve.band[0] <= curve.model) & (curve.model <= curve.band[1])).all(), name


def test_smaller_replicates_are_scaled_to_the_window():
    sample = UNIFORM.sample((150, 150))
    fit = vh.fit.laguerre(sample, bootstrap=150, replicate_size=40, at=0.5)
    # A 95% quantile of 150 values has an error of 8%, and the block error one of 7%.
    assert half_width(fit["F"]) == pytest.approx(1.96 * fit["F"].se, rel=3 * 0.11)
    assert any("Replicates cover" in warning for warning in fit.warnings)


def test_a_seed_gives_one_result_for_any_tiling():
    window = shapely.box(0, 0, 30, 30) - shapely.box(12, 12, 16, 18)
    table = UNIFORM.sample((30, 30)).to_pandas()
    fit = partial(vh.fit.laguerre, table, window=window, outside="drop", at=[0.5, 1], bootstrap=5)
    whole = assert_tiling_invariant(fit, [11])
    np.testing.assert_allclose(fit(tile=11, workers=1)["F"].band, whole["F"].band, rtol=1e-9)
    assert not np.allclose(fit(seed=1)["F"].band, whole["F"].band)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bootstrap": 1}, "at least 2"),
        ({"replicate_size": 10}, "without a bootstrap"),
        ({"bootstrap": 5, "replicate_size": 3}, "larger --replicate-size"),
    ],
)
def test_bad_requests_are_refused(options, words):
    with pytest.raises(vh.InputError, match=words):
        vh.fit.laguerre(UNIFORM.sample((30, 30)), **options)
