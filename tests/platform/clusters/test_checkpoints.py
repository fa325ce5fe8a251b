"""What a checkpoint keeps, what it refuses, and the dry run."""

import errno
import os
from pathlib import Path

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st

import vanhove as vh
from masks import blobs, boolean_model, with_holes
from support import assert_same_result, run_json
from vanhove.engine.executors import Reduction, Serial, Threads
from vanhove.engine.identity import identity
from vanhove.engine.options import DryRun
from vanhove.engine.packing import pack, unpack
from vanhove_tiling.store import Store

MASK = blobs((90, 80))
POINTS = np.random.default_rng(0).random((400, 2)) * 20


@pytest.mark.parametrize(
    "analysis",
    [
        lambda **o: vh.measure(MASK, "all", rmax=5, tile=20, **o),
        lambda **o: vh.fit.boolean(boolean_model(5, 0.4).sample((200, 200)), bootstrap=20, **o),
        lambda **o: vh.measure(POINTS, "K", window=[0, 20, 0, 20], tile=7, **o),
        lambda **o: vh.fit.laguerre(np.c_[POINTS, POINTS[::-1, 0] / 40], columns="x,y,h", **o),
    ],
)
def test_a_rerun_does_nothing_again(analysis, tmp_path, caplog):
    first = analysis(checkpoint=tmp_path)
    files = {path: path.stat().st_ino for path in tmp_path.glob("*/*")}
    again = analysis(checkpoint=tmp_path, workers=1)
    assert_same_result(again, first)
    assert (first.run["tiles_reused"], again.run["tiles_reused"]) == (0, again.run["tiles"])
    assert files == {path: path.stat().st_ino for path in tmp_path.glob("*/*")}
    assert not caplog.text


def test_damaged_files_are_done_again(tmp_path):
    expected = vh.measure(MASK, tile=30, checkpoint=tmp_path)
    torn, flipped, empty, misplaced, sound, *_ = sorted(tmp_path.glob("*/*.task"))
    torn.write_bytes(torn.read_bytes()[:-9])
    flipped.write_bytes(flipped.read_bytes()[:-1] + b"\x7f")
    empty.write_bytes(b"")
    misplaced.write_bytes(sound.read_bytes())
    next(tmp_path.glob("*/checkpoint.json")).write_text('{"form')
    found = vh.measure(MASK, tile=30, checkpoint=tmp_path)
    assert_same_result(found, expected)
    assert found.run["tiles_reused"] == 9 - 4


