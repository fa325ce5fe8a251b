"""One mask in every form that people have gives one answer; a damaged or unclear one, none."""

import functools
import http.server
import threading

import dask.array as da
import h5py
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
import xarray as xr
import zarr
from PIL import Image

import vanhove as vh
from masks import blobs, with_holes, write_geotiff
from support import assert_same_result

PLANE, VOLUME = blobs((70, 90)), blobs((12, 30, 40))
BYTES, VOXELS = PLANE.astype(np.uint8), VOLUME.astype(np.uint8)

FORMS = {}


def form(name, expected=PLANE, **options):
    def register(write):
        FORMS[name] = write, expected, options
        return write

    return register


def palette_png(path, indices, colours):
    image = Image.fromarray(indices, "P")
    image.putpalette(colours)
    image.save(path)


def page_by_page(path):
    with tifffile.TiffWriter(path) as tiff:
        for plane in VOXELS:
            tiff.write(plane)


def vrt(path):
    rasterio.shutil.copy(write_geotiff(path.with_suffix(".tif"), BYTES), path, driver="VRT")


def slices(path):
    path.mkdir()
    for number, plane in enumerate(VOLUME, 1):  # unpadded, so that 10 sorts before 2 as text
        Image.fromarray(plane).save(path / f"slice{number}.png")


def hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("scan/data", data=VOXELS, chunks=(4, 16, 16), compression="gzip")
        file["scan/angles"] = np.arange(5)


def zarr_array(path, values=BYTES, **layout):
    zarr.create_array(path, data=values, fill_value=0, **{"chunks": (16, 16), **layout})


def labelled(values=BYTES):
    return xr.DataArray(values, dims=list("zyx"[-values.ndim :]), name="mask")


form("striped.tif")(lambda p: write_geotiff(p, BYTES, blockysize=1, compress="lzw"))
form("tiled.tif")(lambda p: write_geotiff(p, BYTES, tiled=True, blockxsize=16, blockysize=16))
form("one_two.tif")(lambda p: write_geotiff(p, BYTES + 1))
form("negative.tif")(lambda p: write_geotiff(p, BYTES.astype(np.int16) - 1))
form("float.tif")(lambda p: write_geotiff(p, BYTES.astype(np.float32) * 0.1))
form("classes.tif", phase=[3, 4])(lambda p: write_geotiff(p, BYTES * 2 + 1 + blobs((70, 90), 1)))
form("grey.tif", threshold=100)(lambda p: write_geotiff(p, BYTES * 99 + 1 + blobs((70, 90), 1)))
form("bands.tif", band=2)(lambda p: write_geotiff(p, np.stack([1 - BYTES, BYTES])))
form("bilevel.tif")(lambda p: tifffile.imwrite(p, PLANE))
form("mask.vrt")(vrt)
form("bilevel.png")(lambda p: Image.fromarray(PLANE).save(p))
form("255.png")(lambda p: Image.fromarray(BYTES * 255).save(p))
form("16.png")(lambda p: Image.fromarray(BYTES.astype(np.uint16) * 65535).save(p))
form("rgb.png")(lambda p: Image.fromarray(BYTES * 255).convert("RGB").save(p))
form("rgba.png")(lambda p: Image.fromarray(BYTES * 255).convert("RGBA").save(p))
form("rgb.tif")(lambda p: Image.fromarray(BYTES * 255).convert("RGB").save(p))
form("palette.png")(lambda p: palette_png(p, BYTES, [250, 240, 200, 0, 90, 0]))
form("white_first.png")(lambda p: palette_png(p, 1 - BYTES, [255, 255, 255, 0, 0, 0]))
form("white_first.bmp")(lambda p: palette_png(p, 1 - BYTES, [255, 255, 255, 0, 0, 0]))
form("white_first.tif")(lambda p: palette_png(p, 1 - BYTES, [255, 255, 255, 0, 0, 0]))
form("greys.png", threshold=128)(lambda p: palette_png(p, 1 - BYTES, [200] * 3 + [90] * 3))
form("indices.png", phase=1)(lambda p: palette_png(p, BYTES, [200] * 3 + [90] * 3))
form("raster.gpkg", phase=1)(lambda p: write_geotiff(p, BYTES.astype("u2"), driver="GPKG"))
form("bool.npy")(lambda p: np.save(p, PLANE))
form("fortran.npy", VOLUME)(lambda p: np.save(p, np.asfortranarray(VOXELS.astype(">u2"))))
form("v2.zarr")(lambda p: zarr_array(p, zarr_format=2))
form("v3.zarr")(zarr_array)
form("sharded.zarr")(lambda p: zarr_array(p, shards=(32, 48)))
form("planes.zarr", VOLUME)(lambda p: zarr_array(p, VOXELS, chunks=(1, 30, 40)))
form("group.zarr")(lambda p: zarr.create_group(p).create_array("a/mask", data=BYTES))
form("xarray.zarr")(lambda p: labelled().T.to_zarr(p, consolidated=False))
form("stack.tif", VOLUME)(lambda p: tifffile.imwrite(p, VOXELS * 255))
form("deflated.tif", VOLUME)(lambda p: tifffile.imwrite(p, VOXELS, compression="zlib"))
form("bits.tif", VOLUME)(lambda p: tifffile.imwrite(p, VOLUME))
form("big_endian.tif", VOLUME)(lambda p: tifffile.imwrite(p, VOXELS.astype("u2"), byteorder=">"))
form("imagej.tif", VOLUME)(lambda p: tifffile.imwrite(p, VOXELS, imagej=True, truncate=True))
form("pages.tif", VOLUME)(page_by_page)
form("slices", VOLUME)(slices)
form("ct.raw", VOLUME, shape=(40, 30, 12), dtype=">u2")(lambda p: VOXELS.astype(">u2").tofile(p))
form("ct.h5", VOLUME)(hdf5)
form("four.nc", VOLUME)(lambda p: labelled(VOXELS).to_netcdf(p, engine="h5netcdf"))
form("three.nc")(lambda p: labelled(BYTES.astype("i2")).to_netcdf(p, engine="scipy"))


