"""Points by box and by tile, against brute force."""

import numpy as np
import pandas as pd
import pytest
import shapely
import zarr
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree

import vanhove as vh
from support import assert_same_result, assert_tiling_invariant
from vanhove.readers.geometry import points as point_readers
from vanhove.readers.tables import batches
from vanhove_tiling import sorting


class Neighbours:
    """Ordered pairs within a distance, a unit volume: a user's statistic of points."""

    def __init__(self, reach):
        self.reach, self.most_seen = reach, 0

    def halo(self, window):
        return self.reach

    def measure(self, tile):
        xyz = tile.points.xyz
        self.most_seen = max(self.most_seen, len(xyz))
        near = cKDTree(xyz).query_ball_point(xyz[: tile.owned], self.reach, return_length=True)
        return {"pairs": tile.sum(near.astype(int) - 1), "volume": tile.volume}

    def finish(self, blocks):
        return {"pairs": blocks.estimate(lambda sums: sums["pairs"] / sums["volume"])}


def clustered(count, seed=0):
    rng = np.random.default_rng(seed)
    return np.vstack([rng.random((count // 10, 2)), 0.3 + 1e-3 * rng.random((count, 2))])


@given(st.integers(2, 3), st.integers(0, 2**32), st.sampled_from([1.0, 2.0, 2.5, 7.0]))
def test_lattice_points_on_every_edge_have_one_owner(ndim, seed, tile):
    xyz = np.random.default_rng(seed).integers(0, 7, (60, ndim)) + 1e7
    result = vh.measure(xyz, Neighbours(2.0), window=[1e7, 1e7 + 6] * ndim, tile=tile, workers=1)
    tree = cKDTree(xyz)
    assert result.counts["points"] == 60
    assert result["pairs"].value * 6**ndim == pytest.approx(tree.count_neighbors(tree, 2.0) - 60)


def test_tiling_changes_nothing_in_a_polygon():
    window = shapely.box(0, 0, 1, 1) - shapely.Point(0.5, 0.4).buffer(0.2)
    source = vh.open(np.random.default_rng(0).random((500, 2)), window=window, outside="drop")
    assert_tiling_invariant(
        lambda tile: vh.measure(source, Neighbours(0.1), tile=tile), [0.07, 0.6]
    )


def test_a_dense_cluster_splits_its_tile():
    source = vh.open(clustered(100_000), window=(0, 1, 0, 1))
    statistic = Neighbours(1e-6)
    frugal = vh.measure(source, statistic, memory="2MB", workers=1)
    assert statistic.most_seen < 50_000
    assert_same_result(frugal, vh.measure(source, Neighbours(1e-6)))


def test_a_cluster_within_the_halo_is_refused():
    with pytest.raises(vh.InputError, match="raise --memory"):
        vh.measure(clustered(50_000), Neighbours(0.1), window=(0, 1, 0, 1), memory="1MB")


def test_a_file_larger_than_memory_is_sorted_out_of_core(tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ROWS", 7000)
    monkeypatch.setattr(point_readers, "IN_MEMORY", 10_000)
    monkeypatch.setattr(sorting, "SORTED_AT_ONCE", 20_000)
    xyz = np.vstack([clustered(50_000), np.full((45_000, 2), 0.5)])  # coincident ones too
    table = pd.DataFrame({"x": xyz[:, 0], "y": xyz[:, 1], "h": np.arange(len(xyz)) / 3})
    table.to_parquet(tmp_path / "points.parquet")

    source = vh.open(tmp_path / "points.parquet", window=(0, 1, 0, 1))

    assert source.describe()["format"] == "tile store"
    pd.testing.assert_frame_equal(source.to_pandas(), table)
    found = source.read((0.3, 0.3), (0.3005, 0.6))
    inside = ((xyz >= (0.3, 0.3)) & (xyz <= (0.3005, 0.6))).all(1)
    np.testing.assert_array_equal(np.sort(found.rows), np.flatnonzero(inside))


def test_a_store_keeps_rows_marks_and_window(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).random((40_000, 3)), columns=["x", "y", "h"])
    table.loc[4, "h"] = np.nan
    window = shapely.Point(0.5, 0.5).buffer(0.8)
    stored = vh.tile(table, tmp_path / "points.zarr", window=window)

    pd.testing.assert_frame_equal(stored.to_pandas(), table)
    assert stored.window.polygon.equals(window)
    with pytest.raises(vh.InputError, match="row 5"):
        stored.require("h")
    plain = zarr.open_group(tmp_path / "points.zarr", mode="r")
    assert plain["index"][:, 0].sum() == 40_000
    assert plain["leaves"][:, 1].sum() == pytest.approx(table.x.sum())

    (tmp_path / "points.zarr/leaves/c/1/0/0").unlink()
    with pytest.raises(vh.InputError, match="is missing"):
        vh.open(tmp_path / "points.zarr").to_pandas()


def test_a_store_of_no_points(tmp_path):
    stored = vh.tile(np.zeros((0, 2)), tmp_path / "none.zarr", window=(0, 1, 0, 1))
    assert stored.to_pandas().shape == (0, 2)