def fill_disk(monkeypatch, after):
    write, written = Path.write_bytes, []

    def write_bytes(path, data):
        written.append(path)
        if len(written) <= after:
            return write(path, data)
        write(path, data[: len(data) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", write_bytes)


def test_a_full_disk_costs_only_the_checkpoint(tmp_path, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        fill_disk(patch, after=4)
        found = vh.measure(MASK, tile=30, checkpoint=tmp_path, workers=1)
    assert_same_result(found, vh.measure(MASK))
    assert "No space left" in caplog.text
    assert not list(tmp_path.glob("*/*.partial"))
    assert vh.measure(MASK, tile=30, checkpoint=tmp_path).run["tiles_reused"] == 3


def test_tile_resumes_only_the_same_work(tmp_path, monkeypatch):
    values, store = with_holes(MASK), tmp_path / "mask.zarr"
    with monkeypatch.context() as patch:
        fill_disk(patch, after=8)
        with pytest.raises(OSError, match="No space"):
            vh.tile(values, store, nodata=255, tile=30, workers=1)
    with pytest.raises(vh.InputError, match="incomplete"):
        vh.measure(store)
    with pytest.raises(vh.InputError, match="--overwrite"):
        vh.tile(values[::-1], store, nodata=255, tile=30)
    torn, *sound = (path for path in (store / "tiles/c").rglob("0") if path.is_file())
    torn.write_bytes(torn.read_bytes()[:-1])
    resumed = vh.tile(values, store, nodata=255, tile=30)
    assert Store(str(store)).header()["run"]["tiles_reused"] == len(sound) > 0
    assert_same_result(vh.measure(resumed), vh.measure(values, nodata=255))


@pytest.mark.parametrize("form", ["array", "file", "zarr", "store"])
def test_data_changed_in_place_are_refused(form, tmp_path):
    values, file, store = MASK.copy(), tmp_path / "mask.npy", tmp_path / "mask.zarr"

    def written():
        if form == "file":
            np.save(file, values)
            os.utime(file, ns=(0, 0))
            return file
        if form == "zarr":
            return zarr.create_array(store, data=values, overwrite=True)
        return values if form == "array" else vh.tile(values, store, overwrite=True)

    data, options = written(), {"stats": "volume_fraction", "checkpoint": tmp_path / "kept"}
    assert [vh.measure(data, **options).run["tiles_reused"] for _ in range(2)] == [0, 1]
    values[50, 3] ^= True
    with pytest.raises(vh.InputError, match="other data or options"):
        vh.measure(written(), **options)


@pytest.mark.parametrize("change", [{"rmax": 6}, {"tile": 31}, {"pixel_size": 2}, {"block": 10}])
def test_other_options_are_refused(change, tmp_path):
    options = {"stats": "covariance", "rmax": 5, "tile": 30, "checkpoint": tmp_path}
    vh.measure(MASK, **options)
    with pytest.raises(vh.InputError, match="other data or options"):
        vh.measure(MASK, **options | change)


def test_identity_follows_a_users_code_and_not_sharing():
    def own(measure):
        return type("Own", (), {"measure": measure})()

    assert identity(own(lambda self: 1)) == identity(own(lambda self: 1))
    assert identity(own(lambda self: 1)) != identity(own(lambda self: 2))
    assert identity([MASK, MASK]) == identity([MASK, np.asfortranarray(MASK)])
    assert identity(MASK) != identity(MASK.reshape(80, 90))


@given(
    st.recursive(
        st.none() | st.integers() | st.floats() | st.text() | st.floats().map(np.float64),
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
        max_leaves=10,
    )
)
def test_values_come_back_exactly(value):
    assert repr(unpack(pack(value))) == repr(value)


def test_a_file_can_name_only_our_own_records():
    with pytest.raises(TypeError):
        unpack(b'["record", "pathlib", "Path", []]\n')


@pytest.mark.parametrize("count", [1, 2, 8, 9, 65, 100])
def test_every_executor_merges_in_one_tree(count):
    reduction = Reduction(str, range(count), tuple)
    assert Serial().reduce(reduction, lambda: None) == Threads(2).reduce(reduction, lambda: None)


def test_a_dry_run_describes_the_real_one_and_starts_nothing(tmp_path):
    options = {"stats": "covariance_x", "rmax": 6, "tile": 30}
    with pytest.raises(DryRun) as stop:
        vh.measure(MASK, dry_run=True, cluster="pbs", checkpoint=tmp_path / "kept", **options)
    facts, real = stop.value.facts, vh.measure(MASK, **options).run
    assert all(facts[name] == real[name] for name in ("tiles", "tile", "halo", "tasks"))
    x, y = real["halo"]
    assert facts["halo_overhead"] == pytest.approx((80 + 4 * x) * (90 + 4 * y) / 7200 - 1, abs=1e-4)
    assert facts["seconds"] > 0
    with pytest.raises(DryRun):
        vh.tile(MASK, tmp_path / "mask.zarr", dry_run=True)
    assert not list(tmp_path.iterdir())


def test_a_dry_run_of_a_million_tiles(tmp_path):
    model = tmp_path / "model.toml"
    model.write_text(
        'model = "boolean"\nsize = [1000000, 1000000]\nintensity = 0.004\nradius = 6\n'
    )
    facts = run_json("measure", model, "--stats=volume_fraction", "--tile=1000", "--dry-run")
    assert facts["tiles"] == 10**6
    assert facts["tasks"] <= 2048


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": "slrum"}, "Did you mean 'slurm'"),
        ({"cluster": "mpi", "workers": 3}, "mpirun"),
        ({"max_workers": 3}, "Threads do not adapt"),
        ({"cluster": "local", "workers": 3, "max_workers": 2}, "at least 3"),
        ({"worker_timeout": 3}, "never waited"),
        ({"checkpoint": __file__}, "is a file"),
        ({"client": "tcp://127.0.0.1:1"}, "distributed.Client"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(vh.InputError, match=message):
        vh.measure(MASK, **options)


def test_messages_hold_no_credentials():
    with pytest.raises(vh.InputError, match="cannot be reached") as error:
        vh.measure(MASK, checkpoint="unheard-of://user:hunter2@host/kept?token=hunter2")
    assert "hunter2" not in str(error.value)