@pytest.mark.parametrize("name", FORMS)
def test_every_file_holds_the_same_mask(tmp_path, name):
    write, expected, options = FORMS[name]
    write(tmp_path / name)
    source = vh.open(tmp_path / name, pixel_size=1, **options)
    np.testing.assert_array_equal(source.to_numpy(), expected)
    assert_same_result(vh.measure(source, tile=32), vh.measure(expected))


@pytest.mark.parametrize(
    "array",
    [
        BYTES * 255,
        BYTES.astype(float),
        BYTES.tolist(),
        da.from_array(BYTES, chunks=(11, 25)),
        labelled().T,
        labelled().chunk(20).expand_dims("band").to_dataset(),
        zarr.create_array({}, data=BYTES, chunks=(20, 20)),
    ],
    ids=lambda array: type(array).__name__,
)
def test_every_array_holds_the_same_mask(array):
    assert_same_result(vh.measure(array, tile=32), vh.measure(PLANE))


def test_every_way_to_mark_holes(tmp_path):
    values = with_holes(PLANE)
    holes, expected = values == 255, vh.measure(values, nodata=255)
    floats = np.where(holes, np.nan, values).astype(np.float32)
    Image.fromarray(np.dstack([BYTES, ~holes * np.uint8(255)])).save(tmp_path / "alpha.png")
    with rasterio.open(
        write_geotiff(tmp_path / "masked.tif", BYTES, crs=None, transform=None), "r+"
    ) as image:
        image.write_mask(~holes)
    lowest = np.finfo(np.float32).min
    for data in (
        floats,
        np.ma.masked_array(PLANE, holes),
        labelled(values).assign_attrs(_FillValue=255),
        write_geotiff(tmp_path / "nodata.tif", values, nodata=255),
        write_geotiff(tmp_path / "nan.tif", floats, nodata=np.nan),
        write_geotiff(tmp_path / "low.tif", np.nan_to_num(floats, nan=lowest), nodata=lowest),
        tmp_path / "alpha.png",
        tmp_path / "masked.tif",
    ):
        assert_same_result(vh.measure(data, pixel_size=1), expected)
    as_background = vh.measure(tmp_path / "nodata.tif", phase=1, nodata="none")
    assert as_background.counts == {"pixels": 6300, "foreground": expected.counts["foreground"]}


