"""Tables of cells: their order, formats and memory, and bad generators."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import vanhove as vh
from support import run_json
from vanhove.writers import ordering
from vanhove_tiling import point_leaves
from vanhove_tiling.point_leaves import LeafPoints

BOX = [0, 30, 0, 30]
MODEL = vh.models.Laguerre(1, {"law": "uniform", "low": 0, "high": 1})


@pytest.fixture
def table():
    return MODEL.sample((30, 30)).to_pandas().sample(frac=1, random_state=0, ignore_index=True)


@pytest.mark.parametrize("suffix", [".parquet", ".csv", ".gpkg"])
def test_rows_come_back_in_input_order_through_scratch_files(table, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(ordering, "ROWS_AT_ONCE", 100)
    output = tmp_path / f"cells{suffix}"
    written = vh.cells(table, output, window=BOX, tile=7, memory=200_000).to_pandas()
    np.testing.assert_array_equal(written[["x", "y", "h"]], table)
    np.testing.assert_array_equal(written["row"], np.arange(len(table)) + 1)
    expected = vh.cells(table, window=BOX).to_pandas()
    pd.testing.assert_frame_equal(written[expected.columns], expected, atol=1e-12)
    assert (written["volume"][~written["extreme"]] == 0).sum() > 50
    assert list(tmp_path.iterdir()) == [output]
    with pytest.raises(vh.InputError, match="overwrite"):
        vh.cells(table, output, window=BOX)


def test_simulated_rows_do_not_depend_on_the_tiling(tmp_path, monkeypatch):
    monkeypatch.setattr(ordering, "ROWS_AT_ONCE", 100)
    sample = MODEL.sample((30, 30))
    written = vh.cells(sample, tmp_path / "cells.parquet", tile=8).to_pandas()
    pd.testing.assert_frame_equal(written, vh.cells(sample).to_pandas(), atol=1e-12)


def test_polygons_tile_a_window_with_a_hole(table, tmp_path):
    window = shapely.box(0, 0, 30, 30) - shapely.Point(15, 15).buffer(6)
    options = {"window": window, "outside": "drop", "crs": "EPSG:32633"}
    found = vh.cells(table, tmp_path / "cells.gpkg", picture=tmp_path / "cells.png", **options)
    layer = geopandas.read_file(tmp_path / "cells.gpkg")
    inside = shapely.contains_xy(window, table["x"], table["y"])
    np.testing.assert_array_equal(layer["row"] - 1, np.flatnonzero(inside))
    assert "left out" in found.warnings[0]
    assert layer.crs.to_epsg() == 32633
    assert layer.is_valid.all()
    np.testing.assert_allclose(layer.area, layer["volume"], atol=1e-11)
    assert shapely.union_all(layer.geometry, grid_size=1e-9).area == pytest.approx(window.area)
    holds = shapely.intersects_xy(layer.geometry, layer["x"], layer["y"])
    np.testing.assert_array_equal(holds, layer["own_cell"])
    assert (tmp_path / "cells.png").read_bytes().startswith(b"\x89PNG")


def test_a_dense_cluster_beside_a_void_is_read_in_bounded_parts(monkeypatch):
    monkeypatch.setattr(point_leaves, "LEAF_POINTS", 512)
    rng = np.random.default_rng(0)
    xy = np.vstack([rng.normal(50, 0.1, (60_000, 2)), rng.uniform(0, 100, (50, 2))])
    whole, sizes, read = vh.cells(xy, window=[0, 100] * 2), [], LeafPoints.read

    def watched(self, lo, hi):
        points = read(self, lo, hi)
        sizes.append(len(points))
        return points

    monkeypatch.setattr(LeafPoints, "read", watched)
    found = vh.cells(xy, window=[0, 100] * 2, memory="2MB")
    assert max(sizes) < 10_000
    np.testing.assert_allclose(found["volume"], whole["volume"], rtol=1e-7)


def test_duplicates_keep_their_rows_and_are_named(table):
    copies = table.iloc[[0, 1, 2]].assign(h=table["h"][:3] + np.array([0, 0.5, -0.5]))
    both, n = pd.concat([table, copies]), len(table)
    kept = vh.cells(pd.concat([table.drop(2), copies[2:]]), window=BOX)
    found = vh.cells(both, window=BOX, tile=9)
    assert found["volume"][[2, n, n + 1]].tolist() == [0, 0, 0]
    np.testing.assert_allclose(np.delete(found["volume"], [2, n, n + 1]), kept["volume"])
    for result in (found, vh.fit.laguerre(both, window=BOX, tile=9)):
        assert any(f"rows 3, {n + 1}, {n + 2})" in warning for warning in result.warnings)


@pytest.mark.parametrize("function", [vh.cells, vh.fit.laguerre])
@pytest.mark.parametrize(
    ("name", "column", "value"),
    [
        ("h", "x", np.nan),
        ("h", "h", np.nan),
        ("h", "y", 31),
        ("h", "h", 1e200),
        ("radius", "h", -1),
    ],
)
def test_bad_rows_are_named(table, function, name, column, value):
    table.loc[6, column] = value
    with pytest.raises(vh.InputError, match="row 7"):
        function(table.rename(columns={"h": name}), window=BOX)


def test_other_columns_are_kept_and_are_not_taken_for_weights(table):
    found = vh.cells(table.rename(columns={"h": "volume"}), window=BOX)
    np.testing.assert_array_equal(found["input_volume"], table["h"])
    assert found["extreme"].all()
    assert "all weights are equal" in found.warnings[0]


def test_requests_that_cannot_be_met_are_refused(table, tmp_path):
    space, fit = MODEL.sample((5, 5, 5)), vh.fit.laguerre
    for attempt, words in [
        (lambda: vh.cells(table.assign(radius=1), window=BOX), "both h and radius"),
        (lambda: vh.cells(np.eye(5, dtype=bool)), "not a set of points"),
        (lambda: vh.cells(space, tmp_path / "a.gpkg"), "planar"),
        (lambda: vh.cells(table, tmp_path / "a.csv", polygons=True), "gpkg"),
        (lambda: vh.cells(MODEL.sample((1e4, 1e4))), "Give an output"),
        (lambda: vh.cells(MODEL.sample((1e3, 1e3)), picture=tmp_path / "a.png"), "at most"),
        (lambda: vh.cells(MODEL.sample((1e-3, 1e-3))), "no generator"),
        (lambda: fit(MODEL.sample((1e6, 1e6))), "limit"),
        (lambda: fit(MODEL.sample((3, 3))), "too small to erode"),
        (lambda: fit(table, window=BOX, margin=15), "too small to erode"),
        (lambda: fit(table, window=BOX, margin=14.999), "nothing to fit"),
        (lambda: fit(table, window=BOX, margin=-1), "0 or more"),
        (lambda: fit(table, window=BOX, zmax=1), "only to a section"),
        (lambda: fit(space, section=True), "planar"),
    ]:
        with pytest.raises(vh.InputError, match=words):
            attempt()
    assert not list(tmp_path.iterdir())


def test_a_cluster_gives_the_same_rows_and_fit(table):
    from distributed import Client

    options = {"window": BOX, "tile": 11}
    with Client(
        processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as client:
        rows, fit = (f(table, client=client, **options) for f in (vh.cells, vh.fit.laguerre))
    pd.testing.assert_frame_equal(rows.to_pandas(), vh.cells(table, **options).to_pandas())
    np.testing.assert_allclose(fit["F"].value, vh.fit.laguerre(table, **options)["F"].value)


def test_a_checkpoint_serves_a_second_run(table, tmp_path):
    options = {"window": BOX, "tile": 10}
    rows = [vh.cells(table, polygons=True, checkpoint=tmp_path / "a", **options) for _ in range(2)]
    assert [each.run["tiles_reused"] for each in rows] == [0, 9]
    pd.testing.assert_frame_equal(rows[0].to_pandas(), rows[1].to_pandas())
    fits = [vh.fit.laguerre(table, bootstrap=3, checkpoint=tmp_path / "b", **options) for _ in "ab"]
    assert (fits[1].run["tiles_reused"], fits[1].run["replicates_reused"]) == (9, 3)
    np.testing.assert_array_equal(fits[0]["F"].band, fits[1]["F"].band)


def test_commands(tmp_path):
    model, points, output = (tmp_path / name for name in ("model.toml", "in.csv", "out.parquet"))
    model.write_text(
        'model = "laguerre"\nsize = [40, 40]\nintensity = 1\nsection = true\n'
        'h = { law = "uniform", low = -1, high = 0 }\n'
    )
    vh.simulate(model, points)
    summary = run_json("cells", points, "-o", output, "--window", "0,40,0,40")
    assert len(pd.read_parquet(output)) == len(pd.read_csv(points)) == summary["counts"]["points"]
    assert summary["cells"]["volume"] == pytest.approx(1600)
    fit = run_json(
        "fit", "laguerre", model, "--section", "--at", "-0.5,0", "--margin", 4, "--bootstrap", 2
    )
    assert {"G", "F", "V", "F_volume", "H"} <= fit["curves"].keys()
    assert (fit["curves"]["H"]["x"], fit["margin"]) == ([-0.5, 0], 4)
    assert len(fit["curves"]["H"]["band"]) == 2
