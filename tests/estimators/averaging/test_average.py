import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import vanhove as vh
from vanhove_estimators.averaging.combination import rescaled

THREE = [[5, 3, 1], [3, 2, 1], [1, 1, 4]]
DISCS = [[514.35, 282.50, 3.4218], [282.50, 212.26, 1.4890], [3.4218, 1.4890, 0.043111]]


@pytest.mark.parametrize(
    ("mse", "method", "weights", "error"),
    [
        (THREE, "plain", [-1, 2, 0], 1),
        (THREE, "subset", [-1, 2, 0], 1),
        (THREE, "convex", [0, 0.75, 0.25], 1.75),
        ([[1, 1, 0], [1, 1, 0], [0, 0, 1]], "plain", [0.25, 0.25, 0.5], 0.5),
        ([[1, 1, 0], [1, 1, 0], [0, 0, 1]], "convex", [0.25, 0.25, 0.5], 0.5),
        ([[1, 2], [2, 4]], "plain", [2, -1], 0),
        ([[1, 1], [1, 1]], "plain", [0.5, 0.5], 1),
        ([[0, 0], [0, 3]], "plain", [1, 0], 0),
    ],
)
@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_weights_worked_by_hand(mse, method, weights, error, scale):
    found = vh.average(np.arange(len(mse)), mse=scale * np.array(mse), method=method)
    assert_allclose(found.weights, weights, atol=1e-3 if method == "convex" else 1e-9)
    assert found.mse / scale == pytest.approx(error, abs=1e-9)


def test_foreign_estimators_halve_the_error_of_alpha():
    found = vh.average([90, 100, 1], mse=DISCS, parameters=["rho", "rho", "alpha"])
    assert_allclose(found.weights, [[-0.4346, 1.4346, 0], [-0.01196, 0.01196, 1]], atol=5e-5)
    assert_allclose(found.mse, [181.7, 0.0200], rtol=2e-3)
    alone = vh.average([90, 100, 1], mse=DISCS, parameters="rra", method="componentwise")
    assert_allclose(alone.weights[1], [0, 0, 1])


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_weights_are_those_of_the_textbook_whatever_the_units(seed, parameters):
    random = np.random.default_rng(seed)
    groups = np.arange(7) % parameters
    errors = random.normal(size=(40, 7)) @ (np.eye(7) + 0.2 * random.normal(size=(7, 7)))
    mse, design = errors.T @ errors / 40, np.eye(parameters)[groups]
    expected = np.linalg.inv(design.T @ np.linalg.solve(mse, design))
    units = 10.0 ** random.integers(-8, 8, parameters)
    found = vh.average(np.ones(7), mse=mse * np.outer(*[units[groups]] * 2), parameters=groups)
    assert_allclose(found.mse, np.diag(expected) * units**2, rtol=1e-7)


@given(st.integers(0, 10**6))
def test_convex_weights_meet_the_conditions_of_a_minimum(seed):
    random = np.random.default_rng(seed)
    errors = random.normal(size=(random.integers(2, 9), 5)) + random.normal(size=5)
    mse = errors.T @ errors
    found = vh.average(np.ones(5), mse=mse, method="convex")
    assert found.weights.min() >= 0
    assert found.value == pytest.approx(1)
    assert (mse @ found.weights >= found.mse - 1e-7 * mse.max()).all()


def test_intervals_allow_for_weights_fitted_to_few_replicates():
    random, root, runs = np.random.default_rng(0), np.linalg.cholesky(THREE), 600
    ratios = []
    for _ in range(runs):
        found = vh.average(np.zeros(3), random.normal(size=(15, 3)) @ root.T, truth=0)
        ratios.append(found.se**2 - found.weights @ THREE @ found.weights)
    assert abs(np.mean(ratios)) < 3 * np.std(ratios) / runs**0.5


def test_bias_counts_and_undefined_replicates_are_reported():
    rows = np.random.default_rng(1).normal(size=(400, 2)) + np.array([5, 25])
    rows[:3, 0] = np.nan
    named = {"a.fair": rows[:, 0], "a.biased": rows[:, 1]}
    found = vh.average({"a.fair": 5.5, "a.biased": 25}, named, truth={"a": 5})
    assert found.weights[1] == pytest.approx(0, abs=0.01)
    assert found.warnings == ["3 of 400 replicates are undefined and left out."]


def test_too_few_replicates_fall_back_on_convex_weights():
    found = vh.average(np.ones(6), np.random.default_rng(2).normal(size=(7, 6)), truth=0)
    assert found.weights.min() >= 0
    assert "not stable" in found.warnings[0]


def test_functions_are_weighed_by_their_integrated_error():
    truth = np.linspace(0, 1, 50)
    noise = np.random.default_rng(3).normal(size=(500, 2, 50)) * [[1], [2]]
    found = vh.average([truth, truth + 1], truth + noise, truth=truth, cell=1 / 50)
    assert_allclose(found.weights, [0.8, 0.2], atol=0.01)
    assert found.mse == pytest.approx(0.8, rel=0.03)
    assert_allclose(found.value, truth + found.weights[1])
    assert_allclose(found.se, 0.8**0.5, rtol=0.15)


def test_rescaling_keeps_the_bias_and_the_error_of_its_estimate():
    values = np.random.default_rng(4).normal(3, 1, 200)
    for ratio in (0.25, 1e-9):
        scaled = rescaled(values, ratio)
        assert scaled.mean() == pytest.approx(values.mean())
        assert scaled.var() == pytest.approx(values.var() * (ratio + (1 - ratio) / 200))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "exactly one"),
        ({"mse": [[1, 2], [2, 1]]}, "semi-definite"),
        ({"mse": np.eye(3)}, "2 × 2"),
        ({"mse": np.eye(2), "method": "konvex"}, "convex"),
        ({"mse": np.eye(2), "size": 1}, "subset"),
        ({"replicates": np.ones((9, 2))}, "truth"),
        ({"replicates": np.ones((2, 9)), "truth": 1}, "shape"),
        ({"replicates": np.ones((9, 2)), "truth": 1, "parameters": "ab"}, "one value a parameter"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(vh.InputError, match=words):
        vh.average([1, 2], **options)
