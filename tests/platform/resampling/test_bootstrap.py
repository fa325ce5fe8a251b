import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_array_equal

import vanhove as vh
from support import assert_same_result
from vanhove.engine.clusters import local_client
from vanhove.engine.core import Engine
from vanhove.resampling import runner
from vanhove.resampling.stage import Stage

MODEL = vh.models.Boolean(0.01, 4)
MASK = MODEL.sample((200, 150), seed=1)


def holed():
    pixels = MODEL.sample((200, 150), seed=2).to_numpy().astype(np.uint8)
    pixels[20:90, 30:77] = 9
    return pixels


def test_replicates_depend_on_the_seed_alone_and_more_extend_fewer(monkeypatch):
    def values(count=20, seed=3, **options):
        found = vh.bootstrap(
            holed(),
            "boundary_density",
            model=MODEL,
            replicates=count,
            nodata=9,
            seed=seed,
            **options,
        )
        return found.replicates["boundary_density"]

    expected = values(workers=1)
    assert len(set(expected)) == 20
    assert not set(values(seed=4)) & set(expected)
    assert_array_equal(values(40, tile=37, workers=3)[:20], expected)
    with local_client(1) as client:
        assert_array_equal(values(client=client), expected)
    monkeypatch.setattr(runner, "_HUGE", 0)
    assert_array_equal(values(tile=90), expected)


def test_the_data_are_not_among_their_replicates():
    found = vh.bootstrap(MASK, "volume_fraction", model=MODEL, replicates=5, seed=1, tile=64)
    own = MODEL.sample((200, 150), seed=1, replicate=0).to_numpy().mean()
    assert found["volume_fraction"].value == own
    assert own not in found.replicates["volume_fraction"]


@pytest.mark.parametrize("size", [None, 300])
@pytest.mark.parametrize("lazy", [False, True])
def test_replicates_have_the_holes_and_pixels_of_the_data(size, lazy, monkeypatch):
    if lazy:
        monkeypatch.setattr("vanhove.resampling.stage._HELD_PIXELS", 0)
    source = vh.open(holed(), nodata=9, pixel_size=(2, 3))
    stage = Stage.of(Engine(), source, size)
    seen = stage.observe(MODEL, 5, 6)
    rows, columns = seen.window.shape
    assert (rows, columns) == ((150, 200) if size is None else (100, 150))
    whole = MODEL.sample((2 * columns, 3 * rows), 5, pixel_size=(2, 3), replicate=6).to_numpy()
    part = stage.mask.to_numpy()
    parts = np.lib.stride_tricks.sliding_window_view(holed(), part.shape)
    (valid,) = (each != 9 for row in parts for each in row if ((each == 1) == part).all())
    assert not valid.all()
    assert_array_equal(seen.to_numpy(), whole & valid)
    assert vh.measure(seen, "volume_fraction", tile=70).counts["pixels"] == valid.sum()
    assert stage.volume_ratio == pytest.approx(valid.sum() / (holed() != 9).sum())


def test_errors_agree_between_blocks_the_model_and_a_smaller_window():
    mask, count = MODEL.sample((900, 900), seed=3), 150
    found = [
        vh.bootstrap(mask, "volume_fraction", replicates=count, **options)["volume_fraction"].se
        for options in ({"model": MODEL}, {"model": MODEL, "replicate_size": 300}, {})
    ]
    assert found[1] == pytest.approx(found[0], rel=3 / count**0.5)
    assert found[2] == pytest.approx(found[0], rel=3 * (1 / count + 1 / 72) ** 0.5)


class Noise:
    """A user's model, which knows nothing of sources or replicates."""

    def sample(self, size, seed):
        return np.random.default_rng(seed).random((int(size[1]), int(size[0]))) < 0.3


def test_a_users_model_and_function_with_failures():
    def share(source):
        pixels = source.to_numpy()
        if pixels[0, 0] and pixels.shape == (30, 40) and source is not data:
            raise ZeroDivisionError("corner")
        return {"share": pixels.mean()}

    data = vh.open(Noise().sample((40, 30), 0))
    found = vh.bootstrap(data, fit=share, model=Noise(), replicates=200)
    failed = found.details["bootstrap"]["failed"]
    assert failed == 200 - len(found.replicates["share"])
    assert abs(failed - 60) < 3 * 42**0.5
    assert f"{failed} of 200 replicates failed" in found.warnings[0]
    assert "ZeroDivisionError: corner" in found.warnings[0]
    assert found["share"].se == pytest.approx((0.21 / 1200) ** 0.5, rel=3 / 280**0.5)


def test_points_are_replicated_in_their_polygon():
    class Uniform:
        def sample(self, size, seed):
            return pd.DataFrame(
                np.random.default_rng(seed).random((400, 2)) * size, columns=[*"xy"]
            )

    window = shapely.Polygon([(10, 20), (12, 20), (10, 22)])
    points = Uniform().sample((2, 2), 0) + np.array([10, 20])
    for model in (Uniform(), vh.models.Poisson(100), vh.models.Laguerre(100)):
        found = vh.bootstrap(
            points, "intensity", model=model, replicates=30, window=window, outside="drop"
        )
        assert found.replicates["intensity"].mean() == pytest.approx(100, abs=3 * (50 / 30) ** 0.5)


def test_clustered_points_leave_the_poisson_envelope():
    points = vh.models.Thomas(10, 0.03, 10).sample((1, 1), seed=1)
    found = vh.bootstrap(points, "L", model=vh.models.Poisson(100), replicates=39, rmax=0.1)
    assert found.details["envelope"]["p_value"] == 1 / 40
    assert "The model is rejected" in found.warnings[0]
    assert (found["L"].value > found["L"].band[1]).any()


def test_the_block_bootstrap_ignores_tiling_and_gives_a_band():
    whole, tiled = (
        vh.bootstrap(holed(), "covariance", rmax=8, nodata=9, tile=t) for t in (999, 41)
    )
    assert_same_result(tiled, whole)
    assert (whole["covariance"].band[1] > whole["covariance"].ci[1]).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"replicates": 10**9}, "limit"),
        ({"replicates": 1}, "at least 2"),
        ({"model": 3}, "not a model"),
        ({"model": vh.models.Poisson(1)}, "gives points"),
        ({"replicate_size": 50}, "block bootstrap"),
        ({"fit": "bolean"}, "boolean"),
        ({"fit": "boolean", "stats": "all"}, "either"),
        ({"settings": {"output": "a.tif"}}, "Unknown setting"),
        ({"block": 500}, "too few blocks"),
        ({"model": MODEL, "replicates": 10**6, "rmax": 50}, "would take"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(vh.InputError, match=words):
        vh.bootstrap(MASK, **options)
