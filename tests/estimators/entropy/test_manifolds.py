"""Manifolds, kernels and laws of marks, against closed forms and brute force."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats
from scipy.spatial.transform import Rotation

from vanhove_estimators.entropy.flagging import adjust, upper_tail
from vanhove_estimators.entropy.histogram import Histogram
from vanhove_estimators.entropy.manifolds import NAMES, manifold_named
from vanhove_estimators.entropy.mark_laws import MarkLaw
from vanhove_estimators.entropy.marks import Marks
from vanhove_estimators.entropy.smoothing import KERNELS, Kernel, automatic_bandwidth
from vanhove_estimators.entropy.windows import Pool

UNIFORM = {
    "circle": 1.837877,
    "axis2": 1.144730,
    "sphere": 2.531024,
    "axis3": 1.837877,
    "torus": 3.675754,
    "rotation": 4.368901,
}


def uniform_marks(manifold, count, seed=0):
    return manifold.sample(np.random.default_rng(seed).random((count, manifold.coordinates)))


@pytest.mark.parametrize("name", NAMES)
def test_volume_and_cells(name):
    manifold, n = manifold_named(name), 100_000
    assert math.log(manifold.volume) == pytest.approx(UNIFORM[name], abs=1e-6)
    cells = Histogram.of(manifold, uniform_marks(manifold, n), n).at(2)
    assert cells.volumes().sum() == pytest.approx(manifold.volume, rel=1e-9)
    assert stats.chisquare(cells.counts, n * cells.volumes() / manifold.volume).pvalue > 1e-3


@pytest.mark.parametrize("shape", KERNELS)
@pytest.mark.parametrize("name", NAMES)
def test_kernels_integrate_to_one(name, shape):
    manifold = manifold_named(name)
    marks = uniform_marks(manifold, 200_000)
    kernel = Kernel(manifold, 0.8 * manifold.injectivity_radius, shape)
    values = kernel(manifold.distance(marks, marks[0])) * manifold.volume
    assert abs(values.mean() - 1) < 4 * stats.sem(values)


@settings(max_examples=60, deadline=None)
@given(st.sampled_from(NAMES), st.sampled_from(KERNELS), st.floats(0.01, 0.99), st.integers(2, 90))
def test_compiled_sums_match_the_definition(name, shape, share, count):
    manifold = manifold_named(name, 1 + count % 3, 5.0 if name == "torus" else None)
    kernel = Kernel(manifold, share * manifold.injectivity_radius, shape)
    marks = uniform_marks(manifold, count, count)
    expected = kernel(manifold.distance(marks[:, None], marks)).mean(1)
    np.testing.assert_allclose(Pool(kernel, marks).density(marks), expected, rtol=1e-8)


@settings(max_examples=30, deadline=None)
@given(st.sampled_from(NAMES), st.integers(0, 3000), st.sampled_from([None, 1e4]))
def test_histograms_add_up_however_they_are_cut(name, cut, kappa):
    manifold = manifold_named(name)
    law = "uniform" if kappa is None else "von_mises" if name == "torus" else "watson"
    uniforms = np.random.default_rng(cut).random((3000, manifold.coordinates))
    marks = MarkLaw(manifold, law, kappa, None).sample(uniforms)
    whole, first, second = (
        Histogram.of(manifold, m, 3000) for m in (marks, *np.split(marks, [cut]))
    )
    added = first + second
    assert added.level == whole.level
    np.testing.assert_array_equal([added.keys, added.counts], [whole.keys, whole.counts])


def test_euler_angles_are_bunge_and_distances_are_misorientations():
    angles = np.random.default_rng(0).random((50, 3)) * [360, 180, 360]
    rotation, peer = manifold_named("rotation"), Rotation.from_euler("ZXZ", angles, degrees=True)
    marks = Marks(rotation, ("a", "b", "c"), degrees=True).convert(angles)
    np.testing.assert_allclose(np.abs((marks[:, [1, 2, 3, 0]] * peer.as_quat()).sum(1)), 1)
    turns = (peer[1:] * peer[0].inv()).magnitude()
    np.testing.assert_allclose(rotation.distance(marks[1:], marks[0]), turns)


@pytest.mark.parametrize("kappa", [1, 2, 5, 10, 50])
def test_true_entropies_match_closed_forms(kappa):
    def entropy(name, law, kappa):
        return MarkLaw(manifold_named(name), law, kappa, None).entropy()

    mises = math.log(math.tau * special.i0(kappa)) - kappa * special.i1(kappa) / special.i0(kappa)
    fisher = math.log(4 * math.pi * math.sinh(kappa) / kappa) + 1 - kappa / math.tanh(kappa)
    assert entropy("circle", "von_mises", kappa) == pytest.approx(mises)
    assert entropy("torus", "von_mises", kappa) == pytest.approx(2 * mises)
    assert entropy("axis2", "watson", 2 * kappa) == pytest.approx(mises - math.log(2))
    assert entropy("sphere", "von_mises_fisher", kappa) == pytest.approx(fisher)
    for name, size in (("axis3", 3), ("rotation", 4)):
        for k in (kappa, -kappa):
            mass = special.hyp1f1(0.5, size / 2, k)
            mean = k * special.hyp1f1(1.5, size / 2 + 1, k) / (size * mass)
            expected = UNIFORM[name] + math.log(mass) - mean
            assert entropy(name, "watson", k) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("law", "kappa", "power"), [("von_mises_fisher", 3, 1), ("watson", -4, 2)])
def test_samples_follow_their_law_about_any_mean(law, kappa, power):
    uniforms = np.random.default_rng(1).random((20_000, 3))
    marks = MarkLaw(manifold_named("sphere"), law, kappa, [-2, 1, 2]).sample(uniforms)
    t = np.linspace(-1, 1, 2001)
    cdf = integrate.cumulative_trapezoid(np.exp(kappa * t**power), initial=0)
    assert (
        stats.kstest(marks @ [-2, 1, 2] / 3, lambda c: np.interp(c, t, cdf / cdf[-1])).pvalue > 0.01
    )
    np.testing.assert_allclose(np.linalg.norm(marks, axis=1), 1)


def test_automatic_bandwidth_is_the_median_distance_to_a_neighbour():
    sphere = manifold_named("sphere")
    marks = uniform_marks(sphere, 100)
    fifteenth = np.sort(np.arccos(np.clip(marks @ marks.T, -1, 1)))[:, 15]
    assert automatic_bandwidth(sphere, marks, 100) == pytest.approx(np.median(fifteenth))
    assert automatic_bandwidth(sphere, marks, 3) == 1.4


def test_holm_steps_down():
    np.testing.assert_allclose(
        adjust(np.array([0.04, 0.01, 0.03, 0.5]), "holm"), [0.09, 0.04, 0.09, 0.5]
    )


@pytest.mark.parametrize("law", [stats.norm(), stats.gamma(4)])
def test_continued_tails_do_not_overstate_significance(law):
    drawn = law.ppf((np.arange(2000) + 0.5) / 2000)
    chances = np.array([0.3, 0.02, 1e-3, 1e-4, 1e-6])
    ratios = upper_tail(drawn, law.isf(chances)) / chances
    assert (ratios > 0.95).all()
    assert (ratios[:4] < 3).all()
