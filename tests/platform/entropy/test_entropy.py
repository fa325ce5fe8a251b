"""`vanhove.entropy` over a whole window: values, intervals, tilings and bad input."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import vanhove as vh
from support import assert_refused, assert_tiling_invariant, reference, run, run_json

Model = vh.models.MarkedPoisson
FISHER = Model(1, law="von_mises_fisher", kappa=2)
VECTORS = {"marks": "ux,uy,uz", "manifold": "sphere"}
HOLED = shapely.box(0, 0, 30, 30).difference(shapely.Point(12, 14).buffer(4, 4))


@pytest.fixture(scope="module")
def table():
    return FISHER.sample((30, 30), seed=2).to_pandas()


@pytest.fixture
def four():
    ux, uy, uz = [0, np.sin(0.3), 0, 1], [0, 0, np.sin(0.4), 0], [1, np.cos(0.3), np.cos(0.4), 0]
    return pd.DataFrame({"x": [0, 1, 2, 3], "y": [0, 3, 1, 2], "ux": ux, "uy": uy, "uz": uz})


def value(*arguments, **options):
    return vh.entropy(*arguments, **options)["entropy"].value


def epanechnikov(marks, others, b):
    angle = np.arccos(np.clip(marks @ others.T, -1, 1))
    return 2 / (np.pi * b**2) * np.maximum(1 - (angle / b) ** 2, 0) / np.sinc(angle / np.pi)


@pytest.mark.parametrize(
    ("manifold", "law", "kappa", "expected"),
    [
        ("circle", "von_mises", 50, -0.531996),
        ("axis2", "watson", 4, 1.266321 - np.log(2)),
        ("sphere", "uniform", None, 2.531024),
        ("sphere", "von_mises_fisher", 50, -1.074146),
        ("axis3", "watson", 5, 0.859835),
        ("axis3", "watson", -50, 0.261083),
        ("torus", "von_mises", 2, 2 * 1.266321),
        ("rotation", "uniform", None, 4.368901),
        ("rotation", "watson", 20, None),
    ],
)
def test_closed_forms_at_a_hundred_thousand_marks(manifold, law, kappa, expected):
    result = vh.entropy(Model(10, manifold=manifold, law=law, kappa=kappa).sample((100, 100), 1))
    truth = result.truth["entropy"]
    assert truth == pytest.approx(expected or truth, abs=2e-6)
    assert abs(result["entropy"].value - truth) < min(0.01, 4 * result["entropy"].se)


def test_four_marks(four):
    assert value(four, **VECTORS, bandwidth=0.5) == pytest.approx(0.597243, abs=5e-7)
    assert value(four, **VECTORS, bandwidth=0.5, width=6) == pytest.approx(0.597243, abs=5e-7)
    plugin = value(four, **VECTORS, bandwidth=0.5, estimator="plugin")
    assert plugin == pytest.approx(0.065312, abs=5e-7)


def test_vectors_of_any_length_and_angles_are_the_same_marks(four):
    expected = value(four, **VECTORS, bandwidth=0.5)
    scaled = four.assign(**{c: four[c] * [1e-200, 3, 1e200, 0.5] for c in ("ux", "uy", "uz")})
    assert value(scaled, **VECTORS, bandwidth=0.5) == pytest.approx(expected)
    four["Polar"], four["az"] = np.degrees([0, 0.3, 0.4, np.pi / 2]), [0, 0, 90, 360]
    found = value(four, ["POLAR", "az"], "sphere", degrees=True, bandwidth=0.5)
    assert found == pytest.approx(expected)


def test_the_order_of_rows_and_the_container_change_nothing(table):
    shuffled = table.sample(frac=1, random_state=0)
    for options in ({}, {"estimator": "split"}):
        found = value(shuffled, **VECTORS, window=(0, 30, 0, 30), **options)
        assert found == pytest.approx(value(FISHER.sample((30, 30), seed=2), **options), rel=1e-9)


def test_a_study_compares_with_the_true_entropy():
    study = vh.study(FISHER, fit="entropy", sizes=[20], replicates=3)
    assert study.to_pandas()["truth"].tolist() == pytest.approx([2.051615], abs=1e-6)


def test_degrees_are_recognised_with_a_warning(table):
    turned = table.assign(rad=np.arctan2(table.ux, table.uz), deg=lambda t: np.degrees(t.rad))
    result = vh.entropy(turned, "deg", "circle", bandwidth=0.3)
    assert "read as degrees" in result.warnings[0]
    assert result["entropy"].value == pytest.approx(value(turned, "rad", "circle", bandwidth=0.3))
    flat = value(turned, "deg", "torus", period=360, bandwidth=np.degrees(0.3))
    assert flat == pytest.approx(result["entropy"].value + np.log(180 / np.pi))


@pytest.mark.parametrize("size", [(30, 30), (10, 10, 10)])
def test_moving_windows_match_brute_force(size):
    source = FISHER.sample(size, seed=3)
    xyz, marks = np.hsplit(source.to_pandas().to_numpy(), [len(size)])
    weights, steps, w = epanechnikov(marks, marks, 1.3), xyz - xyz[:, None], 5
    near = (np.abs(steps) <= w / 2).all(2) & ~np.eye(len(xyz), dtype=bool)
    density = ((weights * near).sum(1) + weights[0, 0] / 3) / (near.sum(1) + 0.5)
    assert value(source, width=w, bandwidth=1.3) == pytest.approx(-np.log(density).mean(), 1e-9)

    inner = (xyz <= size[0] - w).all(1)
    density = (weights * ((steps > 0) & (steps < w)).all(2)).sum(1)[inner] / (1.1 * w ** len(size))
    logs = np.log(density[density > 0])
    paper = vh.entropy(source, estimator="paper", width=w, bandwidth=1.3, intensity=1.1)
    printed = -logs.sum() / (1.1 * (size[0] - w) ** len(size))
    assert paper["entropy"].value == pytest.approx(printed, 1e-9)
    assert paper["entropy.counted"].value == pytest.approx(-logs.mean(), 1e-9)
    assert any("log 0" in warning for warning in paper.warnings) == (len(logs) < inner.sum())


def test_the_papers_windows_stay_clear_of_holes(table):
    kept = table[shapely.contains_xy(HOLED, table.x, table.y)]
    result = vh.entropy(kept, **VECTORS, window=HOLED, estimator="paper", width=6, bandwidth=3)
    cubes = shapely.box(kept.x, kept.y, kept.x + 6, kept.y + 6)
    assert result.details["method"]["terms"] == shapely.covers(HOLED, cubes).sum()


def test_density_at_probes(table):
    probes = np.array([[0, 0, 1.0], [0.6, 0, 0.8]])
    result = vh.entropy(table, **VECTORS, bandwidth=0.4, probe=probes)
    expected = epanechnikov(probes, table[["ux", "uy", "uz"]].to_numpy(), 0.4).mean(1)
    np.testing.assert_allclose([result["density"].value, result["density.2"].value], expected)


@pytest.mark.parametrize(
    "options",
    [
        {"estimator": "histogram", "probe": [0, 0, 1]},
        {},
        {"width": 12},
        {"width": 12, "kernel": "uniform", "estimator": "plugin"},
        {"estimator": "paper", "width": 6, "intensity": 1},
        {"estimator": "split", "width": 6},
    ],
)
def test_tiling_changes_nothing(table, options):
    source = vh.open(table, window=HOLED, outside="drop")
    assert_tiling_invariant(partial(vh.entropy, source, **VECTORS, **options), [(17, 11), 5.5])


@pytest.mark.parametrize("manifold", ["axis2", "torus", "rotation"])
def test_simulated_marks_ignore_the_tiling(manifold):
    law = "von_mises" if manifold == "torus" else "watson"
    region = {"bounds": [0, 9, 0, 9, 0, 9], "law": "uniform"}
    source = Model(3, manifold=manifold, law=law, kappa=9, region=region).sample((20, 20, 20), 1)
    assert_tiling_invariant(partial(vh.entropy, source), [(13, 9, 20)])


def test_intervals_cover():
    runs, truth = 200, FISHER.truth()["entropy"]
    samples = (FISHER.sample((75, 75), replicate=r) for r in range(runs))
    found = [vh.entropy(sample)["entropy"] for sample in samples]
    covered = np.mean([each.ci[0] <= truth <= each.ci[1] for each in found])
    assert abs(covered - 0.95) <= 2.5 * np.sqrt(0.95 * 0.05 / runs)


def test_split_sample_variance_matches_the_spread():
    runs, model = 100, Model(1, law="von_mises_fisher", kappa=1)
    options = {"estimator": "split", "width": 8, "bandwidth": 1.4, "intensity": 1}
    results = [vh.entropy(model.sample((80, 80), replicate=r), **options) for r in range(runs)]
    scaled = 72 * np.array([result["entropy.counted"].value for result in results])
    variance = np.mean([result.details["method"]["variance"] for result in results])
    assert scaled.var(ddof=1) / variance == pytest.approx(1, abs=3 * np.sqrt(2 / runs))
    assert stats.shapiro(scaled).pvalue > 0.01
    terms = np.mean([result.details["method"]["terms"] for result in results])
    assert terms == pytest.approx(72**2 / 2, rel=0.02)


def test_a_biased_interval_and_repeated_marks_draw_warnings(table):
    (warning,) = vh.entropy(FISHER.sample((100, 100)), width=8, estimator="plugin").warnings
    assert "leaves out the bias" in warning
    alike = table.assign(ux=0.0, uy=0.6, uz=0.8)
    for estimator in ("histogram", "kernel"):
        result = vh.entropy(alike, **VECTORS, estimator=estimator)
        assert any("no finite entropy" in warning for warning in result.warnings)


def test_each_line_gives_one_mark():
    bent = shapely.LineString([(0, 0), (1, 1), (2, 0), (3, 1), (4, 0)])
    loop = shapely.LineString([(5, 5), (6, 5), (6, 6), (5, 5)])
    lines = [bent, loop, shapely.LineString([(9, 9), (1, 8)]), shapely.LineString([(7, 1), (7, 4)])]
    result = vh.entropy(lines, window=(0, 10, 0, 10), bandwidth=0.5, block=5)
    chords = {"x": [2, 5, 7], "y": [0, 8.5, 2.5], "u": [4, 8, 0], "v": [0, 1, 3]}
    expected = vh.entropy(chords, "u,v", "axis2", window=(0, 10, 0, 10), bandwidth=0.5, block=5)
    np.testing.assert_allclose(result["entropy"].local, expected["entropy"].local)
    assert result.counts["points"] == 3
    assert any("closed" in warning for warning in result.warnings)


def test_fractures_and_titanium():
    area = reference("shapes/KB11_area.geojson")
    fractures = vh.entropy(reference("shapes/KB11_traces.geojson"), window=area)
    assert fractures.counts["points"] == 707
    assert fractures["entropy"].ci[1] < np.log(np.pi) - 0.1
    metal = vh.entropy(reference("marks/ebsd_titanium.txt"), "phi1,Phi,phi2", "rotation")
    assert metal.counts["points"] == 8100
    assert metal["entropy"].ci[1] < np.log(8 * np.pi**2) - 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"marks": "ux"}, "names 1 column"),
        ({"marks": "ux,uy"}, "--degrees or --radians"),
        ({"marks": "ux,ux,uy"}, "twice"),
        ({"marks": "ux,uy,w"}, "'w'"),
        ({"marks": None}, "has ux, uy, uz"),
        ({"marks": "ux,uy", "manifold": "circle"}, "zero vector in row 1"),
        ({"manifold": "axis2"}, "names 3 columns"),
        ({"manifold": "spere"}, "Did you mean 'sphere'"),
        ({"manifold": "axis3", "bandwidth": 1.6}, "injectivity radius"),
        ({"bandwidth": 0}, "above 0"),
        ({"degrees": True}, "no unit of angle"),
        ({"period": 3}, "for a torus"),
        ({"kernel": "gauss"}, "Unknown kernel"),
        ({"estimator": "histogram", "width": 2}, "does not apply"),
        ({"estimator": "paper", "width": 3}, "No cube"),
        ({"intensity": 2}, "paper and split"),
        ({"level": 0.01}, "--local"),
        ({"local": 9}, "1 regions"),
        ({"local": 1}, "Fewer than two regions"),
        ({"local": 1, "level": 5}, "level is 5"),
        ({"probe": [0, 1]}, "2 numbers"),
        ({"probe": [0, 0, 0]}, "probe is not a mark"),
        ({"window": (0, 0.5, 0, 0.5), "outside": "drop"}, "at least two marks"),
    ],
)
def test_bad_options(four, options, message):
    with pytest.raises(vh.InputError, match=message):
        vh.entropy(four, **VECTORS | options)


def test_bad_data(four):
    with pytest.raises(vh.InputError, match="not a finite number in row 3"):
        vh.entropy(four.assign(uy=[0, 0, np.nan, 0]), **VECTORS)
    with pytest.raises(vh.InputError, match="no directions"):
        vh.entropy(np.eye(8, dtype=bool))
    with pytest.raises(vh.InputError, match="One common window"):
        vh.entropy(FISHER.sample((1e5, 1e5)), estimator="kernel")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"law": "von_mises", "kappa": 1}, "not defined on the manifold sphere"),
        ({"law": "watson"}, "kappa is None"),
        ({"kappa": 1}, "no kappa"),
        ({"law": "watson", "kappa": 1, "mean": [0, 0, 0]}, "not zero"),
        ({"region": {"law": "uniform"}}, "bounds"),
        ({"region": {"bounds": [0, 1, 0, 1, 0, 1]}}, "3 axes"),
    ],
)
def test_bad_models(arguments, message):
    with pytest.raises(vh.InputError, match=message):
        Model(1, **arguments).sample((5, 5))


def test_command(four, tmp_path):
    four.to_csv(path := tmp_path / "four.csv", index=False)
    command = ["entropy", path, "--marks", "UX,uy,uz", "--manifold", "sphere", "--bandwidth"]
    found = run_json(*command, 0.5)["estimates"]["entropy"]
    assert found["value"] == pytest.approx(0.597243, abs=5e-7)
    assert_refused(run(*command, 3.2), "injectivity radius")
