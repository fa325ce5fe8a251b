"""`measure` on shapes, against shapely on the whole window."""

from functools import partial

import geopandas
import numpy as np
import pytest
import shapely
from shapely import LineString, Polygon, box

import vanhove as vh
from support import assert_same_result, assert_tiling_invariant, reference
from vanhove_estimators.boolean.polygon_fit import PolygonBooleanFit

HOLED = Polygon(
    [(0, 0), (97, 3), (100, 88), (4.1, 100)], [[(30, 30), (60, 33), (55, 61), (28, 50)]]
)
SQUARE = (0, 10, 0, 10)


def discs(count, seed=0, side=100, radius=4):
    centres = np.random.default_rng(seed).uniform(-radius, side + radius, (count, 2))
    return shapely.buffer(shapely.points(centres), radius, quad_segs=4)


def fibres(count=150):
    starts = np.random.default_rng(1).uniform(-10, 110, (count, 1, 2))
    return shapely.linestrings(starts + np.random.default_rng(2).normal(0, 12, (count, 4, 2)))


def total(result, name):
    return result[name].value * result.window["volume"]


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


def test_fracture_traces():
    traces, area = (reference(f"shapes/KB11_{name}.geojson") for name in ("traces", "area"))
    result = assert_tiling_invariant(
        partial(vh.measure, vh.open(traces, window=area)), [7.3, (3, 20)]
    )
    assert total(result, "length_density") == pytest.approx(1563.58, abs=0.005)
    assert result.window["volume"] == pytest.approx(1237.90, abs=0.005)


def test_beetle_polygons():
    path = reference("shapes/pine_beetle_hotspots.gpkg")
    union = shapely.union_all(shapely.make_valid(geopandas.read_file(path).geometry.array))
    result = assert_tiling_invariant(partial(vh.measure, vh.open(path)), [30_011, 9000])
    assert total(result, "volume_fraction") == pytest.approx(union.area, rel=1e-9)
    assert total(result, "boundary_density") == pytest.approx(union.length, rel=1e-9)
    corners = [np.unique(shapely.get_coordinates(part), axis=0) for part in union.geoms]
    touching = sum(map(len, corners)) - len(np.unique(np.vstack(corners), axis=0))
    euler = sum(1 - len(part.interiors) for part in union.geoms) - touching
    assert total(result, "euler_density") == pytest.approx(euler)


def test_lines_in_a_window_with_a_hole():
    lines = fibres()
    result = assert_tiling_invariant(partial(vh.measure, lines, window=HOLED), [37, (9, 50)])
    segments = [
        LineString(pair)
        for line in lines
        for pair in zip(line.coords, line.coords[1:], strict=False)
    ]
    expected = shapely.length(shapely.intersection(segments, HOLED)).sum()
    assert total(result, "length_density") == pytest.approx(expected, rel=1e-12)


def test_polygons_in_a_window_with_a_hole():
    polygons = discs(150)
    result = assert_tiling_invariant(partial(vh.measure, polygons, window=HOLED), [37, (7, 30)])
    union = shapely.union_all(polygons)
    assert total(result, "volume_fraction") == pytest.approx((union & HOLED).area, rel=1e-12)
    assert total(result, "boundary_density") == pytest.approx(
        (union.boundary & HOLED).length, rel=1e-12
    )
    cropped = vh.measure(union & HOLED, window=HOLED)  # the rim is no boundary
    for name in result:
        assert cropped[name].value == pytest.approx(result[name].value, rel=1e-9)


@pytest.mark.parametrize("tile", [None, 1, 2.5])
@pytest.mark.parametrize(
    ("polygons", "euler", "lowest"),
    [
        ([box(1, 1, 9, 9) - box(3, 3, 5, 5)], 0, 1),
        ([box(1, 1, 5, 5), box(5, 5, 8, 8)], 1, 1),
        ([box(1, 1, 5, 2), box(1, 2, 2, 8), box(2, 7, 8, 8), box(5, 2, 8, 7)], 0, 1),
        ([box(1, 1, 3, 6), box(6, 2, 8, 6), box(1, 5, 8, 7)], 1, 2),
    ],
)
def test_topology_even_where_polygons_touch_at_a_tile_corner(polygons, euler, lowest, tile):
    result = vh.measure(polygons, window=SQUARE, tile=tile)
    assert total(result, "euler_density") == pytest.approx(euler, abs=1e-12)
    assert total(result, "tangent_density") == pytest.approx(lowest)


