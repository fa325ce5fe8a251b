"""Rasters on the ground: degrees, projections, mosaics, windows and maps."""

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from rasterio import Affine

import vanhove as vh
from masks import UTM, blobs, boolean_model, geodesic_area, with_holes, write_geotiff
from support import assert_same_result, assert_tiling_invariant, reference

VALUES = with_holes(blobs((120, 150)))
GEOD = pyproj.Geod(ellps="WGS84")


@pytest.fixture
def whole(tmp_path):
    return write_geotiff(tmp_path / "whole.tif", VALUES, nodata=255)


@pytest.mark.parametrize(
    "name", ["masks/guyana_water_transitions_4326.tif", "series/hansen_lossyear_4326.tif"]
)
def test_files_in_degrees_have_their_geodesic_area(name):
    result = vh.measure(reference(name), "volume_fraction", threshold=1, nodata="none")
    with rasterio.open(reference(name)) as image:
        assert result.window["volume"] == pytest.approx(geodesic_area(*image.bounds), rel=1e-5)
    assert result.window["unit"] == "m"


def test_a_boolean_mask_at_sixty_north(tmp_path):
    model, step = boolean_model(150, 0.5), 0.00025
    sides = [GEOD.inv(10, 60, 10 + step, 60)[2], GEOD.inv(10, 60, 10, 60 + step)[2]]
    mask = model.sample(np.multiply(sides, (8000, 4000)), 1, pixel_size=sides).to_numpy()
    place = {"crs": "EPSG:4326", "transform": Affine(step, 0, 10, 0, -step, 60.5)}
    path = write_geotiff(tmp_path / "north.tif", mask.view(np.uint8), **place)
    found = {**vh.measure(path).estimates, **vh.fit.boolean(path).estimates}
    for name in ("intensity", "boundary_density"):
        assert found[name].value == pytest.approx(model.truth()[name], abs=4 * found[name].se)
        assert found[name].se < 0.01 * found[name].value


def test_a_wide_band_of_latitudes_weighs_pixels_by_area(tmp_path):
    north = np.repeat(np.uint8([1, 0]), 60)[:, None].repeat(40, 1)
    place = {"crs": "EPSG:4326", "transform": Affine(0.5, 0, 0, 0, -0.5, 70)}
    path = write_geotiff(tmp_path / "band.tif", north, **place)
    result = assert_tiling_invariant(
        lambda tile: vh.measure(path, "volume_fraction", tile=tile), [17]
    )
    share = geodesic_area(0, 40, 20, 70) / geodesic_area(0, 10, 20, 70)
    assert result["volume_fraction"].value == pytest.approx(share, rel=1e-4)
    assert "width on the ground" in result.warnings[0]
    assert_same_result(vh.measure(vh.tile(path, tmp_path / "band.zarr"), "volume_fraction"), result)


def test_mercator_draws_a_warning_and_utm_none(tmp_path, whole):
    place = {"crs": "EPSG:3857", "transform": Affine(30, 0, 0, 0, -30, 8_400_000)}
    mercator = write_geotiff(tmp_path / "web.tif", VALUES, nodata=255, **place)
    assert "distorts lengths in this window by up to 99." in vh.open(mercator).warnings[0]
    assert not vh.open(whole).warnings


def test_south_up_gives_the_same_answer(tmp_path, whole):
    upside_down = Affine(30, 0, 500_000, 0, 30, 4_000_000 - 120 * 30)
    south_up = write_geotiff(
        tmp_path / "south.tif", VALUES[::-1], nodata=255, transform=upside_down
    )
    assert_same_result(vh.measure(south_up, rmax=200), vh.measure(whole, rmax=200))
    assert vh.open(south_up).window == vh.open(whole).window


def test_netcdf_in_degrees_equals_the_geotiff(tmp_path):
    place = {"crs": "EPSG:4326", "transform": Affine(0.001, 0, 5, 0, -0.001, 50.12)}
    coords = {"lat": 50.0005 + np.arange(120) / 1000, "lon": 5.0005 + np.arange(150) / 1000}
    array = xr.DataArray(VALUES[::-1], coords, name="forest")
    array.to_netcdf(
        tmp_path / "map.nc", engine="h5netcdf", encoding={"forest": {"_FillValue": 255}}
    )
    expected = vh.measure(write_geotiff(tmp_path / "map.tif", VALUES, nodata=255, **place))
    assert_same_result(vh.measure(tmp_path / "map.nc"), expected)


