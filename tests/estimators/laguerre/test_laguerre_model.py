import pickle

import numpy as np
import pytest
from scipy import stats

import vanhove as vh

UNIFORM = {"law": "uniform", "low": -1, "high": 1}


def test_weights_follow_a_table_with_an_atom_and_a_gap():
    law = {"law": "table", "values": [0, 1, 2, 4], "cdf": [0.25, 0.5, 0.5, 1]}
    model = vh.models.Laguerre(2, law)
    h = model.sample((100, 100), seed=1).to_pandas()["h"]
    z, expected = np.array([-0.1, 0, 0.5, 1.5, 3, 4]), np.array([0, 0.25, 0.375, 0.5, 0.75, 1])
    np.testing.assert_allclose(model.distribution(z), 2 * expected)
    counts = np.array([(h <= each).sum() for each in z])
    assert (np.abs(counts - 2e4 * expected) <= 3.5 * np.sqrt(2e4 * expected)).all()


def test_a_larger_window_extends_a_realisation():
    model = vh.models.Laguerre(1, UNIFORM)
    small = pickle.loads(pickle.dumps(model.sample((20, 10), seed=4))).to_pandas()
    large = model.sample((40, 40), seed=4).to_pandas().query("x <= 20 and y <= 10")
    np.testing.assert_array_equal(small.sort_values("x"), large.sort_values("x"))
    assert stats.kstest(small["h"], stats.uniform(-1, 2).cdf).pvalue > 0.001
    assert not model.sample((20, 10), seed=4, replicate=1).to_pandas().equals(small)


def test_a_section_has_every_generator_whose_cell_meets_the_plane():
    model = vh.models.Laguerre(1, UNIFORM, section=True)
    section = model.sample((30, 30), seed=2).to_pandas()
    above = vh.models.Laguerre(1, UNIFORM).sample((30, 30, 6), seed=2).to_pandas()
    lifted = above["h"] + above["z"] ** 2
    kept = above["x"].isin(section["x"])
    np.testing.assert_allclose(section.set_index("x").loc[above["x"][kept], "h"], lifted[kept])
    found = vh.cells(section, window=[0, 30, 0, 30])
    assert found["h"][found["extreme"]].max() < lifted[~kept].min() - 1


@pytest.mark.parametrize(
    ("h", "words"),
    [
        ("heavy", "finite number"),
        ({"law": "gamma"}, "Unknown law"),
        ({"law": "uniform", "low": 0}, "lacks high"),
        ({"law": "uniform", "low": 0, "high": 1, "mean": 1}, "Unknown key"),
        ({"law": "uniform", "low": 1, "high": 0}, "low to high"),
        ({"law": "atoms", "values": [1, 2], "shares": [1]}, "one for each"),
        ({"law": "atoms", "values": [1, 2], "shares": [1, 1]}, "add up to 2"),
        ({"law": "atoms", "values": [1, 2], "shares": [2, -1]}, "negative"),
    ],
)
def test_bad_laws_are_refused(h, words):
    with pytest.raises(vh.InputError, match=words):
        vh.models.Laguerre(1, h)