def test_rose_weighs_directions_by_length_and_coincident_lines_each_count():
    lines = [LineString(p) for p in ([(9, 5), (1, 5.1)], [(2, 2), (2, 3)], [(2, 3), (2, 2)])]
    rose = vh.measure(lines, window=SQUARE, at=[0, 45, 90, 135])["rose"]
    assert rose.value == pytest.approx([0.8, 0, 0.2, 0], abs=1e-4)


def test_segments_and_triangles_in_space():
    cube = (0, 1, 0, 1, 0, 1)
    line = LineString([(-1, -1, -1), (2, 2, 2)])
    result = assert_tiling_invariant(partial(vh.measure, line, window=cube), [0.4])
    assert result["length_density"].value == pytest.approx(3**0.5)
    assert result["rose_elevation"].value[3] == pytest.approx(1)  # 35 degrees
    plane = Polygon([(1.5, 0, 0), (0, 1.5, 0), (0, 0, 1.5)])
    result = assert_tiling_invariant(partial(vh.measure, plane, window=cube), [0.4])
    assert result["surface_density"].value == pytest.approx(3 * 3**0.5 / 4)  # a regular hexagon
    with pytest.raises(vh.InputError, match="Triangulate"):
        vh.open(shapely.force_3d(box(0, 0, 1, 1), 0.5), window=cube)


def test_boolean_fit_of_polygons():
    polygons = discs(round(0.012 * 508**2), side=500)
    result = vh.measure(polygons, PolygonBooleanFit(), window=(0, 500, 0, 500))
    truth = {
        "intensity": 0.012,
        "grain_volume": polygons[0].area,
        "grain_boundary": polygons[0].length,
    }
    for name, value in truth.items():
        for method in ("", ".lowest", ".densities"):
            found = result[name + method]
            assert abs(found.value - value) < 3.5 * found.se < 0.15 * value
    with pytest.raises(vh.InputError, match="these are lines"):
        vh.measure(fibres(), PolygonBooleanFit())


def test_rasterised_polygons_are_their_pixel_centres():
    polygons = discs(100)
    mask = vh.open(polygons, window=HOLED, pixel_size=0.5)
    centres = (np.arange(200) + 0.5) / 2
    inside = shapely.contains_xy(shapely.union_all(polygons) & HOLED, centres, centres[:, None])
    np.testing.assert_array_equal(mask.to_numpy(), inside)
    assert_tiling_invariant(
        partial(vh.measure, mask, ["volume_fraction", "covariance"], rmax=4), [61]
    )


def test_rasterised_lines_are_the_pixels_that_they_cross():
    mask = vh.open(LineString([(0, 0), (10, 10)]), window=SQUARE, pixel_size=0.1)
    np.testing.assert_array_equal(mask.to_numpy(), np.eye(100, dtype=bool))
    assert (
        assert_tiling_invariant(partial(vh.measure, mask, "volume_fraction"), [33]).counts[
            "foreground"
        ]
        == 100
    )


@pytest.mark.parametrize("shapes", [fibres(), discs(80)], ids=["lines", "polygons"])
def test_every_format_and_the_store_agree(shapes, tmp_path, monkeypatch):
    expected = vh.measure(vh.open(geopandas.GeoSeries(shapes, crs=32633), window=HOLED))
    frame = geopandas.GeoDataFrame(geometry=shapes, crs=32633)
    frame.to_parquet(tmp_path / "a.parquet")
    for suffix in ("gpkg", "shp", "geojson"):
        frame.to_file(tmp_path / f"a.{suffix}")
    for suffix in ("gpkg", "shp", "geojson", "parquet"):
        assert_same_result(vh.measure(tmp_path / f"a.{suffix}", window=HOLED), expected)
    monkeypatch.setattr("vanhove_tiling.shape_leaves.LEAF_VERTICES", 200)
    store = vh.tile(frame, tmp_path / "a.zarr", window=HOLED)
    assert_same_result(vh.measure(store, tile=41), expected)
    assert_same_result(vh.measure(store, memory=60_000, tile=1000), expected)
    assert vh.open(tmp_path / "a.zarr", pixel_size=1).kind == "mask"
    monkeypatch.setattr("vanhove.readers.geometry.shapes.IN_MEMORY", 10)
    assert_same_result(vh.measure(frame, window=HOLED), expected)
    (tmp_path / "a.zarr/values/c/1/0").unlink()
    with pytest.raises(vh.InputError, match="is missing"):
        vh.measure(tmp_path / "a.zarr")


