import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vanhove as vh
from vanhove.models import DPP, Poisson, Thomas
from vanhove_estimators.points.dpp import _kept_waves, alpha_max

LAZY = [Poisson(2), Poisson(lambda x, y: 3 * np.exp(-x / 9), maximum=3), Thomas(0.2, 0.4, 9)]


def rows(xyz):
    return sorted(map(tuple, xyz))


@given(st.sampled_from(LAZY), st.floats(-2, 9), st.floats(0, 9))
def test_any_box_of_any_window_shows_one_realisation(model, start, side):
    small, large = (model.sample((n, n), seed=3) for n in (10, 20))
    whole = large.read((0, 0), (10, 10))
    lo, hi = (start, 1), (start + side, 1 + side)
    assert rows(small.read(lo, hi).xyz) == rows(whole[whole.in_box(lo, hi)].xyz)


@pytest.mark.parametrize("model", [*LAZY, DPP(2, 0.3)])
def test_seeds_and_replicates_differ(model):
    draws = [model.sample((6, 6), s, replicate=r).to_pandas() for s, r in [(0, 0), (0, 1), (1, 0)]]
    assert len({tuple(table.x) for table in draws}) == 3
    assert model.sample((6, 6)).to_pandas().equals(draws[0])


def test_poisson_follows_a_function_and_a_map():
    x = Poisson(lambda x, y: 40000 * np.exp(-3 * x)).sample((1, 1)).to_pandas().x
    expected = -np.diff(40000 / 3 * np.exp(-3 * np.linspace(0, 1, 5)))
    assert (np.abs(np.histogram(x, 4, (0, 1))[0] - expected) < 4 * np.sqrt(expected)).all()
    pixels = np.array([[0, 1000, 2000], [3000, 4000, 500]])
    table = Poisson(pixels).sample((3, 2)).to_pandas()
    counts = np.histogram2d(table.y, table.x, (2, 3), [(0, 2), (0, 3)])[0]
    assert (np.abs(counts - pixels) <= 4 * np.sqrt(pixels)).all()


@pytest.mark.parametrize("size", [(200, 200), (35, 35, 35)])
def test_thomas_has_its_k_function(size):
    from scipy.stats import chi2

    r, ndim = np.array([0.3, 0.8, 2]), len(size)
    found = vh.measure(Thomas(0.2, 0.4, 5).sample(size, seed=1), "intensity,K", at=r)
    ball = np.pi * r**2 if ndim == 2 else 4 / 3 * np.pi * r**3
    expected = ball + chi2.cdf(r**2 / (2 * 0.4**2), ndim) / 0.2
    assert (np.abs(found["K"].value - expected) < 4 * found["K"].se).all()
    assert abs(found["intensity"].value - 1) < 4 * found["intensity"].se


@pytest.mark.parametrize("ndim", [2, 3])
def test_dpp_has_its_intensity_and_repulsion(ndim):
    from scipy.spatial.distance import pdist
    from scipy.stats import chi2

    alpha, count = alpha_max(60, ndim), 100
    r = alpha * np.array([0.6, 1, 2])
    samples = [DPP(60, alpha).sample((1,) * ndim, replicate=i).to_pandas() for i in range(count)]
    sizes = np.array([len(table) for table in samples])
    assert abs(sizes.mean() - 60) < 4 * sizes.std() / np.sqrt(count)
    assert sizes.var() < 0.9 * 60

    def k_of(xyz):
        overlap = np.prod([1 - pdist(xyz[:, [axis]]) for axis in range(ndim)], axis=0)
        return 2 * (pdist(xyz) <= r[:, None]) @ (1 / overlap) / 60**2

    k = np.array([k_of(table.to_numpy()) for table in samples])
    ball = np.pi * r**2 if ndim == 2 else 4 / 3 * np.pi * r**3
    expected = ball - (np.pi * alpha**2 / 2) ** (ndim / 2) * chi2.cdf(4 * (r / alpha) ** 2, ndim)
    assert (np.abs(k.mean(0) - expected) < 4 * k.std(0) / np.sqrt(count)).all()


def test_dpp_follows_its_trend():
    model, count = DPP(20, 0.03, slopes=(2, 0)), 40
    x = np.concatenate([model.sample((1, 1), replicate=i).to_pandas().x for i in range(count)])
    expected = count * np.diff(10 * np.exp(2 * np.linspace(0, 1, 4)))
    assert (np.abs(np.histogram(x, 3, (0, 1))[0] - expected) < 4 * np.sqrt(expected)).all()


def test_a_spectrum_too_wide_to_list_has_the_right_size_and_spread():
    waves = _kept_waves(20000, 0.002, np.ones(2), np.random.default_rng(0))
    assert abs(len(waves) - 20000) < 4 * np.sqrt(20000)
    assert waves.std() == pytest.approx(1 / (np.sqrt(2) * np.pi * 0.002), rel=4 / np.sqrt(80000))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Poisson(0), "above 0"),
        (lambda: Poisson([[1, -1]]), "at least 0"),
        (lambda: Poisson([[1], [1, 2]]), "equal length"),
        (lambda: Poisson(1, maximum=2), "Leave it out"),
        (lambda: Poisson([[1, 2]]).sample((1, 1, 1)), "3 axes"),
        (lambda: Poisson(1e9).sample((1e9, 1e9)), "limit"),
        (lambda: Poisson(lambda x, y: 99 * x, maximum=50).sample((1, 1)).to_pandas(), "maximum"),
        (lambda: Thomas(1, 1, 1e9), "at most"),
        (lambda: Thomas(1, 1e6, 1).sample((1, 1)), "same unit"),
        (lambda: DPP(100, 0.06).sample((1, 1)), "at most 0.0564"),
        (lambda: DPP(100, 0.01).sample((10, 10)), "limit is 4,000"),
        (lambda: DPP(100, 0.01, slopes=[1]).sample((1, 1)), "each of the 2 axes"),
    ],
)
def test_bad_models_are_refused(make, words):
    with pytest.raises(vh.InputError, match=words):
        make()
