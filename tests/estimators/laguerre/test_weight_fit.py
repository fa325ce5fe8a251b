"""The estimators against the paper's formulas as printed, and against the models that they fit."""

from functools import partial

import numpy as np
import pytest
import shapely
from scipy.spatial import ConvexHull

import vanhove as vh
from support import assert_tiling_invariant, reference
from vanhove_estimators.laguerre import inversion, levels, survey
from voro import voro_volumes

UNIFORM = {"law": "uniform", "low": 0, "high": 1}
ATOMS = vh.models.Laguerre(1, {"law": "atoms", "values": [1, 8, 10], "shares": [0.01, 0.04, 0.95]})


def generators(side, ndim=2, seed=0, **model):
    return vh.models.Laguerre(1, UNIFORM, **model).sample((side,) * ndim, seed).to_pandas()


def first_by_formula(h, own, ndim):
    jumps, ball = np.zeros(len(h)), np.pi * (ndim + 1) / 3
    for i in range(len(h)):
        jumps[i] = own[i] * np.exp(ball * (h[i] - h[:i]) ** (ndim / 2) @ jumps[:i])
    return jumps


def second_by_formula(h, first, v):
    f = first.cumsum()
    covered = np.exp(-np.pi * np.maximum(h[:, None] - h, 0) @ first)
    steps = np.append(np.diff(h), np.inf)
    m = h[0] + (covered * (1 - np.exp(-np.pi * f * steps)) / (np.pi * f)).sum()
    second = [v[0] / (np.pi * (m - h[0]))]
    for i in range(1, len(h)):
        rest = np.exp(-np.pi * np.dot(second, np.diff(h[: i + 1])))
        second.append(second[-1] * (v[i] - 1 + rest) / (v[i - 1] - 1 + rest))
    return m, second


def assert_near(found, truth, errors=3.5):
    assert (np.abs(found.value - truth) <= errors * found.se).all(), (found, truth)


@pytest.mark.parametrize(("ndim", "side"), [(2, 30), (3, 10)])
def test_estimators_follow_the_printed_formulas(ndim, side):
    table = generators(side, ndim).sort_values("h")
    xyz, h = table.to_numpy()[:, :ndim], table["h"].to_numpy()
    counted = (np.abs(xyz - side / 2) <= side / 2 - 3).all(1)
    own = (np.square(xyz[:, None] - xyz).sum(2) + h >= h[:, None]).all(1)[counted]
    own = own / (side - 6) ** ndim
    fit = vh.fit.laguerre(table, window=[0, side] * ndim, margin=3, at=h[counted])
    first = first_by_formula(h[counted], own, ndim)
    np.testing.assert_allclose(fit["G"].value, own.cumsum(), rtol=1e-12)
    np.testing.assert_allclose(fit["F"].value, first.cumsum(), rtol=1e-10)
    assert ("V" in fit.curves) == (ndim == 2)
    if ndim == 2:
        assert own[0] > 0
        v = voro_volumes(xyz, h, [0, side] * 2)[counted].cumsum()
        m, second = second_by_formula(h[counted], first, v / v[-1])
        np.testing.assert_allclose(fit["V"].value, v / v[-1], rtol=1e-10)
        np.testing.assert_allclose(fit["F_volume"].value, second, rtol=1e-8)
        assert fit["m"].value == pytest.approx(m, rel=1e-10)


def test_atoms_give_the_reference_values():
    fit = vh.fit.laguerre(ATOMS.sample((300, 300), seed=1))
    assert fit["F"].x.tolist() == [1, 8, 10]
    assert fit["F"].model == pytest.approx([0.01, 0.05, 1])
    assert_near(fit["F"], [0.01, 0.05, 1])
    assert_near(fit["F_volume"], [0.01, 0.05, 1])
    assert_near(fit["own_cell_intensity"], 0.5990067)
    assert_near(fit["m"], 8.8478511)
    assert not fit.warnings


