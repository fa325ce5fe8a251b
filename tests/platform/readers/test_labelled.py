"""NetCDF and xarray's Zarr: their conventions for values, axes and coordinate systems."""

import numpy as np
import pyproj
import pytest
import rasterio.shutil
import xarray as xr
import zarr
from rasterio import Affine

import vanhove as vh
from masks import blobs, with_holes, write_geotiff
from support import assert_same_result

VALUES = with_holes(blobs((40, 50)))
HOLES = VALUES == 255
LON, LAT = 5.0005 + np.arange(50) / 1000, 50.0395 - np.arange(40) / 1000
DEGREES = {"crs": "EPSG:4326", "transform": Affine(0.001, 0, 5, 0, -0.001, 50.04)}
WGS84 = pyproj.CRS(4326)


def saved(path, array, **how):
    data = array.to_dataset(name="forest") if isinstance(array, xr.DataArray) else array
    if path.suffix == ".zarr":
        data.to_zarr(path, consolidated=False, **how)
    else:
        data.to_netcdf(path, engine="h5netcdf", **how)
    return path


def marked(dtype, hole, high=1, **attributes):
    values = np.where(HOLES, hole, VALUES.astype(int) * high).astype(dtype)
    array = xr.DataArray(values, dims=("y", "x"), attrs=attributes)
    array.encoding["_FillValue"] = None
    return array


@pytest.mark.parametrize(
    "array",
    [
        marked("i1", -1, high=-56, _Unsigned="true", missing_value=np.int8(-1)),
        marked("i2", -9, missing_value=np.int16(-9)),
        marked("f4", 1e20, missing_value=1e20),
        marked("i2", 7, missing_value=np.int16([-9, 7])),
        marked("u1", 250, valid_range=np.uint8([0, 100])),
        marked("i2", -5, valid_min=np.int16(0)),
        marked("f4", 9.96921e36),
        marked("i2", 250, high=100, scale_factor=0.01, valid_range=np.int16([0, 100])),
    ],
    ids=lambda array: "+".join(array.attrs) or "default fill",
)
def test_every_way_to_mark_holes(tmp_path, array):
    path, expected = saved(tmp_path / "map.nc", array), vh.measure(VALUES, nodata=255)
    assert_same_result(vh.measure(path, threshold=0.5), expected)
    assert_same_result(vh.measure(path), expected)


def placed(x=None, y=None, **attributes):
    coords = {"j": ("j", LAT, y or {}), "i": ("i", LON, x or {})}
    return xr.DataArray(VALUES, coords, ("j", "i"), attrs={"nodata": 255, **attributes})


@pytest.mark.parametrize(
    "data",
    [
        placed({"standard_name": "longitude"}, {"standard_name": "latitude"}).T,
        placed({"units": "Degrees_east"}, {"units": "Degrees_north"}).T,
        placed(crs="EPSG:4326"),
        placed().drop_vars(["i", "j"]).assign_coords(lon=("i", LON), lat=("j", LAT)),
        placed().to_dataset(name="forest").assign_attrs(crs="EPSG:4326"),
        placed().assign_coords(spatial_ref=((), 0, {"spatial_ref": WGS84.to_wkt()})),
        placed().to_dataset(name="forest").assign(crs=((), 0, WGS84.to_cf())),
        placed().rename(i="lon", j="lat").expand_dims(valid_time=[0]),
    ],
)
def test_every_way_to_say_degrees(tmp_path, data):
    expected = vh.measure(write_geotiff(tmp_path / "map.tif", VALUES, nodata=255, **DEGREES))
    for name in ("map.nc", "map.zarr"):
        assert_same_result(vh.measure(saved(tmp_path / name, data)), expected)


@pytest.mark.parametrize(("driver", "name"), [("netCDF", "a.nc"), ("Zarr", "a.zarr")])
def test_files_that_gdal_wrote(tmp_path, driver, name):
    values = np.where(HOLES, 9, VALUES * 200).astype(np.uint8)
    image = write_geotiff(tmp_path / "map.tif", values, nodata=9, **DEGREES)
    rasterio.shutil.copy(image, tmp_path / name, driver=driver)
    assert_same_result(vh.measure(tmp_path / name), vh.measure(image))


def test_a_variable_keeps_its_coordinates_wherever_it_is(tmp_path):
    array = placed().rename(i="lon", j="lat")
    tree = xr.DataTree.from_dict({"/": array.coords.to_dataset(), "a": array.to_dataset(name="b")})
    for path in (saved(tmp_path / "tree.nc", tree), saved(tmp_path / "a.zarr", array) / "forest"):
        assert_same_result(vh.measure(path), vh.measure(array))


def test_coordinates_in_single_precision_or_other_units():
    coords = {
        "lat": np.float32(60 - np.arange(40) / 4e3),
        "lon": np.float32(170 + np.arange(50) / 4e3),
    }
    rounded = vh.open(xr.DataArray(VALUES, coords), nodata=255)
    assert rounded.window.spacing == pytest.approx((27.85, 13.95), rel=2e-3)
    sides = zip("zyx", (3, 4, 5), (0.002, 0.5, 0.25), ("km", "m", "m"), strict=True)
    coords = {axis: (axis, np.arange(n) * h, {"units": unit}) for axis, n, h, unit in sides}
    volume = vh.open(xr.DataArray(np.ones((3, 4, 5)), coords, tuple("zyx")))
    assert (volume.window.spacing, volume.window.unit) == ((2, 0.5, 0.25), "m")


@pytest.mark.parametrize(
    "axis",
    [
        {"month": [1, 2, 3]},
        {"when": np.arange(3).astype("datetime64[D]").astype("datetime64[s]")},
        {"step": ("step", [0, 1, 2], {"units": "days since 2001-01-01"})},
        {"kind": ["oak", "ash", "elm"]},
    ],
)
def test_times_and_kinds_are_no_depth(axis):
    stack = xr.DataArray(blobs((3, 20, 30)), axis, (*axis, "y", "x"))
    with pytest.raises(vh.InputError, match=r"3 bands.*--band"):
        vh.open(stack)
    np.testing.assert_array_equal(vh.open(stack, band=2).to_numpy(), stack[1])


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32631"])
def test_a_map_has_no_depth_along_an_unknown_axis(crs):
    members = placed(crs=crs).rename(i="x", j="y").expand_dims(member=[1, 2])
    with pytest.raises(vh.InputError, match=r"2 bands.*--band"):
        vh.open(members)
    assert vh.open(members, band=2).window.ndim == 2


def test_a_fill_value_that_may_be_a_default_draws_a_warning(tmp_path):
    group = zarr.create_group(tmp_path / "a.zarr", zarr_format=2)
    group.create_array("a", data=VALUES, fill_value=0, attributes={"_ARRAY_DIMENSIONS": ["y", "x"]})
    assert "--nodata none" in vh.open(tmp_path / "a.zarr", phase=1).warnings[0]
