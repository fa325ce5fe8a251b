import math

import numpy as np
import pytest
import shapely

import vanhove as vh
from support import assert_refused, assert_same_result, assert_tiling_invariant, run, run_json
from vanhove.models import DPP, Poisson, Thomas
from vanhove.subjects.points import averaging

CLUSTERS = Thomas(kappa=10, sigma=0.05, mu=10)
UNIT = (0, 1, 0, 1)
METHODS = ("K", "pcf", "palm")


def assert_recovered(found, truth):
    for name, value in truth.items():
        for key in (key for key in found.estimates if key.partition(".")[0] == name):
            assert abs(found[key].value - value) < 4 * found[key].se < abs(value), key


@pytest.mark.parametrize(
    ("model", "size"), [(CLUSTERS, (10, 10)), (Thomas(30, 0.05, 8), (4, 4, 4))]
)
def test_thomas_is_recovered(model, size):
    assert_recovered(vh.fit.thomas(model.sample(size, seed=1), rmax=0.4), model.truth())


def test_fits_that_disagree_are_flagged():
    points = CLUSTERS.sample((10, 10), seed=1)
    for bandwidth, flagged in [(0.005, False), (0.15, True)]:
        warnings = vh.fit.thomas(points, rmax=0.4, bandwidth=bandwidth).warnings
        assert any("kernel's bias" in text for text in warnings) == flagged


def test_thomas_is_recovered_in_a_polygon():
    ring = shapely.Point(5, 5).buffer(5).difference(shapely.box(4, 4, 6, 6))
    table = CLUSTERS.sample((10, 10), seed=1).to_pandas()
    found = assert_tiling_invariant(
        lambda tile: vh.fit.thomas(table, window=ring, outside="drop", rmax=0.4, tile=tile), [3.7]
    )
    assert_recovered(found, CLUSTERS.truth())


@pytest.mark.parametrize(
    ("model", "trend"), [(DPP(1000, 0.014), None), (DPP(600, 0.0105, slopes=(1, 0)), "x")]
)
def test_dpp_is_recovered(model, trend):
    points = model.sample((1, 1), seed=1)
    found = assert_tiling_invariant(
        lambda tile: vh.fit.dpp(points, trend=trend, rmax=0.05, tile=tile, block=0.1), [0.37]
    )
    assert_recovered(found, model.truth())


def test_tiling_changes_no_fit_or_average():
    points = CLUSTERS.sample((2, 1.5), seed=3)
    assert_tiling_invariant(lambda tile: vh.fit.thomas(points, tile=tile), [0.7, (0.3, 1)])
    assert_tiling_invariant(lambda tile: vh.fit.thomas(points, tile=tile, bootstrap=10), [0.7])


def test_a_trend_does_not_depend_on_the_origin():
    table = DPP(50, 0.03, slopes=(1, -1)).sample((1, 1)).to_pandas()
    here = vh.fit.dpp(table, window=UNIT, trend="x,y")
    there = vh.fit.dpp(table + 1000, window=np.add(UNIT, 1000), trend="x,y", bootstrap=2)
    for name in ("alpha.palm", "beta_x", "beta_y"):
        assert there[name].value == pytest.approx(here[name].value, rel=1e-7)
    shift = 1000 * (here["beta_x"].value + here["beta_y"].value)
    assert there["beta0"].value == pytest.approx(here["beta0"].value - shift, rel=1e-7)


@pytest.mark.parametrize("foreign", [False, True])
def test_the_average_follows_its_weights(foreign):
    found = vh.fit.thomas(CLUSTERS.sample((2, 2), seed=1), bootstrap=30, foreign=foreign, seed=2)
    for name, weights in found.details["bootstrap"]["weights"].items():
        assert len(weights) == (9 if foreign else 3)
        for other in ("kappa", "sigma", "mu"):
            total = sum(weights.get(f"{other}.{method}", 0) for method in METHODS)
            assert total == pytest.approx(float(other == name), abs=1e-8)
        value = sum(w * found[key].value ** (1 + ("sigma" in key)) for key, w in weights.items())
        assert found[name].value ** (1 + (name == "sigma")) == pytest.approx(value)
    assert_recovered(found, {"sigma": 0.05})


