"""Results in their other forms: files, tables, plots, notebooks and reports."""

import json
import os
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from PIL import Image

import vanhove as vh
from masks import blobs, with_holes
from support import assert_same_result, run, unavailable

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
    dataset = result.to_xarray()
    assert dataset.covariance_x.sel(part="se", covariance_x_at=2) == curve.se[1]
    assert dataset.boundary_density.units == f"1/{HOSTILE}"


def test_a_plot_goes_on_the_given_axis(result):
    ax = Figure().add_subplot()
    assert result.plot("covariance_x", ax=ax) is ax.figure
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), result["covariance_x"].value)
    assert len(result.plot().axes) == 4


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
