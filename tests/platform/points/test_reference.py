"""Every value that spatstat gives for its own data, with default options and two tilings."""

import json

import numpy as np
import pandas as pd
import pytest

import vanhove as vh
from support import reference

PATTERNS = ["redwood", "cells", "japanesepines", "bei"]


@pytest.fixture(params=[None, 0.37], ids=["whole", "tiled"])
def load(request):
    """Gives a pattern's reference values, the pattern, and the option of this tiling."""

    def load(name):
        known = json.loads(reference("points/spatstat-reference.json").read_text())["datasets"][
            name
        ]
        x, y = known["window"]["x"], known["window"]["y"]
        source = vh.open(reference(f"points/{known['csv']}"), window=x + y)
        return known, source, {"tile": request.param and request.param * (x[1] - x[0])}

    return load


@pytest.mark.parametrize("name", PATTERNS)
def test_k_and_pair_correlation(load, name):
    known, source, options = load(name)
    for correction in ("border", "translate", "isotropic"):
        k = vh.measure(source, "K", at=known["K"]["r"], correction=correction, **options)["K"]
        np.testing.assert_allclose(k.value, known["K"][correction], rtol=1e-9)
    for correction, given in [("translate", "translate"), ("isotropic", None)]:
        found = vh.measure(source, "intensity,pcf", correction=given, **options)
        g, index = found["pcf"], known["pcf"]["grid_index_from_0"]
        np.testing.assert_allclose(g.x[index], known["pcf"]["r"])
        np.testing.assert_allclose(g.value[index], known["pcf"][correction], 0.01, 0.001)
    assert g.x[-1] == known["default_rmax"]
    assert found["intensity"].value == pytest.approx(known["intensity"]["value"])


@pytest.mark.parametrize("name", PATTERNS)
def test_intensity(load, name, tmp_path):
    import rasterio

    known, source, options = load(name)
    expected = known["density"]
    places = list(zip(expected["x"], expected["y"], strict=True))
    found = vh.density(source, probe=places, output=tmp_path / "map.tif", **options)
    assert found["bandwidth"].value == expected["sigma"]
    probed = [found[key].value for key in found if key.startswith("density")]
    np.testing.assert_allclose(probed, expected["value"], rtol=0.03)
    with rasterio.open(tmp_path / "map.tif") as image:
        assert image.shape == (128, 128)
        np.testing.assert_allclose([v[0] for v in image.sample(places)], expected["value"], 0.03)
        integral = image.read(1).mean() * source.window.volume
    assert integral == pytest.approx(expected["integral"], rel=2e-3)
    vh.density(source, output=tmp_path / "points.csv", **options)
    at_points = pd.read_csv(tmp_path / "points.csv").density[:3]
    np.testing.assert_allclose(at_points, expected["at_points"]["value"], rtol=1e-9)


@pytest.mark.parametrize("rule", ["diggle", "ppl"])
@pytest.mark.parametrize("name", PATTERNS)
def test_bandwidths(load, name, rule):
    known, source, options = load(name)
    found, expected = vh.density(source, bandwidth=rule, **options), known[f"bw.{rule}"]
    assert found["bandwidth"].value == pytest.approx(expected["sigma"], rel=1e-9)
    assert any("end of its range" in text for text in found.warnings) == bool(expected["warnings"])


def test_thomas(load):
    known, source, options = load("redwood")
    found = vh.fit.thomas(source, **options)
    for method, tolerance in [("K", 0.001), ("pcf", 0.03), ("palm", 0.05)]:
        for name in ("kappa", "sigma", "mu"):
            expected = known["thomas"][method][name]
            assert found[f"{name}.{method}"].value == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(("key", "trend"), [("dpp_gauss", None), ("dpp_gauss_loglinear_x", "x")])
@pytest.mark.parametrize("name", ["cells", "japanesepines"])
def test_dpp(load, name, key, trend):
    known, source, options = load(name)
    found, expected = vh.fit.dpp(source, trend=trend, **options), known[key]
    for method in ("K", "pcf", "palm"):
        assert found[f"alpha.{method}"].value == pytest.approx(expected[method]["alpha"], rel=0.01)
        assert (method in found.details["at_bound"]) == expected[method]["at_bound"]
    assert found.details["alpha_max"] == pytest.approx(expected["K"]["alpha_max"], rel=1e-3)
    if trend:
        coefficients = [found["beta0"].value, found["beta_x"].value]
        assert coefficients == pytest.approx(expected["K"]["trend_coef"], rel=0.01)


def test_inhomogeneous_functions(load):
    """From Kinhom and pcfinhom of spatstat 3.0-3, with 30 + 60x and with their own default."""
    _, source, options = load("redwood")
    known = {"border": 0.0995666306384, "translate": 0.100741263984, "isotropic": 0.0929063533123}
    options |= {"at": [0.1025, 0.0625], "intensity": lambda x, y: 30 + 60 * x}
    for correction, expected in known.items():
        found = vh.measure(source, correction=correction, **options)
        assert found["K"].value[0] == pytest.approx(expected, rel=1e-9)
    assert found["pcf"].value[1] == pytest.approx(2.4408699, rel=0.01)
    found = vh.measure(source, "K", **options | {"intensity": "kernel"})
    assert found["K"].value[0] == pytest.approx(0.0468479093552, rel=1e-9)


def test_an_average_that_strays_from_its_fits_is_flagged():
    trees = vh.open(reference("points/bei.csv"), window=(0, 1000, 0, 500))
    fit = vh.fit.thomas(trees, bootstrap=100)
    assert fit["sigma"].value < min(fit[f"sigma.{m}"].ci[0] for m in ("K", "pcf", "palm"))
    assert not fit["sigma"].reliable
    assert any("outside the intervals of all three fits" in text for text in fit.warnings)