def test_the_seed_and_not_the_workers_sets_the_bootstrap():
    points = CLUSTERS.sample((1, 1), seed=1)
    one, two = (vh.fit.thomas(points, bootstrap=10, seed=1, workers=n) for n in (1, 2))
    assert_same_result(one, two)
    assert vh.fit.thomas(points, bootstrap=10, seed=2)["kappa"].se != one["kappa"].se


def test_a_large_dpp_is_bootstrapped_on_smaller_windows(monkeypatch):
    points, options = DPP(400, 0.02).sample((1, 1), seed=1), {"rmax": 0.07, "bootstrap": 30}
    full = vh.fit.dpp(points, **options)
    monkeypatch.setattr(averaging, "DPP_BOOTSTRAP_POINTS", 100)
    scaled = vh.fit.dpp(points, **options)
    assert any("scaled to the whole" in text for text in scaled.warnings)
    assert abs(math.log(scaled["alpha"].se / full["alpha"].se)) < 3 / math.sqrt(30)
    with pytest.raises(vh.InputError, match="too long for the bootstrap"):
        vh.fit.dpp(points, rmax=0.24, bootstrap=2)


def test_thomas_replicates_may_have_a_smaller_window():
    points, options = CLUSTERS.sample((4, 4), seed=1), {"rmax": 0.25, "bootstrap": 30}
    full, part = (vh.fit.thomas(points, replicate_size=size, **options) for size in (None, 2))
    assert part.details["bootstrap"]["volume_ratio"] == 0.25
    assert abs(math.log(part["sigma.palm"].se / full["sigma.palm"].se)) < 3 / math.sqrt(30)


def test_fits_that_stop_at_a_bound_are_flagged():
    lattice = (np.argwhere(np.ones((8, 8))) + 0.5) / 8
    for fit, name in [(vh.fit.dpp, "alpha"), (vh.fit.thomas, "kappa")]:
        found = fit(lattice, window=UNIT)
        assert found.details["at_bound"] == list(METHODS)
        assert not found[name].reliable
        assert np.isnan(found[name].se)
        assert sum("stopped at a bound" in text for text in found.warnings) == 3
    averaged = vh.fit.dpp(lattice, window=UNIT, bootstrap=10)
    assert averaged["alpha"].value == pytest.approx(1 / math.sqrt(64 * math.pi))


@pytest.mark.parametrize("fit", [vh.fit.thomas, vh.fit.dpp])
def test_tiny_and_coincident_patterns(fit):
    for count in (0, 1):
        with pytest.raises(vh.InputError, match=f"two points, and the window holds {count}"):
            fit(np.full((count, 2), 0.5), window=UNIT)
    found = fit(np.full((3, 2), 0.5), window=UNIT)
    assert any("coincident" in text for text in found.warnings)
    assert found.details["at_bound"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rmax": 3}, "beyond what this window allows"),
        ({"rmin": 0.25}, "smaller --rmin"),
        ({"rmin": -1}, "above 0"),
        ({"trend": "z"}, "one or more of x, y"),
        ({"pilot": "K"}, "Add --bootstrap"),
        ({"bootstrap": 1}, "at least 2"),
        ({"bootstrap": 9, "pilot": "g"}, "Unknown pilot"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(vh.InputError, match=words):
        vh.fit.dpp(Poisson(50).sample((1, 1)), **options)


def test_the_commands(tmp_path):
    model = tmp_path / "thomas.toml"
    model.write_text('model = "thomas"\nkappa = 10\nsigma = 0.05\nmu = 10\nsize = [1, 1]\n')
    printed = run_json("fit", "thomas", model, "--bootstrap", 4, "--foreign", "--seed", 3)
    expected = vh.fit.thomas(model, bootstrap=4, foreign=True, seed=3)
    assert printed["estimates"]["kappa"]["value"] == pytest.approx(expected["kappa"].value)
    assert_refused(run("fit", "dpp", model, "--trend", "w"), "trend")