@pytest.mark.parametrize("size", [(200, 200), (36, 36, 36)])
def test_a_tabulated_law_of_negative_weights_is_recovered(size):
    law = {"law": "table", "values": [-3, -2.8, -2.5], "cdf": [0, 0.2, 1]}
    fit = vh.fit.laguerre(
        vh.models.Laguerre(1.5, law).sample(size, seed=2), at=[-4, -2.9, -2.65, 0], bandwidth=0.08
    )
    assert_near(fit["F"], [0, 0.15, 0.9, 1.5])
    assert_near(fit["f"], [0, 1.5, 4, 0])
    if len(size) == 2:
        assert_near(fit["f_volume"], [0, 1.5, 4, 0])


def test_intervals_cover():
    """At P_n = 5000. With 150 runs a coverage of 95% has a standard error of 1.8%."""
    samples = (ATOMS.sample((115.4, 115.4), seed=3, replicate=run) for run in range(150))
    curves = [vh.fit.laguerre(sample, margin=12)["F"] for sample in samples]
    covered = np.mean([(f.ci[0] <= f.model) & (f.model <= f.ci[1]) for f in curves], 0)
    assert (covered > 0.95 - 3 * 0.018).all()
    spread = np.std([f.value for f in curves], 0) / np.mean([f.se for f in curves], 0)
    assert spread == pytest.approx(1, abs=3 / (2 * 150) ** 0.5)


def test_a_section_gives_the_spatial_law():
    z = np.array([0.2, 0.4, 0.6, 0.8])
    sample = vh.models.Laguerre(1, UNIFORM, section=True).sample((150, 150), seed=1)
    fit = vh.fit.laguerre(sample, section=True, at=z)
    np.testing.assert_allclose(fit["F"].model, 4 / 3 * z**1.5)
    assert_near(fit["F"], 4 / 3 * z**1.5)
    assert_near(fit["H"], z)
    assert fit["H"].se.max() < 0.02
    assert "intensity" not in fit.estimates


def test_isotonic_estimate_is_the_slope_of_the_convex_minorant():
    rng = np.random.default_rng(0)
    h, jumps = np.sort(rng.random(40)) ** (2 / 3), rng.random(40) / 15
    u = 2 / np.pi * np.sqrt(np.maximum(h[:, None] - h, 0)) @ jumps
    corners = np.sort(ConvexHull(np.column_stack([[*h, h[0]], [*u, 1e9]])).vertices)[:-1]
    slopes = np.diff(u[corners]) / np.diff(h[corners])
    wide = np.diff(h[corners]) > 0.05
    middles = ((h[corners][1:] + h[corners][:-1]) / 2)[wide]
    found = inversion.isotonic_section(jumps[None], h, 0 * h, (h[0], h[-1]), middles)
    assert wide.sum() > 2
    np.testing.assert_allclose(found[0], slopes[wide], rtol=0.02)


def test_second_estimator_ends_where_the_printed_one_falls():
    h, first = np.array([1.0, 8, 10]), np.array([0.01, 0.04, 0.95])
    shares = np.array([0.3, 0.5, 0.2])
    printed = second_by_formula(h, first, shares.cumsum())[1]
    assert printed[2] > printed[1]
    shares = np.array([0.1, 0.1, 0.8])
    printed = second_by_formula(h, first, shares.cumsum())[1]
    jumps = inversion.second_estimator(shares[None], h, inversion.mean_power(first[None], h))[0]
    assert printed[2] < printed[1]
    np.testing.assert_allclose(jumps.cumsum(), [*printed[:2], np.nan])


def test_a_breakdown_is_reported():
    samples = (ATOMS.sample((45, 45), replicate=run) for run in range(200))
    fits = (vh.fit.laguerre(sample, margin=12) for sample in samples)
    fit = next(fit for fit in fits if "F_volume_ends" in fit.details)
    assert fit.details["F_volume_ends"] == 10
    assert np.isnan(fit["F_volume"].value[-1])
    assert np.isfinite(fit["F"].value).all()
    assert any("broken down" in warning for warning in fit.warnings)


@pytest.mark.parametrize(("ndim", "side"), [(2, 65), (3, 16)])
def test_binning_errs_less_than_is_stated(ndim, side, monkeypatch):
    table, at = generators(side, ndim), [0.3, 0.77, 1]
    fit = partial(vh.fit.laguerre, table, window=[0, side] * ndim, at=at, block=side / 4)
    binned = fit()
    for module in (levels, survey):
        monkeypatch.setattr(module, "KNOWN_WEIGHTS", 10**4)
    exact = fit()
    assert (binned.details["binned"], exact.details["binned"]) == (True, False)
    np.testing.assert_allclose(binned["G"].value, exact["G"].value, rtol=1e-12)
    for name, stated in binned.details["binning_error"].items():
        assert 0 < np.abs(binned[name].value / exact[name].value - 1).max() < stated < 1e-3


