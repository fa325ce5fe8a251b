import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import vanhove as vh
from support import assert_refused, run, run_json

MODEL = vh.models.Boolean(0.02, 3)


def integral_of_covariance(intensity, radius):
    def excess(r):
        u = r / (2 * radius)
        overlap = 2 * radius**2 * (np.arccos(u) - u * np.sqrt(1 - u * u))
        return 2 * np.pi * r * np.expm1(intensity * overlap)

    return np.exp(-2 * intensity * np.pi * radius**2) * quad(excess, 0, 2 * radius)[0]


def test_the_volume_fraction_has_the_rate_and_variance_of_theory():
    count = 300
    found = vh.study(MODEL, "volume_fraction", sizes=[256, 64, 128], replicates=count)
    rate, variance = found["volume_fraction.rate"], found["volume_fraction.asymptotic_variance"]
    assert rate.se < 0.025
    assert rate.value == pytest.approx(-0.5, abs=3 * rate.se)
    assert variance.value == pytest.approx(integral_of_covariance(0.02, 3), abs=3 * variance.se)
    table = found.to_pandas()
    assert table["volume"].tolist() == [64**2, 128**2, 256**2]
    assert (table["bias"].abs() < 3 * table["bias_se"]).all()
    assert (table["coverage"] - 0.95).abs().max() < 3 * (0.05 * 0.95 / count) ** 0.5


def test_windows_are_nested_in_the_models_own_replicates():
    found = vh.study(MODEL, "volume_fraction", sizes=[(30, 20), 50], replicates=4, seed=7, tile=16)
    masks = np.array([MODEL.sample((50, 50), 7, replicate=i).to_numpy() for i in range(4)])
    shares = np.array([masks[:, :20, :30].mean((1, 2)), masks.mean((1, 2))])
    table = found.to_pandas()
    np.testing.assert_allclose(table["mean"], shares.mean(1))
    np.testing.assert_allclose(table["variance"], shares.var(1, ddof=1))


def test_curves_of_points_are_judged_against_a_given_truth():
    truth = {"K": lambda r: np.pi * r**2}
    found = vh.study(
        vh.models.Poisson(200), "K", sizes=[1, 2], rmax=0.1, replicates=20, truth=truth
    )
    last = found.to_pandas().iloc[-1]
    assert last["truth"] == pytest.approx(np.pi / 100)
    assert abs(last["bias"]) < 3.5 * last["bias_se"]


@pytest.mark.parametrize(
    ("model", "options", "name"),
    [
        (
            MODEL,
            {"fit": "boolean", "sizes": [60, 120], "sampling": {"exact": True}},
            "intensity.lowest",
        ),
        (vh.models.Thomas(10, 0.05, 10), {"fit": "thomas", "sizes": [1, 2]}, "sigma.K"),
        (
            vh.models.Laguerre(1, {"law": "uniform", "low": 0, "high": 1}),
            {"fit": "laguerre", "sizes": [30, 60], "at": [0.5]},
            "F",
        ),
    ],
)
def test_fits_of_other_subjects_find_their_truth(model, options, name):
    table = vh.study(model, replicates=4, **options).to_pandas()
    row = table[table["name"] == name].iloc[-1]
    assert row["mean"] == pytest.approx(row["truth"], rel=0.25)


def test_sub_windows_of_data_are_measured_from_the_blocks():
    pixels = MODEL.sample((512, 512), seed=1).to_numpy()
    found = vh.study(pixels, "volume_fraction", sizes=[256, 512], precision=0.01)
    table = found.to_pandas()
    assert table["value"].tolist() == [pixels[128:384, 128:384].mean(), pixels.mean()]
    needed = found["volume_fraction.representative_volume"]
    share = MODEL.truth()["volume_fraction"]
    assert needed.ci[0] < integral_of_covariance(0.02, 3) * (196 / share) ** 2 < needed.ci[1]
    assert found["volume_fraction.representative_side"].value == pytest.approx(needed.value**0.5)


def test_the_command_writes_its_table_and_plot(tmp_path):
    model, table, plot = (tmp_path / name for name in ("m.toml", "t.parquet", "p.png"))
    model.write_text('model = "boolean"\nsize = [128, 128]\nintensity = 0.02\nradius = 3\n')
    arguments = "study", model, "--replicates", 5, "--set", "connectivity=4", "-o", table
    found = run_json(*arguments, "--sizes", "32,64x48", "--picture", plot)
    written = pd.read_parquet(table)
    assert written["size"][:2].tolist() == ["32 x 32", "64 x 48"]
    assert written["mean"].tolist() == [row["mean"] for row in found["table"]]
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert_refused(run(*arguments), "--overwrite")


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (MODEL, {}, "needs sizes"),
        (MODEL, {"sizes": [9], "precision": 0.1}, "observed data"),
        (MODEL, {"sizes": [9], "stats": "volume"}, "volume_fraction"),
        (MODEL, {"sizes": [9], "truth": {"volume": 1}}, "Unknown name"),
        (MODEL, {"sizes": [-9]}, "above 0"),
        (MODEL, {"sizes": [9], "replicates": 10**9}, "limit"),
        (np.eye(64, dtype=bool), {"replicates": 9}, "give a model"),
        (np.eye(64, dtype=bool), {"sizes": [99]}, "larger than the window"),
    ],
)
def test_bad_input_is_refused(data, options, words):
    with pytest.raises(vh.InputError, match=words):
        vh.study(data, **options)
