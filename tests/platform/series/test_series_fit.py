"""Fits to tables of counts: published values, a peer, simulations, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_ljungbox

import vanhove as vh
from support import assert_refused, reference, run, run_json

REGRESSION = {"count_lags": 0, "intensity_lags": 0}


def simulated(seed, length, beta0=3.66, beta1=0.65, alpha1=-0.5, grain=0.005, spread=0.0):
    """Germs that drive the feedback, each hidden with the chance that a point is covered."""
    rng = np.random.default_rng(seed)
    x, rows = rng.normal(0.5, 0.2, length), []
    nu = (beta0 + 0.25) / (1 - beta1 - alpha1)
    germs = np.exp(nu)
    for t in range(length):
        nu = beta0 + beta1 * np.log1p(germs) + alpha1 * nu + 0.5 * x[t]
        germs = rng.poisson(np.exp(nu) * (rng.gamma(1 / spread, spread) if spread else 1))
        covered = -np.expm1(-grain * germs)
        rows.append((2001 + t, rng.binomial(germs, 1 - covered), covered, x[t]))
    return pd.DataFrame(rows, columns=["year", "tangent_points", "coverage", "x"])


def beetles(**options):
    return vh.fit.series(reference("series/beetle_counts.csv"), until=2009, **options)


def warned(fit, *words):
    return any(all(word in warning for word in words) for warning in fit.warnings)


def test_reference_regression_and_radius_from_the_command():
    table = reference("series/beetle_counts.csv")
    lags = ["--count-lags", 0, "--intensity-lags", 0]
    found = run_json("fit", "series", table, "--covariates", table, "--until", 2009, *lags)
    beta0, eta = (found["estimates"][name] for name in ("beta0", "eta_precipitation"))
    assert [beta0["value"], beta0["se"]] == pytest.approx([7.1897925, 0.1674583], abs=5e-8)
    assert [eta["value"], eta["se"]] == pytest.approx([-0.00158800, 0.00027809], abs=5e-9)
    assert found["estimates"]["forecast"]["value"] == pytest.approx(476.054, abs=5e-4)
    assert found["estimates"]["radius"]["value"] == pytest.approx(0.0185644, abs=5e-8)
    assert_refused(run("fit", "series", table, "--until", 2003), "too short")


@pytest.mark.parametrize(
    ("method", "suffix", "values", "errors"),
    [
        ("I", "", [6.5499817, 0.1147018, -0.0017403], [0.267774, 0.03445781, 0.000211]),
        ("II", ".tangent", [5.1505975, 0.2460171, -0.0014981], [0.3845394, 0.0451076, 0.000283]),
    ],
)
def test_fits_e_and_f_of_table_30(method, suffix, values, errors):
    fit = beetles(method=method, count_lags=0, regressors="precipitation")
    found = [fit[name + suffix] for name in ("beta0", "alpha1", "eta_precipitation")]
    assert [e.value for e in found] == pytest.approx(values, rel=0.003)
    assert [e.se for e in found] == pytest.approx(errors, rel=0.015)
    assert warned(fit, f"Method {method}", "hidden")


@pytest.mark.parametrize(
    ("method", "regressors", "height"),
    [
        ("I", "precipitation", -38.952),
        ("II", "precipitation", -36.908),
        ("I", None, -68.873),
        ("II", None, -54.057),
    ],
)
def test_peaks_on_the_stability_bound_are_found_and_flagged(method, regressors, height):
    fit = beetles(method=method, regressors=regressors)
    assert fit.details["log_likelihood"] == pytest.approx(height, abs=1e-3)
    assert warned(fit, "stability bound")
    assert not fit["beta1"].reliable


def test_method_two_transforms_back():
    fit = beetles(method="II", count_lags=0, regressors="precipitation")
    c = np.pi * fit["radius"].value ** 2
    assert fit["beta0"].value == pytest.approx((fit["beta0.tangent"].value + c) / (1 - c))
    intensity = fit["forecast"].value
    assert intensity * np.exp(-c * intensity) == pytest.approx(fit["forecast.tangent"].value)


def test_regression_equals_a_poisson_glm_with_an_offset():
    table = simulated(1, 80, 4.4, 0, 0).assign(area=np.linspace(1, 1.05, 80))
    table = table.assign(trend=table["year"]).drop(index=[5, 6])
    fit = vh.fit.series(table, regressors=["x", "trend"], **REGRESSION)
    offset = np.log(table["area"] * (1 - table["coverage"]))
    design = sm.add_constant(table[["x", "trend"]])
    peer = sm.GLM(table["tangent_points"], design, sm.families.Poisson(), offset=offset).fit(
        tol=1e-13
    )
    found = [fit[name] for name in ("beta0", "eta_x", "eta_trend")]
    np.testing.assert_allclose([e.value for e in found], peer.params, rtol=1e-7)
    np.testing.assert_allclose([e.se for e in found], peer.bse, rtol=1e-6)
    assert fit.details["aic"] == pytest.approx(peer.aic)
    assert fit.details["dispersion"] == pytest.approx(peer.pearson_chi2 / peer.df_resid)
    check = acorr_ljungbox(peer.resid_pearson, lags=[10])
    assert fit.details["ljung_box_p"] == pytest.approx(check["lb_pvalue"].item())


def test_lags_of_counts_alone_equal_a_glm_on_lagged_counts():
    table = simulated(2, 120)
    z = np.log1p(table["tangent_points"] / (1 - table["coverage"]))
    design = np.column_stack([np.ones(120), *(z.shift(i, fill_value=np.log(91)) for i in (1, 3))])
    offset = np.log1p(-table["coverage"])
    peer = sm.GLM(table["tangent_points"], design, sm.families.Poisson(), offset=offset).fit()
    fit = vh.fit.series(table, count_lags=[1, 3], intensity_lags=0, initial=90)
    found = [fit[name].value for name in ("beta0", "beta1", "beta3")]
    np.testing.assert_allclose(found, peer.params, rtol=1e-6)
    assert warned(fit, "Unused", "--regressors x")


def test_the_unit_of_area_moves_only_the_intercept():
    table = simulated(3, 200)
    one, other = (vh.fit.series(table.assign(area=a), regressors="x") for a in (1, 1e6))
    for name in ("beta1", "alpha1", "eta_x", "forecast_germs", "forecast_coverage"):
        assert other[name].value == pytest.approx(one[name].value, rel=1e-6)
    shift = (1 - one["alpha1"].value) * np.log(1e6)
    assert other["beta0"].value == pytest.approx(one["beta0"].value - shift)
    assert other["radius"].value == pytest.approx(1e3 * one["radius"].value)


def test_bootstrap_and_calibration_undo_the_bias_of_hidden_germs():
    table = simulated(4, 6000)
    fit = vh.fit.series(table, regressors="x", bootstrap=12)
    assert fit["beta1"].reliable
    assert fit["beta1"].se < 0.04
    assert abs(fit["beta1"].value - 0.65) < 3 * fit["beta1"].se
    assert fit["beta1.uncorrected"].value < 0.45
    assert vh.fit.series(table, regressors="x", method="calibrated")["beta1"].value > 0.5


def test_robust_intervals_cover_when_counts_are_overdispersed():
    tables = [simulated(seed, 40, 4.4, 0, 0, spread=0.1) for seed in range(100)]
    fits = [vh.fit.series(table, regressors="x", **REGRESSION) for table in tables]
    assert all(warned(fit, "overdispersed", "robust") for fit in fits)
    # Three standard errors below 95%. Poisson errors would cover about 60%.
    assert np.mean([fit["eta_x"].ci[0] < 0.5 < fit["eta_x"].ci[1] for fit in fits]) > 0.885


def test_prediction_intervals_cover_the_future():
    hits = []
    for seed in range(120):
        table = simulated(seed, 83)
        fit = vh.fit.series(table, regressors="x", until=2080, steps=3)
        coverage = table["coverage"][80:].to_numpy()
        future = {"coverage_ahead": coverage, "germs_ahead": np.round(-np.log1p(-coverage) / 0.005)}
        hits.append([(fit[k].ci[0] <= v) & (v <= fit[k].ci[1]) for k, v in future.items()])
    assert fit["germs_ahead"].x.tolist() == [2081, 2082, 2083]
    assert np.mean(hits, axis=0).min() > 0.89  # three standard errors below 95%
    assert np.mean(hits) < 0.99


def test_a_missing_year_and_a_full_frame_are_bridged_alike():
    table = simulated(5, 60)
    full = table.copy()
    full.loc[20, ["tangent_points", "coverage"]] = 0, 1.0
    fits = [vh.fit.series(t, covariates=table[["year", "x"]]) for t in (table.drop(index=20), full)]
    assert warned(fits[0], "2021", "missing")
    assert warned(fits[1], "2021", "full")
    assert fits[0]["beta1"].value == pytest.approx(fits[1]["beta1"].value)
    assert fits[0].counts["frames"] == 59
    assert len(fits[0]["intensity"].x) == 60
    assert warned(fits[0], "2061", "draws them from the past")


def test_covariates_are_matched_by_time_and_not_by_row():
    table = simulated(6, 40)
    dated = pd.DataFrame({"Date": [f"{year}-07-01" for year in table["year"]], "X": table["x"]})
    shuffled = vh.fit.series(table.sample(frac=1, random_state=0), covariates=dated[::-1])
    assert shuffled["eta_x"].value == vh.fit.series(table, regressors="x")["eta_x"].value


TABLE = simulated(7, 12)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE[:4], {}, "too short"),
        (TABLE[:0], {}, "too short"),
        (TABLE, {"covariates": TABLE[["year", "x"]].drop(index=3)}, "line up.*time 2004"),
        (TABLE, {"covariates": {"time": range(12), "x": range(12)}}, "runs from 0 to 11"),
        (TABLE, {"covariates": TABLE[["x"]]}, "no time or year column"),
        (TABLE.drop(index=3), {"regressors": "x"}, "time 2004"),
        (TABLE.assign(x=1), {"regressors": "x"}, "x is constant"),
        (TABLE.assign(y=2 * TABLE["x"] + 1), {"regressors": "x,y"}, "y is a linear function of x"),
        (TABLE.assign(x="wet"), {"regressors": "x"}, "not a number in rows 1, 2"),
        (TABLE.assign(year=2001), {}, "2001 more than once"),
        (TABLE.assign(year=np.arange(12) ** 1.5), {}, "not evenly spaced"),
        (TABLE.assign(coverage=40), {}, "from 0 to 1"),
        (TABLE.assign(tangent_points=-1), {}, "at least 0"),
        (TABLE.assign(tangent_points=0), {}, "No frame shows"),
        (TABLE.drop(columns="coverage"), {}, "needs tangent_points and coverage"),
        (TABLE, {"count_lags": 0}, "cannot be estimated"),
        (TABLE, {"method": "ofset"}, "Did you mean 'offset'"),
        (TABLE, {"method": "I", "bootstrap": 50}, "does not apply"),
        (TABLE, {"phase": 1}, "does not apply"),
    ],
)
def test_bad_input_is_refused_by_name(table, options, message):
    with pytest.raises(vh.InputError, match=message):
        vh.fit.series(table, **options)


def test_germs_alone_give_a_fit_without_a_radius():
    fit = vh.fit.series({"germs": TABLE["tangent_points"]}, **REGRESSION)
    assert fit["forecast"].value == pytest.approx(TABLE["tangent_points"].mean())
    assert fit.to_dict()["estimates"]["radius"]["value"] is None
    assert len(fit.plot().axes) == 3


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    text = TABLE.rename(columns={"tangent_points": "Tangent Points"}).to_csv(index=False)
    (path := tmp_path / "counts.csv").write_text(text.replace("\n", ",\n"))
    found, expected = (vh.fit.series(table, covariates=table) for table in (path, TABLE))
    assert found.to_dict()["estimates"] == expected.to_dict()["estimates"]


def test_the_row_labels_that_pandas_saves_are_no_covariate(tmp_path):
    TABLE.to_csv(tmp_path / "counts.csv")
    found, expected = (vh.fit.series(t, covariates=t) for t in (tmp_path / "counts.csv", TABLE))
    assert list(found) == list(expected)


def test_na_is_a_blank(tmp_path):
    gapped = TABLE.assign(tangent_points=TABLE.tangent_points.mask(TABLE.index == 5))
    gapped.to_csv(tmp_path / "counts.csv", index=False, na_rep="NA")
    found, expected = (vh.fit.series(table) for table in (tmp_path / "counts.csv", gapped))
    assert found["beta1"].value == pytest.approx(expected["beta1"].value)
