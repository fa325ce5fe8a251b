"""The command line on masks, run as a user would, and the reference files."""

import subprocess
import sys

import numpy as np
import pytest
import rasterio
import tifffile
from skimage.measure import euler_number

import vanhove as vh
from masks import blobs, write_geotiff
from support import ROOT, assert_refused, assert_same_result, reference, run, run_json

MODEL = 'model = "boolean"\nsize = [300, 200]\nseed = 1\nintensity = 0.004\nradius = 6\n'


@pytest.mark.parametrize(
    ("name", "count"), [("coarse", 10_011), ("medium", 64_499), ("fine", 601_525)]
)
def test_heather(name, count):
    path = reference(f"masks/heather_{name}.png")
    result = vh.measure(path)
    assert result.counts["foreground"] == count
    with rasterio.open(path) as image:
        assert result["euler_number"].value == euler_number(image.read(1))
    assert vh.fit.boolean(path)["intensity"].value > 0


def test_new_guinea():
    path = reference("masks/newguinea_landcover_2015.tif")
    stats = "volume_fraction,covariance_x"
    found = run_json("measure", path, "--phase", 2, "--stats", stats, "--at", "300,3000")
    assert found["counts"] == {"pixels": 9_358_246, "foreground": 8_122_776}
    assert found["window"]["volume"] == pytest.approx(9_358_246 * 300**2)
    pairs = [7_924_767 / 9_341_789, 7_476_996 / 9_206_728]
    assert found["curves"]["covariance_x"]["value"] == pytest.approx(pairs, rel=1e-12)


def test_berea():
    result = vh.measure(reference("volumes/berea_400.tif"), "volume_fraction,euler_number", phase=0)
    assert result["volume_fraction"].value == pytest.approx(0.19645303125, rel=1e-14)
    assert result["euler_number"].value == -4393


def test_a_resolution_in_inches_is_not_believed():
    source = vh.open(reference("volumes/fiberform_100_grey.tif"), threshold=90)
    assert source.window.unit == "px"
    assert "'inch'" in source.warnings[0]


def test_sea_that_is_nodata_can_be_background():
    path = reference("masks/guadeloupe_fcc123.tif")
    land, everything = (
        vh.measure(path, "volume_fraction", phase=3, nodata=n) for n in (None, "none")
    )
    assert land.counts["foreground"] == everything.counts["foreground"]
    assert land.counts["pixels"] < everything.counts["pixels"] == 2934 * 3186


@pytest.mark.parametrize(
    ("size", "suffixes"),
    [((300, 200), (".zarr", ".tif", ".npy", ".png")), ((70, 40, 30), (".zarr", ".tif", ".npy"))],
)
def test_what_is_simulated_reads_back_as_the_model(tmp_path, size, suffixes):
    mask = vh.models.Boolean(2e-3, 5).sample(size, 1, pixel_size=0.5, unit="mm")
    for suffix in suffixes:
        written = vh.simulate(mask, tmp_path / f"mask{suffix}")
        np.testing.assert_array_equal(written.to_numpy(), mask.to_numpy())
        if suffix in (".zarr", ".tif"):
            assert (written.window.spacing, written.window.unit) == (mask.window.spacing, "mm")
        with pytest.raises(vh.InputError, match="--overwrite"):
            vh.simulate(mask, tmp_path / f"mask{suffix}")


def test_a_model_file_through_every_command(tmp_path):
    (tmp_path / "model.toml").write_text(MODEL)
    expected = vh.fit.boolean(vh.models.Boolean(0.004, 6).sample((300, 200), 7))
    assert run_json("info", tmp_path / "model.toml")["window"]["shape"] == [300, 200]
    run_json("simulate", tmp_path / "model.toml", "--seed", 7, "-o", tmp_path / "mask.tif")
    assert run_json("tile", tmp_path / "mask.tif", "-o", tmp_path / "mask.zarr", "--tile", 64)[
        "tile"
    ] == [64, 64]
    done = run("fit", "boolean", tmp_path / "mask.zarr", "--json", "--progress")
    (tmp_path / "fit.json").write_text(done.stdout)
    assert_same_result(vh.load(tmp_path / "fit.json"), expected)
    assert "100%" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("measure lost.tif", ["lost.tif does not exist", "Check the path"]),
        ("measure cut.tif", ["cut.tif", "truncated"]),
        ("fit boolean grey.tif", ["more than two values", "--threshold"]),
        ("measure mask.tif --stats covarance", ["Did you mean 'covariance'"]),
        ("measure mask.tif --phaze 1", ["--phase"]),
        ("measure mask.tif --phase one", ["Give numbers"]),
        ("measure mask.tif --report mask.tif", ["End it in .html"]),
        ("fit boolean mask.tif --bootstrap 1000000000", ["bootstrap", "1,000,000,000"]),
    ],
)
def test_bad_input_exits_2_with_cause_and_cure(tmp_path, arguments, words):
    whole = write_geotiff(tmp_path / "mask.tif", blobs((200, 200)).view(np.uint8)).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[:20_000])
    tifffile.imwrite(tmp_path / "grey.tif", np.arange(400, dtype=np.uint16).reshape(20, 20))
    assert_refused(run(*arguments.split(), cwd=tmp_path), *words)


def test_help_loads_nothing_heavy():
    done = run("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "dask", "pandas"}
    assert all(command in done.stdout for command in ("measure", "fit", "tile", "demo", "study"))


def test_the_demo_finds_the_truth():
    found = run_json("demo", "--size", 6000)
    assert found["run"]["cluster"] == "local"
    assert len(found["truth"]) > 5
    for name, truth in found["truth"].items():
        estimate = found["estimates"][name]
        assert estimate["value"] == pytest.approx(truth, abs=4 * estimate["se"])


def test_the_standard_library_is_not_shadowed():
    assert not (ROOT / "platform/__init__.py").exists()
    assert hasattr(sys.modules["platform"], "python_version")


def test_every_public_name_exists_and_is_documented():
    for module in (vh, vh.fit, vh.models):
        assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    # To numba, code with no file is like code in a read-only install with no writable home.
    program = "from vanhove_tiling.jit import kernel\nprint(kernel(lambda n: n + 1)(41))"
    done = subprocess.run(
        [sys.executable, "-"], input=program, capture_output=True, text=True, cwd=tmp_path
    )
    assert done.stdout == "42\n", done.stderr