def test_mixed_geometries_are_named():
    line, square = LineString([(0, 0), (1, 1)]), box(0, 0, 1, 1)
    for data in ([square, line], [square, shapely.GeometryCollection([square, line])]):
        with pytest.raises(vh.InputError, match=r"mixed geometries: polygons, and lines in row 2"):
            vh.open(data)
    with pytest.raises(vh.InputError, match="points in row 1"):
        vh.open([shapely.Point(0, 0), line])


def test_empty_invalid_and_outlying_features_are_reported():
    bow_tie = Polygon([(1, 1), (3, 3), (3, 1), (1, 3)])
    result = vh.measure([None, bow_tie, Polygon(), box(20, 20, 21, 21)], window=SQUARE)
    assert total(result, "volume_fraction") == pytest.approx(2)
    assert warned(result, "empty", "rows 1, 3")
    assert warned(result, "repaired", "row 2")
    assert warned(result, "outside", "row 4")
    nothing = vh.measure([LineString()], window=SQUARE)
    assert nothing["length_density"].value == 0
    assert warned(nothing, "No shape")
    with pytest.raises(vh.InputError, match="is empty"):
        vh.open([Polygon()])


def test_layers_and_a_window_in_another_crs(tmp_path):
    path, place = (
        tmp_path / "site.gpkg",
        partial(shapely.transform, transformation=lambda xy: xy + 5e5),
    )
    geopandas.GeoSeries(place(fibres()), crs=32633).to_file(path, layer="traces")
    geopandas.GeoSeries([place(HOLED)], crs=32633).to_crs(4326).to_file(path, layer="area")
    with pytest.raises(vh.InputError, match=r"traces, area.*--layer"):
        vh.open(path)
    found = vh.measure(path, layer="traces", window=path, window_layer="area")
    expected = vh.measure(fibres(), window=HOLED)["length_density"].value
    assert found["length_density"].value == pytest.approx(expected, rel=1e-5)
    assert warned(vh.measure(path, layer="traces", window=HOLED), "same CRS")


def test_degrees_are_measured_in_metres():
    meridian = geopandas.GeoSeries([LineString([(10, 0), (10, 0.1)])], crs=4326)
    window = (9.9, 10.1, -0.1, 0.2)
    assert total(vh.measure(meridian, window=window), "length_density") == pytest.approx(
        11057.43, rel=1e-5
    )
    found = vh.density(
        meridian, window=window, estimator="natural", bandwidth=100, probe=(10, 0.05)
    )
    assert found["density"].value == pytest.approx(2 / (100 * np.pi))


@pytest.mark.parametrize("size", [(30, 20), (8, 7, 6)])
def test_the_segment_model_is_one_realisation(size, tmp_path):
    model = vh.models.Segments(4, {"law": "uniform", "low": 0, "high": 2})
    source = model.sample(size, seed=3)
    result = assert_tiling_invariant(partial(vh.measure, source), [4.7])
    found = result["length_density"]
    assert abs(found.value - model.truth()["length_density"]) < 3.5 * found.se
    bounds = [end for length in size for end in (0, length)]
    larger = model.sample([2 * length for length in size], seed=3)
    for name in ("a.parquet", "a.gpkg"):
        vh.simulate(larger, tmp_path / name)
        again = vh.measure(tmp_path / name, "length_density", window=bounds)
        assert again["length_density"].value == pytest.approx(found.value, rel=1e-12)
