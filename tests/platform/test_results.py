"""Results in their other forms: files, tables, plots, notebooks and reports."""

import json
import os
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import vanhove as vh
from masks import blobs, with_holes, write_geotiff
from support import assert_same_result, run, unavailable
from vanhove.results.places import draw_local
from vanhove.results.thumbnail import draw_thumbnail

HOSTILE = "<img src=x onerror=document.title='run'>$\\frac{$"


@pytest.fixture(scope="module")
def result():
    return vh.measure(with_holes(blobs((120, 160))), at=[0, 2, 500], nodata=255, unit=HOSTILE)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_saved_result_loads_whole(result, tmp_path):
    result.save(tmp_path / "result.json")
    loaded = vh.load(tmp_path / "result.json")
    assert_same_result(loaded, result)
    assert loaded.to_dict() == result.to_dict()
    np.testing.assert_array_equal(loaded["volume_fraction"].local, result["volume_fraction"].local)
    with pytest.raises(vh.InputError, match="--overwrite"):
        result.save(tmp_path / "result.json")


DISCS = vh.models.Boolean(0.004, 6)
WITH_ROWS = {
    "cells": lambda: vh.cells(np.random.default_rng(0).random((30, 2)), polygons=True),
    "study": lambda: vh.study(DISCS, "volume_fraction", sizes=[32, 64], replicates=4),
    "bootstrap": lambda: vh.bootstrap(blobs((200, 200)), "volume_fraction", replicates=20),
}


@pytest.mark.parametrize("name", WITH_ROWS)
def test_rows_and_replicates_are_saved_too(tmp_path, name):
    made = WITH_ROWS[name]()
    made.save(tmp_path / "result.json")
    loaded = vh.load(tmp_path / "result.json")
    pd.testing.assert_frame_equal(loaded.to_pandas(), made.to_pandas())
    xr.testing.assert_identical(loaded.to_xarray(), made.to_xarray())
    np.testing.assert_equal(loaded.replicates, made.replicates)
    loaded.report(tmp_path / "report.html")
    assert f"vanhove.{name}(" in Page((tmp_path / "report.html").read_text()).text


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": 2}', "Upgrade"), ('{"format": 1', "not a whole"), ("[]", "not a whole")],
)
def test_other_files_do_not_load(tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(vh.InputError, match=message):
        vh.load(tmp_path / "result.json")


def test_json_pandas_and_xarray_agree(result):
    curve, printed = result["covariance_x"], json.loads(result.to_json())["curves"]["covariance_x"]
    assert printed["value"] == [*curve.value[:2], None]
    table = result.to_pandas().set_index("name")
    np.testing.assert_array_equal(table.loc["covariance_x", "ci_high"], curve.ci[1])
    assert table.loc["volume_fraction", "se"] == result["volume_fraction"].se
    assert table.loc["volume_fraction", "reliable"] == result["volume_fraction"].reliable
    dataset = result.to_xarray()
    assert dataset.covariance_x.sel(part="se", covariance_x_at=2) == curve.se[1]
    assert dataset.boundary_density.units == f"1/{HOSTILE}"


def test_a_plot_goes_on_the_given_axis(result):
    ax = Figure().add_subplot()
    assert result.plot("covariance_x", ax=ax) is ax.figure
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), result["covariance_x"].value)
    assert len(result.plot().axes) == 4
    assert len(result.plot(ax=Figure().add_subplot()).axes[0].lines) == 3  # the covariances


def test_a_users_text_stays_text(result, tmp_path):
    result.report(tmp_path / "report.html")
    report, notebook = Page((tmp_path / "report.html").read_text()), Page(result._repr_html_())
    assert HOSTILE in report.text
    assert HOSTILE in notebook.text
    assert not notebook.sources
    assert len(report.sources) >= 9  # the data, four panels of curves and the maps
    assert all(source.startswith("data:image/png") for source in report.sources)


@pytest.mark.parametrize(
    ("data", "caption"),
    [
        (blobs((30, 40, 50)), "in plane 15 of 30"),
        (np.random.default_rng(0).random((200, 2)), "The points"),
        (shapely.linestrings(np.random.default_rng(0).random((50, 2, 2))), "The lines"),
    ],
    ids=["volume", "points", "lines"],
)
def test_every_kind_of_data_has_a_thumbnail(tmp_path, data, caption):
    vh.measure(data).report(tmp_path / "report.html")
    assert caption in Page((tmp_path / "report.html").read_text()).text


def test_a_report_from_python_has_its_call_and_the_fitted_model(tmp_path):
    fit = vh.fit.boolean(DISCS.sample((600, 500), seed=12), tile=256)
    data, model = fit.plot("contact_distribution").axes[0].lines
    np.testing.assert_allclose(data.get_ydata(), model.get_ydata(), atol=0.03)
    fit.report(tmp_path / "report.html")
    text = Page((tmp_path / "report.html").read_text()).text
    assert all(words in text for words in ("vanhove.fit.boolean(<", "tile=256)", "seed12"))


def test_pictures_lie_in_the_datas_coordinates(tmp_path):
    source = vh.open(write_geotiff(tmp_path / "map.tif", blobs((64, 96)).astype(np.uint8)))
    thumbnail, blocks = Figure().subplots(2)
    draw_thumbnail(source, thumbnail)
    draw_local(vh.measure(source, block=16), "volume_fraction", blocks)
    for ax in (thumbnail, blocks):
        assert (*ax.get_xlim(), *ax.get_ylim()) == (500_000, 502_880, 3_998_080, 4_000_000)


def test_an_image_with_many_values_can_be_described(tmp_path):
    np.save(tmp_path / "classes.npy", np.arange(100).reshape(10, 10))
    assert run("info", "classes.npy", "--report", "info.html", cwd=tmp_path).returncode == 0
    assert "with --phase" in Page((tmp_path / "info.html").read_text()).text


def test_a_report_shows_in_a_browser(tmp_path):
    browser = shutil.which("chromium") or unavailable("Chromium is not installed")
    name = "<script>document.write('ran'+'sacked')<b>.toml"
    (tmp_path / name).write_text(
        'model = "boolean"\nsize = [400, 300]\nseed = 4711\nintensity = 0.004\nradius = 6\n'
    )
    done = run("measure", name, "--rmax", 8, "--report", "report.html", cwd=tmp_path)
    assert done.stderr.endswith(f"Report: {tmp_path / 'report.html'}\n")

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        *quiet,
    ]
    flags += [f"--user-data-dir={tmp_path}/profile", *["--no-sandbox"] * (os.geteuid() == 0)]
    outputs = ["--dump-dom", f"--screenshot={tmp_path}/page.png", "--window-size=1100,900"]
    command = [browser, *flags, *outputs, (tmp_path / "report.html").as_uri()]
    page = Page(
        subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    )

    assert not page.tags & {"script", "b"}
    for words in (
        "<script>",
        "--rmax 8",
        "seed4711",
        f"vanhove {vh.__version__}",
        "volume_fraction",
    ):
        assert words in page.text
    pixels = np.asarray(Image.open(tmp_path / "page.png").convert("RGB"))
    assert (pixels == (0x1F, 0x4E, 0x6B)).all(-1).sum() > 5000  # the thumbnail's ink
