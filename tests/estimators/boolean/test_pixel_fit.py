"""The fit of the Boolean model to masks, against the model that made them."""

import numpy as np
import pytest

import vanhove as vh
from masks import boolean_model

UNBIASED = ("tangent", "boxes", "ols", "gls")


def assert_near(estimate, truth, bias=0.0):
    """Within four standard errors, beyond a relative `bias` that is allowed."""
    assert estimate.value == pytest.approx(truth, abs=4 * estimate.se + bias * abs(truth))


@pytest.mark.parametrize("coverage", [0.2, 0.5, 0.8])
@pytest.mark.parametrize("radius", [5, 10, 20])
def test_discs_leave_no_pixel_bias(radius, coverage):
    model = boolean_model(radius, coverage)
    mask, truth = model.sample((900 * radius,) * 2, seed=radius), model.truth()
    result = vh.measure(mask, "volume_fraction,boundary_density,tangent_density")
    assert_near(result["tangent_density"], truth["tangent_density"])
    assert_near(result["boundary_density"], truth["boundary_density"], bias=0.002)
    assert result["tangent_density"].se < 0.005 * truth["tangent_density"]


@pytest.mark.parametrize(
    ("grain", "size", "pixel_size"),
    [
        ({"radius": 5}, (5000, 5000), 1),
        ({"radius": {"law": "uniform", "low": 4, "high": 12}}, (6000, 6000), 1),
        ({"radius": 9}, (6000, 6000), (1, 2)),
        ({"ellipse": (12, 4)}, (6000, 6000), 1),
        ({"rectangle": (14, 14)}, (6000, 6000), 1),
        ({"radius": 5}, (300, 300, 300), 1),
    ],
)
def test_every_method_finds_the_model(grain, size, pixel_size):
    model = vh.models.Boolean(3e-3 if len(size) == 2 else 1.2e-3, **grain)
    fit, truth = (
        vh.fit.boolean(model.sample(size, 2, pixel_size=pixel_size)),
        model.truth(len(size)),
    )
    assert not fit.warnings
    for name in truth.keys() & fit.estimates.keys() - {"radius_variance"}:
        assert_near(fit[name], truth[name], bias=0.003)
    for method in UNBIASED:
        for name in ("intensity", "grain_volume", "grain_boundary"):
            assert_near(fit[f"{name}.{method}"], truth[name], bias=0.01)
    assert fit["intensity.gls"].se < fit["intensity.ols"].se


@pytest.mark.parametrize(
    ("size", "radius", "miscount"), [((6000, 6000), 8, 0.03), ((400, 400, 400), 7, 0.08)]
)
def test_densities_are_right_where_grains_seldom_overlap(size, radius, miscount):
    model = boolean_model(radius, 0.03, len(size))
    fit = vh.fit.boolean(model.sample(size, 1))
    # The same grains are counted, so the two differ far less than either errs. What is left is the
    # lattice's miscount of overlaps.
    assert fit["intensity.densities"].value == pytest.approx(fit["intensity"].value, rel=miscount)


def test_the_intensity_needs_no_isotropy():
    model = vh.models.Boolean(3e-3, ellipse=(12, 4), angle=30)
    fit = vh.fit.boolean(model.sample((5000, 5000), 1))
    assert_near(fit["intensity"], 3e-3)
    assert_near(fit["intensity.boxes"], 3e-3)


@pytest.mark.parametrize("shape", [(90, 90), (30, 30, 30)])
@pytest.mark.parametrize(("value", "why"), [(1, "covers the whole window"), (0, "set is empty")])
def test_a_full_or_empty_mask_has_an_undefined_fit_with_a_reason(shape, value, why):
    fit = vh.fit.boolean(np.full(shape, value, np.uint8))
    assert np.isnan(fit["grain_volume"].value)
    assert why in fit["grain_volume"].reason
    assert why in " ".join(fit.warnings)
    assert fit.to_dict()["estimates"]["intensity"]["value"] == (None if value else 0)
