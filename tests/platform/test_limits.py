"""Absurd requests are refused before any work, by a process with little memory or time to spend."""

import resource
import struct
import zlib

import h5netcdf
import h5py
import numpy as np
import pytest
import shapely
import tifffile
import zarr
from PIL import Image

import vanhove as vh
from support import assert_refused, assert_same_result, run

MODELS = {
    "discs.toml": 'model = "boolean"\nsize = [1000000, 1000000]\nintensity = 0.002\nradius = 5',
    "small.toml": 'model = "boolean"\nsize = [200, 200]\nintensity = 0.002\nradius = 5',
    "points.toml": 'model = "poisson"\nsize = [100000, 100000]\nintensity = 1',
}


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, eye = tmp_path_factory.mktemp("absurd"), np.eye(64, dtype=np.uint8)
    for name, text in MODELS.items():
        (folder / name).write_text(f"{text}\nseed = 1")
    zarr.create_array(folder / "vast.zarr", shape=(10**7, 10**7), chunks=(4096, 4096), dtype="u1")
    with h5py.File(folder / "vast.h5", "w") as file:
        file.create_dataset("data", shape=(10**4, 10**4, 10**4), dtype="u1")
    with h5netcdf.File(folder / "vast.nc", "w") as file:
        file.dimensions = {"y": 10, "x": 10**9}
        file.create_variable("x", ("x",), "f8", chunks=(10**5,))
        file.create_variable("mask", ("y", "x"), "u1", chunks=(10, 10**4))
    tifffile.imwrite(folder / "vast.tif", eye)
    with tifffile.TiffFile(folder / "vast.tif", mode="r+b") as tiff:
        for tag in ("ImageWidth", "ImageLength"):
            tiff.pages.first.tags[tag].overwrite(10**6, dtype=tifffile.DATATYPE.LONG)
    Image.fromarray(eye).save(folder / "vast.png")
    png = bytearray((folder / "vast.png").read_bytes())
    png[16:24] = struct.pack(">II", 900_000, 900_000)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    (folder / "vast.png").write_bytes(png)
    return folder


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("measure vast.zarr", "claims 1.0e+14 pixels"),
        ("measure vast.h5", "claims 1.0e+12 pixels"),
        ("measure vast.nc", "claims 1,000,000,000 coordinates"),
        ("measure vast.tif", "truncated or damaged"),
        ("measure vast.png", "--memory"),
        ("measure discs.toml --stats all --rmax 30000", "--memory"),
        ("measure points.toml --stats K --rmax 1000", "--memory"),
        ("study small.toml --replicates 1000000000", "limit is 1,000,000"),
        ("fit boolean small.toml --bootstrap 1000000000", "limit is 1,000,000"),
    ],
)
def test_refused_under_a_memory_cap(folder, command, words):
    assert_refused(run(*command.split(), cwd=folder, preexec_fn=capped), words)


def test_a_crowd_of_shapes_is_measured_in_parts():
    starts = np.random.default_rng(0).random((20_000, 1, 2))
    lines = shapely.linestrings(starts + np.array([[0, 0], [0.001, 0.002]]))
    source = vh.open(lines, window=(0, 100, 0, 100))
    assert_same_result(vh.measure(source, memory="2MiB"), vh.measure(source))
