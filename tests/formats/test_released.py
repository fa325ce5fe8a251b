"""What a release has stored opens whole. A numbered folder holds that format, and is frozen."""

from pathlib import Path

import numpy as np
import shapely

import vanhove as vh

FIRST = Path(__file__).parent / "1"

ROWS, COLUMNS = np.indices((20, 70))
MASK = np.where((ROWS < 3) & (COLUMNS > 60), 9, (ROWS // 3 + COLUMNS // 5) % 2)
POINTS = {"x": [1.5, 0.25, 3.0], "y": [2.0, 1.0, 0.5], "h": [0.1, -2.0, 7.0]}
LINES = shapely.linestrings([[(0, 0), (3, 2)], [(1, 2), (4, 2)]])
POLYGONS = np.array([shapely.box(0, 0, 3, 2) - shapely.box(1, 0.5, 2, 1.5)])


def test_a_mask_store():
    stored = vh.open(FIRST / "mask.zarr")
    np.testing.assert_array_equal(stored.to_numpy(), MASK == 1)
    assert vh.measure(stored).counts["pixels"] == (MASK < 9).sum()
    assert (stored.window.spacing, stored.window.unit) == ((3, 2), "m")


def test_a_point_store():
    stored = vh.open(FIRST / "points.zarr")
    assert stored.to_pandas().to_dict("list") == POINTS
    assert stored.window.volume == 12


def test_shape_stores():
    for name, shapes in (("lines.zarr", LINES), ("polygons.zarr", POLYGONS)):
        assert shapely.equals(vh.open(FIRST / name).to_shapely(), shapes).all()


def test_a_result():
    result = vh.load(FIRST / "result.json")
    assert result["volume_fraction"].value == (MASK == 1).sum() / (MASK < 9).sum()
    assert result["volume_fraction"].local.shape == (2, 7)
    assert result["covariance_x"].x.tolist() == [0, 2]