def ome_zarr(path, version):
    axes = [{"name": "c"}] + [{"name": axis, "unit": "micrometer"} for axis in "zyx"]
    level = {
        "path": "0",
        "coordinateTransformations": [{"type": "scale", "scale": [1, 2, 0.5, 0.25]}],
    }
    facts = {"multiscales": [{"axes": axes, "datasets": [level, {"path": "1"}]}]}
    group = zarr.create_group(
        path, zarr_format=version, attributes={"ome": facts} if version == 3 else facts
    )
    group.create_array("0", data=VOXELS[None])
    group.create_array("1", data=VOXELS[None, ::2, ::2, ::2])


def hdf5_with_size(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("data", data=VOXELS).attrs["element_size_um"] = [2, 0.5, 0.25]


def netcdf_with_size(path):
    steps = zip("zyx", VOLUME.shape, (2, 0.5, 0.25), strict=True)
    coords = {axis: (axis, np.arange(n) * h, {"units": "um"}) for axis, n, h in steps}
    labelled(VOXELS).assign_coords(coords).to_netcdf(path, engine="h5netcdf")


SIZED = {
    "imagej.tif": lambda p: tifffile.imwrite(
        p,
        VOXELS,
        imagej=True,
        resolution=(4, 2),
        metadata={"axes": "ZYX", "spacing": 2, "unit": "um"},
    ),
    "volume.ome.tif": lambda p: tifffile.imwrite(
        p,
        VOXELS,
        metadata={"axes": "ZYX", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2},
    ),
    "v2.ome.zarr": lambda p: ome_zarr(p, 2),
    "v3.ome.zarr": lambda p: ome_zarr(p, 3),
    "fiji.h5": hdf5_with_size,
    "volume.nc": netcdf_with_size,
}


@pytest.mark.parametrize("name", SIZED)
def test_voxel_sizes_come_from_the_metadata(tmp_path, name):
    SIZED[name](tmp_path / name)
    result = vh.measure(tmp_path / name)
    assert (result.window["pixel_size"], result.window["unit"]) == ([0.25, 0.5, 2], "µm")
    assert_same_result(result, vh.measure(VOLUME, pixel_size=(0.25, 0.5, 2)))


@pytest.mark.parametrize("kept", [0.02, 0.5, 0.9])
@pytest.mark.parametrize(
    "name",
    [
        "striped.tif",
        "tiled.tif",
        "255.png",
        "bool.npy",
        "stack.tif",
        "deflated.tif",
        "pages.tif",
        "ct.raw",
        "ct.h5",
        "four.nc",
        "three.nc",
    ],
)
def test_a_truncated_file_gives_no_number(tmp_path, name, kept):
    write, _, options = FORMS[name]
    write(tmp_path / name)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: int(len(data) * kept)])
    with pytest.raises(vh.InputError, match=r"truncated|is whole"):
        vh.measure(tmp_path / name, **options)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.arange(100).reshape(10, 10), {}, "more than two values.*--threshold"),
        (BYTES, {"phase": 7}, "phase 7 does not occur.*include 0, 1"),
        (BYTES, {"phase": 1, "threshold": 1}, "Give one of them"),
        (BYTES, {"phase": 1, "nodata": 1}, "--nodata none"),
        (BYTES, {"band": 1}, "no bands"),
        (BYTES, {"window": (500, 600, 0, 10)}, "window is empty.*0,90,0,70"),
        (BYTES, {"pixel_size": (1, 2, 3)}, "has 2 axes"),
        (BYTES, {"pixel_size": 0}, "above 0"),
        (BYTES, {"phaze": 1}, "Did you mean 'phase'"),
        (np.full((9, 9), np.nan), {}, "every pixel.*is nodata"),
        (np.zeros((0, 9)), {}, "window is empty"),
        (np.zeros(9), {}, "2 or 3 axes"),
        (np.array([["a"]]), {}, "real numbers"),
        ("nowhere.tif", {}, "does not exist"),
        (vh.models.Boolean(1, 1), {}, "sample"),
    ],
)
def test_unclear_input_is_refused(data, options, message):
    with pytest.raises(vh.InputError, match=message):
        vh.measure(data, **options)


