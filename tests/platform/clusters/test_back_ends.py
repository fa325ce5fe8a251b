"""A real Slurm, MPI ranks and an S3 server give the local result."""

import json
import os
import signal
import subprocess

import fsspec
import psutil
import pytest
import yaml

import services
import vanhove as vh
from masks import blobs, write_geotiff
from services import BIN, LOOPBACK, output, program, running, until
from support import ROOT, assert_refused, assert_same_result, run

MODEL = 'model = "boolean"\nsize = [{0}, {0}]\nseed = 1\nintensity = 0.004\nradius = 6\n'
FIT = ["fit", "boolean", "small.toml", "--tile", "100", "--bootstrap", "20", "--json"]
LONG = ["measure", "large.toml", "--stats", "volume_fraction", "--checkpoint", "kept", "--json"]
on_slurm = pytest.mark.xdist_group("slurm")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "small.toml").write_text(MODEL.format(400))
    (tmp_path / "large.toml").write_text(MODEL.format(150_000))
    config = yaml.safe_load((ROOT / "deploy/config/vanhove.yaml").read_text())
    config["jobqueue"]["slurm"] |= {"cores": 1, "memory": "2GiB", "interface": "lo"}
    config["distributed"] = {"deploy": {"lost-worker-timeout": "1s"}}
    (tmp_path / "dask.yaml").write_text(yaml.dump(config))
    return tmp_path


@pytest.fixture(scope="module")
def slurm_server(tmp_path_factory):
    with services.slurm(tmp_path_factory.mktemp("slurm")) as env:
        yield env


@pytest.fixture
def slurm(slurm_server, folder):
    return {"env": {**slurm_server, "DASK_CONFIG": str(folder / "dask.yaml")}, "cwd": folder}


def assert_is_local_fit(text, folder):
    """The pass over the data and the bootstrap's replicates both ran, and agree to the last bit."""
    found = json.loads(text)
    expected = json.loads(vh.fit.boolean(folder / "small.toml", tile=100, bootstrap=20).to_json())
    plain = json.loads(vh.fit.boolean(folder / "small.toml", tile=100, bootstrap=0).to_json())
    assert found["estimates"] == expected["estimates"] != plain["estimates"]


@on_slurm
def test_slurm_through_the_batch_script(slurm, folder):
    script = ROOT / "deploy/slurm/vanhove.sbatch"
    submit = ["sbatch", "-o", "out.json", "-e", "errors", script, *FIT, "--workers", "2"]
    subprocess.run(submit, check=True, capture_output=True, **slurm)
    until(lambda: not output("squeue", "-h", **slurm))
    assert "Traceback" not in (folder / "errors").read_text()
    assert_is_local_fit((folder / "out.json").read_text(), folder)
    logs = "".join(log.read_text() for log in (folder / "dask-logs").iterdir())
    assert f"tls://{LOOPBACK}" in logs
    assert "tcp://" not in logs
    assert "PRIVATE KEY" not in logs
    assert not list(folder.glob(".vanhove-keys-*"))


@on_slurm
def test_a_cancelled_job_is_replaced_and_ctrl_c_cancels_the_rest(slurm, folder):
    def jobs():
        return output("squeue", "-h", "-t", "R,PD", "-o", "%i", **slurm).split()

    def saved():
        return len(list(folder.glob("kept/*/*.task")))

    with running(
        BIN / "vanhove", *LONG, "--cluster", "slurm", stderr=subprocess.PIPE, **slurm
    ) as c:
        until(saved)
        ports = psutil.Process(c.pid).net_connections()
        assert {port.laddr.ip for port in ports if port.status == "LISTEN"} == {LOOPBACK}
        (first,) = jobs()
        output("scancel", first, **slurm)
        until(lambda: set(jobs()) - {first})
        before = saved()
        until(lambda: saved() > before)
        c.send_signal(signal.SIGINT)
        errors = c.communicate(timeout=60)[1]
    assert c.returncode == 130
    assert "Traceback" not in errors
    assert not jobs()
    assert saved() > before


@on_slurm
def test_a_job_that_slurm_refuses_is_explained(slurm):
    slurm["env"]["DASK_JOBQUEUE__SLURM__QUEUE"] = "nowhere"
    assert_refused(run(*FIT, "--cluster", "slurm", **slurm), "partition", "jobqueue.slurm")


def on_ranks(folder, *arguments):
    # Unlike mpirun, this launcher opens no port beyond loopback.
    env = {**os.environ, "MPIEXEC": program("mpiexec.gforker"), "SLURM_NTASKS": "3"}
    env["PATH"] = f"{BIN}:{env['PATH']}"
    command = ["bash", ROOT / "deploy/mpi/vanhove.sbatch", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=env, cwd=folder, timeout=180)


def test_mpi_through_the_batch_script(folder):
    done = on_ranks(folder, *FIT)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert_is_local_fit(done.stdout, folder)


def test_bad_input_ends_every_rank(folder):
    assert_refused(on_ranks(folder, "measure", "absent.tif"), "absent.tif")


def test_inputs_stores_and_checkpoints_on_s3(folder, monkeypatch):
    with services.s3() as env:
        for name, value in env.items():
            monkeypatch.setenv(name, value)
        bucket = fsspec.filesystem("s3")
        bucket.mkdir("data")
        image = write_geotiff(folder / "mask.tif", blobs((200, 300)).astype("uint8"))
        bucket.put_file(str(image), "data/mask.tif")
        options = {"tile": 100, "bootstrap": 20, "seed": 1}
        expected = vh.fit.boolean(image, **options)
        store = vh.tile("s3://data/mask.tif", "s3://data/mask.zarr", tile=100)
        options["checkpoint"] = "s3://data/kept"
        found = vh.fit.boolean("s3://data/mask.zarr", cluster="local", workers=1, **options)
        assert_same_result(found, expected)
        again = vh.fit.boolean("s3://data/mask.zarr", **options)
        assert_same_result(again, expected)
        assert (found.run["tiles_reused"], again.run["tiles_reused"]) == (0, 6)
        assert not any(b"dummy-" in data for data in map(bucket.cat_file, bucket.find("data")))

        vh.measure("s3://data/mask.tif", checkpoint="s3://data/other")
        write_geotiff(image, blobs((200, 300), seed=5).astype("uint8"))
        bucket.put_file(str(image), "data/mask.tif")
        with pytest.raises(vh.InputError, match="other data"):
            vh.measure("s3://data/mask.tif", checkpoint="s3://data/other")
        bucket.rm("data/mask.zarr/tiles/c/0/1", recursive=True)
        with pytest.raises(vh.InputError, match="missing"):
            vh.measure(store)
        with pytest.raises(vh.InputError, match="cannot be reached"):
            vh.tile(image, "s3://no-such-bucket/mask.zarr")
        bucket.clear_instance_cache()
