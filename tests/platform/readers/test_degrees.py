"""Longitude and latitude: the date line, long edges, and data whose CRS only the window tells."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from rasterio import Affine

import vanhove as vh
from masks import blobs, geodesic_area, write_geotiff
from support import assert_same_result

GLOBE = blobs((180, 360)).astype(np.uint8)
SPLIT = shapely.union(shapely.box(170, -20, 180, -10), shapely.box(-180, -20, -172, -10))


def in_degrees(path, values, west, north=90, crs="EPSG:4326"):
    return write_geotiff(path, values, crs=crs, transform=Affine(1, 0, west, 0, -1, north))


def layer(polygon, crs=4326):
    return geopandas.GeoSeries([polygon], crs=4326).to_crs(crs)


@pytest.mark.parametrize(
    ("window", "bounds"),
    [
        ((-10, 12, 40, 50), (-10, 12, 40, 50)),
        ((-50, -20, 40, 50), (-50, -20, 40, 50)),
        (layer(shapely.box(-10, 40, 12, 50)), (-10, 12, 40, 50)),
        ((170, 188, -20, -10), (170, 188, -20, -10)),
        (layer(SPLIT), (170, 188, -20, -10)),
        (layer(shapely.box(170, -20, 188, -10), 3832), (170, 188, -20, -10)),
    ],
)
@pytest.mark.parametrize("west", [-180, 0])
def test_a_window_may_span_the_seam_of_a_global_raster(tmp_path, west, window, bounds):
    globe = in_degrees(tmp_path / "globe.tif", np.roll(GLOBE, -west, axis=1), west)
    left, right, south, north = bounds
    part = GLOBE[90 - north : 90 - south].take(range(left, right), axis=1, mode="wrap")
    expected = vh.measure(in_degrees(tmp_path / "part.tif", part, left, north))
    assert_same_result(vh.measure(globe, window=window, tile=7), expected)


def test_a_window_past_the_raster_draws_a_warning(tmp_path):
    path = in_degrees(tmp_path / "part.tif", GLOBE[:2, :10], 0, 2)
    for window in ((5, 25, 0, 2), layer(shapely.box(5, 0, 25, 2))):
        assert "Only 25.0% of the window" in vh.open(path, window=window).warnings[0]


def test_points_on_both_sides_of_the_date_line():
    source = vh.open({"lng": [179.0, -175], "lat": [-15.0, -12]}, window=layer(SPLIT))
    assert source.window.polygon.geom_type == "Polygon"
    assert source.window.volume == pytest.approx(geodesic_area(170, -20, 188, -10), rel=1e-5)


def test_long_edges_follow_their_parallels():
    result = vh.measure(layer(shapely.box(0, 50, 20, 60)), window=(-5, 25, 45, 65))
    share = geodesic_area(0, 50, 20, 60) / geodesic_area(-5, 45, 25, 65)
    assert result["volume_fraction"].value == pytest.approx(share, rel=1e-4)


def test_a_table_takes_the_crs_of_its_window(tmp_path):
    table, plot = pd.DataFrame({"x": [10.1, 10.2], "y": [60.1, 60.15]}), (10, 60, 10.3, 60.2)
    for name in ("plot.gpkg", "plot.geojson"):
        layer(shapely.box(*plot)).to_file(tmp_path / name)
    sure = vh.open(table, window=tmp_path / "plot.gpkg")
    assert sure.window.volume == pytest.approx(geodesic_area(*plot), rel=1e-5)
    assert "--crs EPSG:4326" in vh.open(table, window=tmp_path / "plot.geojson").warnings[0]
    assert not vh.open(table, window=tmp_path / "plot.geojson", crs="none").warnings


def test_degrees_on_another_planet_are_refused(tmp_path):
    mars = in_degrees(tmp_path / "mars.tif", GLOBE, 0, crs="+proj=longlat +R=3396190")
    with pytest.raises(vh.InputError, match="not degrees on the Earth"):
        vh.open(mars)


@pytest.mark.parametrize("centre", [(0, 0), (3e5, -5e5)])
def test_a_window_about_a_pole(tmp_path, centre):
    disc = geopandas.GeoSeries([shapely.Point(centre).buffer(2e6, 64)], crs=6931)  # equal-area
    place = {"crs": "EPSG:4326", "transform": Affine(0.25, 0, -180, 0, -0.05, 90)}
    arctic = write_geotiff(tmp_path / "arctic.tif", np.ones((600, 1440), np.uint8), **place)
    for data in (arctic, {"lon": [0.0, 100], "lat": [85.0, 88]}):
        assert vh.measure(data, window=disc).window["volume"] == pytest.approx(
            disc.area[0], rel=2e-3
        )


@pytest.mark.parametrize("bounds", [(10, 11, 50, 51), (0, 360, -23.5, 23.5), (-180, 180, -90, 90)])
def test_points_on_the_edge_of_any_window_are_inside(bounds):
    west, east, south, north = bounds
    along, up = np.linspace(west, east, 37), np.linspace(south, north, 37)
    rim = {"lon": [*along, *along, *[west] * 37], "lat": [*[south] * 37, *[north] * 37, *up]}
    source = vh.open(rim, window=bounds)
    area = geodesic_area(0, south, 1, north) * (east - west)
    assert (source.total, source.window.volume) == (111, pytest.approx(area, rel=1e-4))


@pytest.mark.parametrize(
    "names",
    [
        ("X (°)", "Y (°)"),
        ("X (Longitude)", "Y (Latitude)"),
        ("Longitude", "Lat"),
        ("x", "y", "lon", "lat"),
    ],
)
def test_every_way_for_a_table_to_say_degrees(names):
    table = dict(zip(names, [[10.1, 10.2], [60.1, 60.15]] * 2, strict=False))
    assert vh.open(table).window.unit == "m"


def test_a_polygon_that_was_cut_along_the_window_has_no_boundary_there():
    result = vh.measure(layer(shapely.box(10, 60, 10.4, 60.5)), window=(10, 11, 60, 60.5))
    meridian = pyproj.Geod(ellps="WGS84").inv(10.4, 60, 10.4, 60.5)[2]
    length = result["boundary_density"].value * result.window["volume"]
    assert length == pytest.approx(meridian, rel=1e-4)