def pieces(folder, boxes, **profile):
    folder.mkdir(exist_ok=True)
    return [
        write_geotiff(
            folder / f"piece_{top}_{left}.tif",
            VALUES[top:bottom, left:right],
            **{
                "nodata": 255,
                "transform": UTM["transform"] * Affine.translation(left, top),
                **profile,
            },
        )
        for top, bottom, left, right in boxes
    ]


def test_overlapping_pieces_make_one_mosaic(tmp_path, whole):
    paths = pieces(tmp_path / "pieces", [(50, 120, 0, 150), (0, 60, 70, 150), (0, 50, 0, 80)])
    for data in (paths, tmp_path / "pieces", tmp_path / "pieces/*.tif"):
        assert_same_result(vh.measure(data, tile=64), vh.measure(whole))
        assert vh.open(data).window == vh.open(whole).window
    gapped = vh.measure(paths[:2])
    assert gapped.counts["pixels"] == (VALUES < 9).sum() - (VALUES[:50, :70] < 9).sum()


def test_a_stated_nodata_gives_way_in_an_overlap(tmp_path, whole):
    first = np.where(np.arange(150) < 100, VALUES, 255)[:, :120]
    write_geotiff(tmp_path / "piece_0_0.tif", first)
    pieces(tmp_path, [(0, 120, 90, 150)], nodata=None)
    assert_same_result(vh.measure(tmp_path / "piece*", nodata=255), vh.measure(whole))


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ({"crs": "EPSG:32632"}, "not on the grid"),
        ({"transform": UTM["transform"] * Affine.translation(0.5, 200)}, "not on the grid"),
        ({"transform": UTM["transform"] * Affine.scale(2)}, "not on the grid"),
        ({"nodata": 9}, "does not match"),
        ({}, "very same ground"),
    ],
)
def test_pieces_that_do_not_fit_are_refused(tmp_path, whole, profile, message):
    with pytest.raises(vh.InputError, match=message):
        vh.open([whole, *pieces(tmp_path / "other", [(0, 120, 0, 150)], **profile)])


def test_bounds_crop_a_raster(whole):
    cropped = vh.measure(whole, window=(500_300, 503_000, 3_997_000, 3_999_400))
    assert_same_result(cropped, vh.measure(VALUES[20:100, 10:100], nodata=255, pixel_size=30))
    assert cropped.window["transform"] == [30, 0, 500_300, 0, -30, 3_999_400]


def test_a_polygon_in_any_crs_clips_a_raster(tmp_path, whole):
    ring = shapely.Point(502_203, 3_998_207).buffer(1500) - shapely.Point(
        502_000, 3_998_001
    ).buffer(400)
    geopandas.GeoSeries([ring], crs=UTM["crs"]).to_crs(4326).to_file(tmp_path / "plot.gpkg")
    rows, columns = np.indices(VALUES.shape) + 0.5
    inside = shapely.contains_xy(ring, *(UTM["transform"] * (columns, rows)))
    expected = {
        "pixels": (inside & (VALUES < 9)).sum(),
        "foreground": (inside & (VALUES == 1)).sum(),
    }
    result = assert_tiling_invariant(lambda tile: vh.measure(whole, window=ring, tile=tile), [23])
    assert result.counts == expected
    assert vh.measure(whole, window=tmp_path / "plot.gpkg").counts == expected
    with pytest.raises(vh.InputError, match="does not meet the raster"):
        vh.open(whole, window=shapely.box(0, 0, 1, 1))


@pytest.mark.parametrize("tile", [33, 1000])
def test_maps_hold_local_estimates_in_their_place(tmp_path, whole, tile):
    options = {"block": 30, "tile": tile}
    vh.measure(whole, output=tmp_path / "map.tif", **options)
    vh.measure(whole, output=tmp_path / "map.zarr", **options)
    blocks = VALUES.reshape(4, 30, 5, 30)
    expected = (blocks == 1).sum((1, 3)) / (blocks < 9).sum((1, 3))
    with rasterio.open(tmp_path / "map.tif") as image:
        assert (image.crs, image.transform) == (UTM["crs"], UTM["transform"] * Affine.scale(30))
        assert (image.descriptions[1], image.units[1]) == ("boundary_density", "1/m")
        np.testing.assert_allclose(image.read(1), expected, rtol=1e-12)
    maps = xr.open_zarr(tmp_path / "map.zarr", consolidated=False)
    assert maps.volume_fraction.sel(x=501_350, y=3_999_550) == pytest.approx(expected[0, 1])

    with pytest.raises(vh.InputError, match="--overwrite"):
        vh.measure(whole, output=tmp_path / "map.tif")
    vh.measure(whole, output=tmp_path / "map.zarr", overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["map.tif", "map.zarr", "whole.tif"]