def test_radii_and_shifted_weights_give_the_same_law():
    table, window = generators(40), [0, 40, 0, 40]
    plain = vh.fit.laguerre(table, window=window)
    radii = table[["x", "y"]].assign(radius=np.sqrt(2 - table["h"]))
    shifted = vh.fit.laguerre(radii, window=window)
    np.testing.assert_allclose(shifted["F"].x, plain["F"].x - 2)
    for name in ("F", "F_volume", "f"):
        np.testing.assert_allclose(shifted[name].value, plain[name].value, rtol=1e-9)


def test_equal_weights_give_the_intensity():
    fit = vh.fit.laguerre(vh.models.Laguerre(2).sample((30, 30)))
    intensity = fit.counts["counted"] / fit.details["eroded"]["volume"]
    for name in ("G", "F", "F_volume"):
        assert fit[name].value == pytest.approx([intensity])


HOLED = shapely.Polygon([(0, 0), (60, 0), (60, 45), (30, 60), (0, 60)]) - shapely.box(20, 9, 33, 30)


@pytest.mark.parametrize(
    ("ndim", "side", "window", "section"),
    [(2, 60, HOLED, False), (2, 24, [0, 24] * 2, True), (3, 14, [0, 14] * 3, False)],
)
def test_tiling_changes_nothing(ndim, side, window, section):
    table = generators(side, ndim, section=section)
    options = {"window": window, "outside": "drop", "at": [0.1, 0.5, 0.9], "block": side / 8}
    fit = partial(vh.fit.laguerre, table, section=section, **options)
    whole = assert_tiling_invariant(fit, [side / 2.3, 2.9 if side < 60 else 9])
    assert whole.details["margin"] > 0
    assert whole.counts["uncertain"] == 0


def test_a_model_and_its_table_give_one_fit():
    sample = vh.models.Laguerre(1, UNIFORM).sample((60, 60))
    direct, read = vh.fit.laguerre(sample), vh.fit.laguerre(sample.to_pandas(), window=[0, 60] * 2)
    np.testing.assert_array_equal(direct["F"].x, read["F"].x)
    np.testing.assert_allclose(direct["F_volume"].se, read["F_volume"].se, rtol=1e-9)


@pytest.mark.parametrize(("ndim", "side", "void"), [(2, 50, 0), (2, 110, 22), (3, 14, 0)])
def test_unseen_generators_cannot_matter_inside_the_margin(ndim, side, void):
    table = generators(side + 10, ndim)
    xyz = table.to_numpy()[:, :ndim]
    centre = np.full(ndim, side / 2 + 5)
    table = table[np.linalg.norm(xyz - [void + 3, *centre[1:]], axis=1) >= void]
    options = {"at": [0.2, 0.6, 1], "block": side}
    seen = vh.fit.laguerre(table, window=[5, side + 5] * ndim, outside="drop", **options)
    margin = seen.details["margin"]
    known = vh.fit.laguerre(table, window=[0, side + 10] * ndim, margin=margin + 5, **options)
    assert margin > 1.9 * void
    for name in {"G", "V"} & seen.curves.keys():
        np.testing.assert_allclose(seen[name].value, known[name].value, rtol=1e-11)
    narrow = vh.fit.laguerre(
        table, window=[5, side + 5] * ndim, outside="drop", margin=0.65 * margin, **options
    )
    assert any("could change the cells" in warning for warning in narrow.warnings)


def test_seitl_file_is_fitted():
    path, window = reference("points/seitl_datacon_Lag.txt"), [30, 70, 30, 70, 0, 85]
    fit = vh.fit.laguerre(path, columns="id,x,y,z,radius", window=window)
    assert 0 < fit.details["margin"] <= 1.01 * np.loadtxt(path)[:, 4].max()
    assert (fit["F"].value >= fit["G"].value).all()
    assert fit["F"].x.max() <= 0