def test_one_stray_value_is_found_wherever_it_is():
    values = np.tile(np.uint8([0, 255]), (3000, 1500))
    values[2345, 1717] = 128
    with pytest.raises(vh.InputError, match="0, 128, 255"):
        vh.measure(values)
    values[...] = 1
    values[2345, 1717] = 2
    assert vh.measure(values, "volume_fraction").counts["foreground"] == 1


def test_unclear_files_are_refused(tmp_path):
    write_geotiff(tmp_path / "bands.tif", np.stack([BYTES] * 5))
    Image.fromarray(np.dstack([BYTES, BYTES, 1 - BYTES])).save(tmp_path / "colour.png")
    np.save(tmp_path / "objects.npy", np.array([[{}]]), allow_pickle=True)
    xr.Dataset({"a": labelled(), "b": labelled()}).to_netcdf(tmp_path / "two.nc", engine="h5netcdf")
    labelled(VOXELS).rename(z="time").to_netcdf(tmp_path / "times.nc", engine="h5netcdf")
    slices(tmp_path / "slices")
    (tmp_path / "slices/slice5.png").unlink()
    VOXELS.tofile(tmp_path / "ct.raw")
    (tmp_path / "notes.doc").write_text("no image")
    with (tmp_path / "absurd.npy").open("wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (10**9, 10**9)}
        np.lib.format.write_array_header_1_0(file, header)
    (tmp_path / "absurd.vrt").write_text(
        '<VRTDataset rasterXSize="2000000000" rasterYSize="2000000000">'
        '<VRTRasterBand dataType="Byte" band="1"/></VRTDataset>'
    )
    for name, message in {
        "bands.tif": "5 bands.*--band",
        "colour.png": "colour image",
        "objects.npy": "never loaded",
        "two.nc": "a, b.*--layer",
        "times.nc": "12 bands",
        "slices": "skip from.*slice4.png to.*slice6.png",
        "ct.raw": "--shape",
        "notes.doc": "not in a format",
        "absurd.npy": "its shape needs",
        "absurd.vrt": "past the limit",
    }.items():
        with pytest.raises(vh.InputError, match=message):
            vh.measure(tmp_path / name)
    np.testing.assert_array_equal(vh.open(tmp_path / "two.nc", layer="b").to_numpy(), PLANE)
    np.testing.assert_array_equal(vh.open(tmp_path / "times.nc", band=3).to_numpy(), VOLUME[2])


class Ranges(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        if "Range" not in self.headers:
            return super().do_GET()
        first, last = self.headers["Range"].removeprefix("bytes=").split("-")
        with open(self.translate_path(self.path), "rb") as file:  # noqa: PTH123
            data = file.read()[int(first) : int(last) + 1]
        self.send_response(206)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        return self.wfile.write(data)

    def log_message(self, *arguments):
        pass


def test_urls_are_read_in_place_and_their_secrets_not_shown(tmp_path):
    handler = functools.partial(Ranges, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        root = f"http://127.0.0.1:{server.server_port}"
        try:
            for name in (
                "tiled.tif",
                "255.png",
                "bool.npy",
                "fortran.npy",
                "deflated.tif",
                "stack.tif",
                "ct.h5",
                "v3.zarr",
            ):
                write, expected, _ = FORMS[name]
                write(tmp_path / name)
                np.testing.assert_array_equal(vh.open(f"{root}/{name}").to_numpy(), expected)
            vh.tile(PLANE, tmp_path / "store.zarr", tile=32)
            assert_same_result(vh.measure(f"{root}/store.zarr"), vh.measure(PLANE))
            assert "secret" not in str(vh.info(f"{root}/tiled.tif?signature=secret"))
            with pytest.raises(vh.InputError, match="does not exist") as refusal:
                vh.open(f"{root}/lost.tif?signature=secret")
            assert "secret" not in str(refusal.value)
        finally:
            server.shutdown()
