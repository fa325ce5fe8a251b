"""Volumes as scanners and microscopes save them: their channels, slices and voxel sizes."""

import itertools

import h5py
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

import vanhove as vh
from masks import blobs

VOLUME = blobs((6, 20, 30))
VOXELS = VOLUME.astype(np.uint8)


def slices(folder, names):
    for name, plane in zip(names, [*VOLUME, *VOLUME], strict=False):
        Image.fromarray(plane).save(folder / f"{name}.png")
    return folder


@pytest.mark.parametrize(
    "names",
    [
        list("abcdef"),
        [f"z{i / 2}um" for i in range(6)],
        [f"t{1000 + i * i}_{i}" for i in range(6)],
        [f"scan2_z{i}_ch00" for i in range(7, 13)],
        [f"{i:03}_at_{99 - 7 * i}" for i in range(0, 12, 2)],
    ],
)
def test_slices_are_counted_by_the_number_that_changes(tmp_path, names):
    np.testing.assert_array_equal(vh.open(slices(tmp_path, names)).to_numpy(), VOLUME)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["z1", "z2", "z3", "preview"], "preview.png is not named like"),
        (["z1", "z2", "z2 copy", "z3"], "z2 copy.png is not named like"),
        (["z-1", "z0", "z1"], "z-1.png is not named like"),
        (["z1_ch0", "z2_ch0", "z4_ch0"], "skip from.*z2_ch0.png to"),
        (["z1_c0", "z1_c1", "z2_c0", "z2_c1"], "both slice 1"),
        (["z0.5", "z1.0", "z1.25"], "both slice 1"),
    ],
)
def test_files_that_are_not_one_run_of_slices(tmp_path, names, message):
    with pytest.raises(vh.InputError, match=message):
        vh.open(slices(tmp_path, names))


def test_each_slice_is_read_through_its_own_palette(tmp_path):
    pages = []
    for number, plane in enumerate(VOXELS):
        odd = number % 2
        image = Image.fromarray(plane ^ odd, "P")
        image.putpalette([200] * 3 + [10] * 3 if odd else [10] * 3 + [200] * 3)
        image.save(tmp_path / f"{number}.png")
        pages.append(image.copy())
    pages[0].save(tmp_path / "stack.tif", save_all=True, append_images=pages[1:])
    for name, options in itertools.product(("*.png", "stack.tif"), ({}, {"threshold": 100})):
        np.testing.assert_array_equal(vh.open(tmp_path / name, **options).to_numpy(), VOLUME)
    with pytest.raises(vh.InputError, match="another palette"):
        vh.open(tmp_path / "*.png", phase=1)


@pytest.mark.parametrize("planes", [0, slice(1), slice(None)])
def test_the_look_up_table_of_imagej_only_styles_values(tmp_path, planes):
    inverted = np.tile(np.arange(255, -1, -1, dtype=np.uint16) * 257, (3, 1))
    tifffile.imwrite(tmp_path / "a.tif", VOXELS[planes] * 255, imagej=True, colormap=inverted)
    np.testing.assert_array_equal(vh.open(tmp_path / "a.tif").to_numpy(), VOLUME[planes].squeeze())


@pytest.mark.parametrize("how", [{"imagej": True}, {"ome": True, "compression": "zlib"}])
def test_channels_and_times_of_a_tiff(tmp_path, how):
    def saved(values, axes):
        path = tmp_path / f"{axes}.tif"
        tifffile.imwrite(path, values, metadata={"axes": axes}, **how)
        return path

    both, two = saved(np.stack([1 - VOXELS, VOXELS], 1), "ZCYX"), saved(VOXELS[:2], "CYX")
    for path, expected in ((both, VOLUME), (two, VOLUME[1])):
        with pytest.raises(vh.InputError, match=r"2 bands.*--band"):
            vh.open(path)
        np.testing.assert_array_equal(vh.open(path, band=2).to_numpy(), expected)
    film = saved(VOXELS, "TYX")
    assert "calls its 6 planes times" in vh.open(film).warnings[0]
    np.testing.assert_array_equal(vh.open(film, band=5).to_numpy(), VOLUME[4])


def test_two_ome_images_are_not_joined(tmp_path):
    with tifffile.TiffWriter(tmp_path / "two.ome.tif") as tiff:
        for _ in range(2):
            tiff.write(VOXELS, metadata={"axes": "ZYX"})
    with pytest.raises(vh.InputError, match="one volume"):
        vh.open(tmp_path / "two.ome.tif")


@pytest.mark.parametrize(
    ("metadata", "spacing", "unit"),
    [
        ({"unit": "nm", "zunit": "um", "spacing": 0.05}, (50, 1, 1), "nm"),
        ({"unit": "pixel", "spacing": 2.5}, (2.5, 1, 1), "px"),
    ],
)
def test_imagej_may_give_depth_its_own_scale(tmp_path, metadata, spacing, unit):
    how = {"imagej": True, "resolution": (1, 1)}
    tifffile.imwrite(tmp_path / "all.tif", VOXELS, metadata={"axes": "ZYX", **metadata}, **how)
    for number, plane in enumerate(VOXELS):
        tifffile.imwrite(tmp_path / f"z{number}.tif", plane, metadata=metadata, **how)
    for source in (vh.open(tmp_path / "all.tif"), vh.open(tmp_path / "z*.tif")):
        assert (source.window.spacing, source.window.unit, source.warnings) == (spacing, unit, ())


def test_axes_of_one_channel_and_greys_in_colour(tmp_path):
    with h5py.File(tmp_path / "ilastik.h5", "w") as file:
        file["exported_data"] = VOXELS[..., None]
    tifffile.imwrite(tmp_path / "rgb.tif", np.stack([VOXELS * 255] * 3, -1), photometric="rgb")
    for name in ("ilastik.h5", "rgb.tif"):
        np.testing.assert_array_equal(vh.open(tmp_path / name).to_numpy(), VOLUME)


def test_the_images_and_labels_of_an_ome_zarr(tmp_path):
    root = zarr.create_group(tmp_path / "scan.zarr")
    pyramid = {"multiscales": [{"axes": list("zyx"), "datasets": [{"path": "0"}]}]}
    for path, values in (("0", VOXELS), ("0/labels/pores", 1 - VOXELS)):
        root.create_group(path, attributes=pyramid).create_array("0", data=values)
    for path, layer, expected in (
        ("scan.zarr", None, VOLUME),
        ("scan.zarr/0/0", None, VOLUME),
        ("scan.zarr/0", "labels/pores", ~VOLUME),
    ):
        np.testing.assert_array_equal(vh.open(tmp_path / path, layer=layer).to_numpy(), expected)
