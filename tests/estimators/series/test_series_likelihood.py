"""The recursion, its derivatives and its maximiser, against plain Python and SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from support import reference
from vanhove_estimators.series.correction import _binomial, _poisson
from vanhove_estimators.series.likelihood import Lags, Likelihood
from vanhove_estimators.series.scoring import BOUND, instability, maximise, walls


def by_definition(model, theta):
    beta, alpha, eta = model.lags.split(theta)
    start = theta[0] / (1 - beta.sum() - alpha.sum()) if model.initial is None else model.initial
    mu, z = {}, {}
    for t, x in enumerate(model.covariates):
        mu[t] = theta[0] + eta @ x
        mu[t] += sum(b * z.get(t - i, start) for b, i in zip(beta, model.lags.counts, strict=True))
        mu[t] += sum(
            a * mu.get(t - j, start) for a, j in zip(alpha, model.lags.intensity, strict=True)
        )
        z[t] = np.log(1 + model.known[t] + model.hidden[t] * np.exp(mu[t]))
    return stats.poisson.logpmf(model.response, model.share * np.exp(list(mu.values()))).sum()


def random_model(seed, lags, initial, length=30):
    rng = np.random.default_rng(seed)
    share = rng.uniform(0.3, 1, length) * (rng.random(length) > 0.1)
    response = rng.poisson(12 * share).astype(float)
    return Likelihood(
        response, share, response, 1 - share, rng.normal(size=(length, 2)), lags, initial
    )


lag_sets = st.builds(
    Lags.of, st.sets(st.integers(1, 4), max_size=2), st.sets(st.integers(1, 4), max_size=2)
)


@given(st.integers(0, 999), lag_sets, st.sampled_from([None, 2.0]))
def test_likelihood_and_score_match_the_definition(seed, lags, initial):
    model = random_model(seed, lags, initial)
    theta = np.append(2.0, np.random.default_rng(seed).uniform(-0.1, 0.1, model.size - 1))
    height, score, _ = model.evaluate(theta)
    assert height + model.constant == pytest.approx(by_definition(model, theta), rel=1e-11)
    steps = 1e-6 * np.eye(model.size)
    slopes = [
        (by_definition(model, theta + h) - by_definition(model, theta - h)) / 2e-6 for h in steps
    ]
    np.testing.assert_allclose(score, slopes, rtol=1e-5, atol=1e-4)


@given(st.integers(0, 999), lag_sets)
def test_no_better_point_lies_near_the_peak_or_within_the_walls(seed, lags):
    model = random_model(seed, lags, 2.5, length=60)
    peak, limits = maximise(model), walls(lags, model.size)
    assert (limits @ peak.theta <= BOUND + 1e-8).all()
    inside = [optimize.LinearConstraint(limits, ub=BOUND)] if lags.size else []
    with np.errstate(all="ignore"):
        other = optimize.minimize(
            lambda theta: -model.evaluate(theta)[0], peak.theta, method="SLSQP", constraints=inside
        )
    assert not peak.converged or not -other.fun > peak.height + 0.01


def test_reference_likelihood_score_and_information():
    table = pd.read_csv(reference("series/beetle_counts.csv"))[:9]
    germs, x = table["germs"].to_numpy(float), table[["precipitation"]].to_numpy(float)
    model = Likelihood(germs, np.ones(9), germs, np.zeros(9), x.copy(), Lags.of(1, 1), np.log(547))
    height, score, information = model.evaluate(np.array([6, 0.1, 0.1, -0.0015]))
    assert height + model.constant == pytest.approx(-83.1645716, abs=5e-8)
    np.testing.assert_allclose(
        score[:3], [-667.268865, -4180.783642, -4260.810558], rtol=0, atol=5e-7
    )
    assert score[3] == pytest.approx(-399074.9872, abs=5e-5)
    assert information[0, 0] == pytest.approx(6274.699, abs=5e-4)


def test_stability_is_judged_by_signs_and_by_roots():
    assert instability(Lags.of(1, 1), np.array([0, -0.4, -0.5])) == pytest.approx(0.9)
    assert instability(Lags.of(1, 1), np.array([0, 0.8, -0.6])) == pytest.approx(1)
    assert instability(Lags.of(2, 0), np.array([0, 0.81])) == pytest.approx(0.9)


@pytest.mark.parametrize("mean", [0.3, 20.0, 75.0, 5000.0])
def test_smooth_counts_follow_their_laws(mean):
    levels = (np.arange(200) + 0.5) / 200
    pairs = list(zip(stats.norm.ppf(levels), levels, strict=True))
    # An expansion takes over for large means, and may round the other way at a few levels.
    misses = [_poisson(mean, *pair) for pair in pairs] - stats.poisson.ppf(levels, mean)
    assert np.abs(misses).sum() <= 4
    trials = float(np.ceil(3 * mean))
    for chance in (0.4, 0.9, 1.0):
        found = [_binomial(trials, chance, *pair) for pair in pairs]
        assert np.abs(found - stats.binom.ppf(levels, trials, chance)).sum() <= 4
