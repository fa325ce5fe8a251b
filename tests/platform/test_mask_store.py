"""The tile store of masks: what it holds, and how it fails."""

import json
import shutil

import numpy as np
import pytest
import zarr

import vanhove as vh
from masks import blobs, with_holes
from support import assert_same_result

CHUNK = "tiles/c/1/1/0/0/0/0"


@pytest.fixture
def store(tmp_path):
    vh.tile(blobs((100, 150)), tmp_path / "mask.zarr", tile=40, halo=8)
    return tmp_path / "mask.zarr"


def edit_header(store, **changes):
    group = json.loads((store / "zarr.json").read_text())
    group["attributes"]["vanhove"].update(changes)
    (store / "zarr.json").write_text(json.dumps(group))


@pytest.mark.parametrize(("shape", "stored_tile"), [((60, 131), 37), ((20, 25, 70), 16)])
@pytest.mark.parametrize("halo", [0, 3, None])
def test_a_store_gives_the_answer_of_its_input(tmp_path, shape, stored_tile, halo):
    source = vh.open(with_holes(blobs(shape)), nodata=255, pixel_size=0.3, unit="mm")
    stored = vh.tile(source, tmp_path / "mask.zarr", tile=stored_tile, halo=halo)
    expected = vh.measure(source, rmax=1.5)
    for tile in (None, stored_tile, 23):
        assert_same_result(vh.measure(stored, rmax=1.5, tile=tile), expected)
    assert stored.window == source.window


def test_zarr_reads_the_documented_layout(store):
    words = zarr.open_group(store, mode="r")["tiles"][1, 2]  # plane, word, z, y
    rows = np.ascontiguousarray(words[:, :, 0].transpose(0, 2, 1)).view(np.uint8)
    foreground, valid = np.unpackbits(rows, axis=-1, count=56, bitorder="little")
    np.testing.assert_array_equal(foreground, blobs((100, 150))[32:88, 72:128])
    assert valid.all()


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda store: (store / CHUNK).unlink(), f"{CHUNK} is missing.*Write the store again"),
        (lambda store: (store / CHUNK).write_bytes(b""), "corrupt"),
        (lambda store: (store / CHUNK).write_bytes((store / CHUNK).read_bytes()[:-9]), "corrupt"),
        (lambda store: flip_a_bit(store / CHUNK), "corrupt"),
        (lambda store: shutil.copy(store / "tiles/c/0/0/0/0/0/0", store / CHUNK), "now gives"),
        (lambda store: (store / "zarr.json").write_text("{"), "cannot be read"),
        (lambda store: (store / "zarr.json").unlink(), "nor a whole tile store"),
        (lambda store: edit_header(store, complete=False), "incomplete"),
        (lambda store: edit_header(store, format=99), "Upgrade"),
    ],
)
def test_a_damaged_store_gives_no_number(store, damage, message):
    damage(store)
    with pytest.raises(vh.InputError, match=message):
        vh.measure(store)


def test_an_interrupted_conversion_does_not_open(tmp_path):
    class Failing:
        shape, dtype = (200, 200), np.dtype(bool)

        def __getitem__(self, key):
            if key[0].start > 100:
                raise KeyboardInterrupt
            return np.ones(self.shape, bool)[key]

    with pytest.raises(KeyboardInterrupt):
        vh.tile(Failing(), tmp_path / "mask.zarr", tile=50, halo=2, workers=1)
    with pytest.raises(vh.InputError, match="incomplete"):
        vh.open(tmp_path / "mask.zarr")


def test_nothing_is_overwritten_unasked(store, tmp_path):
    other = blobs((30, 30), seed=5)
    with pytest.raises(vh.InputError, match="--overwrite"):
        vh.tile(other, store)
    with pytest.raises(vh.InputError, match="both the input and the output"):
        vh.tile(store, store, overwrite=True)
    assert vh.measure(store).counts["pixels"] == 15_000
    np.testing.assert_array_equal(vh.tile(other, store, overwrite=True).to_numpy(), other)

    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/draft.txt").write_text("years of work")
    with pytest.raises(vh.InputError, match="left alone"):
        vh.tile(other, tmp_path / "thesis", overwrite=True)
    assert (tmp_path / "thesis/draft.txt").exists()


def test_a_store_refuses_options_that_it_would_ignore(store):
    with pytest.raises(vh.InputError, match="phase does not apply to a tile store"):
        vh.measure(store, phase=0)
