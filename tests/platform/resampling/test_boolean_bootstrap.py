from functools import partial

import numpy as np
import pytest
import shapely

import vanhove as vh
from support import assert_tiling_invariant, reference, run_json
from vanhove_estimators.boolean.pilot import pilot_model

Boolean = vh.models.Boolean
PAPER = Boolean(100, {"law": "beta", "a": 1, "b": 1, "high": 0.1})


@pytest.mark.parametrize(
    ("model", "ndim"),
    [
        (Boolean(1, 2), 2),
        (Boolean(1, rectangle=[5, 1]), 2),
        (Boolean(1, {"law": "lognormal", "mu": 0, "sigma": 0.9, "high": 30}), 2),
        (Boolean(1, {"law": "uniform", "low": 1, "high": 3}), 3),
    ],
)
def test_the_pilot_has_the_volume_and_boundary_of_the_fit(model, ndim):
    truth = model.truth(ndim)
    pilot = pilot_model(1, truth["grain_volume"], truth["grain_boundary"], ndim).truth(ndim)
    for name in ("volume_fraction", "boundary_density"):
        assert pilot[name] == pytest.approx(truth[name], rel=1e-9)


def test_bare_names_are_the_weighted_sums_for_any_tiling():
    pixels = Boolean(0.01, 4).sample((200, 160), seed=1).to_numpy().astype(np.uint8)
    pixels[30:70, 50:120] = 9
    fit = assert_tiling_invariant(partial(vh.fit.boolean, pixels, nodata=9, bootstrap=20), [73])
    for name, weights in fit.details["bootstrap"]["weights"].items():
        assert sum(weights.values()) == pytest.approx(1)
        assert fit[name].value == pytest.approx(
            sum(w * fit[key].value for key, w in weights.items())
        )
    assert fit["radius_moment2"].value * np.pi == pytest.approx(fit["grain_volume"].value)
    assert fit.details["envelope"]["verdict"] == "not rejected"


def test_the_weights_and_errors_of_exact_discs_are_those_known():
    """A window nine times the paper's, so that the pilot is near the truth."""
    discs, count = PAPER.sample((3, 3), seed=1, exact=True), 400
    fit = vh.fit.boolean(discs, beta_radius=0.1, bootstrap=count, envelope=False)
    weights = fit.details["bootstrap"]["weights"]
    assert weights["intensity"]["intensity.beta"] == pytest.approx(-0.43, abs=0.17)
    assert weights["alpha"]["intensity.tangent"] == pytest.approx(0.012, abs=0.003)
    assert 9 * fit["intensity"].se ** 2 == pytest.approx(182, rel=0.3)
    assert 9 * fit["alpha"].se ** 2 == pytest.approx(0.020, rel=0.3)


def test_exact_discs_and_their_test_ignore_tiling():
    discs = PAPER.sample((1, 1), seed=2, exact=True)
    fit = assert_tiling_invariant(partial(vh.fit.boolean, discs, bootstrap=19), [0.3])
    assert fit.details["envelope"]["verdict"] == "not rejected"


def test_polygons_are_averaged_and_tested():
    discs = PAPER.sample((1.2, 1.2), seed=3, exact=True).to_pandas()
    polygons = shapely.buffer(shapely.points(discs[["x", "y"]]), discs["radius"].to_numpy())
    fit = vh.fit.boolean(list(polygons), window=(0.1, 1.1, 0.1, 1.1), bootstrap=19)
    assert abs(fit["intensity"].value - 100) < 3 * fit["intensity"].se
    assert fit.details["envelope"]["verdict"] == "not rejected"


def test_a_large_window_of_other_grains_is_neither_harmed_nor_rejected():
    mask = Boolean(0.004, ellipse=[12, 4]).sample((3000, 3000), seed=1)
    fit = vh.fit.boolean(mask, bootstrap=39, replicate_size=400)
    assert fit["intensity.densities"].value < 0.0038
    assert fit["intensity"].value == pytest.approx(0.004, abs=3 * fit["intensity.tangent"].se)
    assert not fit.details["envelope"]["rejected"]
    assert fit.details["bootstrap"]["volume_ratio"] == pytest.approx((400 / 3000) ** 2)


def test_balls_are_averaged():
    fit = vh.fit.boolean(Boolean(0.002, 4).sample((64, 64, 64), seed=1), bootstrap=19)
    for name, truth in (("intensity", 0.002), ("radius_mean", 4)):
        assert fit[name].value == pytest.approx(truth, abs=3 * fit[name].se)


def test_clustered_grains_are_rejected():
    discs = vh.models.Thomas(6e-4, 10, 12).sample((300, 300), seed=1).to_pandas().assign(radius=4)
    fit = vh.fit.boolean(discs, bootstrap=39)
    assert fit.details["envelope"]["p_value"] == 1 / 40
    assert fit.warnings[0].startswith("The Boolean model is rejected")
    assert not fit["intensity"].reliable
    assert len(fit.plot().axes) == 4


def test_heather_is_rejected_on_the_command_line():
    heather = reference("masks/heather_medium.png")
    found = run_json("fit", "boolean", heather, "--bootstrap", 39, "--seed", 1)
    assert found["envelope"]["verdict"] == "rejected"


def test_an_empty_set_has_no_bootstrap():
    fit = vh.fit.boolean(np.zeros((40, 40), bool), bootstrap=20)
    assert "bootstrap is skipped" in fit.warnings[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bootstrap": 10**9}, "limit"),
        ({"bootstrap": 3}, "at least"),
        ({"replicate_size": 9}, "Add"),
    ],
)
def test_bad_options_are_refused_before_the_data_are_opened(options, words):
    with pytest.raises(vh.InputError, match=words):
        vh.fit.boolean("missing.tif", **options)
