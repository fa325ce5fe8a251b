"""Workers that die, are unfit or never come; and a client that is killed."""

import json
import os
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import vanhove as vh
from masks import blobs, boolean_model
from services import BIN, LOOPBACK, running, until
from support import assert_refused, assert_same_result, run
from vanhove.engine.clusters import local_client

MASK = boolean_model(8, 0.5).sample((12_000, 12_000), seed=2)


@pytest.fixture(scope="module")
def client():
    with local_client(2) as client:
        yield client


def saved(folder):
    return len(list(folder.glob("*/*.task")))


def statistic(measure, **attributes):
    methods = {"halo": lambda self, window: 0, "finish": lambda self, blocks: {}}
    return type("Own", (), {"measure": measure, **methods, **attributes})()


@pytest.mark.parametrize("victims", [1, 2])
def test_killed_workers_change_nothing(client, tmp_path, victims):
    client.wait_for_workers(2)
    pids = client.run(os.getpid)
    options = {"stats": "volume_fraction", "tile": 512}
    with ThreadPoolExecutor(1) as pool:
        pending = pool.submit(vh.measure, MASK, client=client, checkpoint=tmp_path, **options)
        until(lambda: saved(tmp_path) >= 2)
        held = {w: [k for k in keys if "job" not in k] for w, keys in client.has_what().items()}
        for worker in sorted(pids, key=lambda worker: -len(held[worker]))[:victims]:
            os.kill(pids[worker], signal.SIGKILL)
        result = pending.result(120)
    assert_same_result(result, vh.measure(MASK, **options))
    assert 0 < result.run["tiles_reused"] < result.run["tiles"]


def test_a_killed_client_resumes_on_another_cluster(tmp_path):
    model, kept = tmp_path / "model.toml", tmp_path / "kept"
    model.write_text('model = "boolean"\nsize = [20000, 20000]\nintensity = 0.004\nradius = 6\n')
    command = ["measure", model, "--stats", "volume_fraction", "--checkpoint", kept, "--json"]
    with running(BIN / "vanhove", *command, "--cluster", "local", "--workers", 1) as first:
        until(lambda: saved(kept) >= 2)
        family = [psutil.Process(first.pid), *psutil.Process(first.pid).children(recursive=True)]
        ports = [port for process in family for port in process.net_connections()]
        first.kill()
    assert {port.laddr.ip for port in ports if port.status == "LISTEN"} == {LOOPBACK}
    found = json.loads(run(*command).stdout)
    expected = json.loads(vh.measure(model, "volume_fraction").to_json())
    assert found["estimates"] == expected["estimates"]
    assert 0 < found["run"]["tiles_reused"] < found["run"]["tiles"]


def test_ctrl_c_stops_a_local_cluster_and_its_workers(tmp_path):
    model = tmp_path / "model.toml"
    model.write_text('model = "boolean"\nsize = [300000, 300000]\nintensity = 0.004\nradius = 6\n')
    command = ["measure", model, "--stats", "volume_fraction", "--checkpoint", tmp_path]
    terminal = {"stderr": subprocess.PIPE, "start_new_session": True}
    with running(BIN / "vanhove", *command, "--cluster=local", "--workers=1", **terminal) as first:
        until(lambda: saved(tmp_path))
        os.killpg(first.pid, signal.SIGINT)
        errors = first.communicate(timeout=60)[1]  # ends once no worker holds the pipe
    assert first.returncode == 130
    assert "Traceback" not in errors


def test_ten_runs_leave_nothing_behind(client):
    for seed in range(10):
        vh.measure(blobs((64, 64), seed), "volume_fraction", tile=16, client=client)
    until(lambda: not client.futures and not client.cluster.scheduler.tasks, 20)


def test_errors_on_workers_reach_the_user(client, tmp_path):
    client.wait_for_workers(2)
    with pytest.raises(ZeroDivisionError):
        vh.measure(blobs((64, 64)), statistic(lambda self, tile: 1 / 0), tile=16, client=client)
    with pytest.raises(vh.InputError, match="cannot be sent"):
        vh.measure(blobs((64, 64)), statistic(id, lock=threading.Lock()), client=client)
    store = tmp_path / "mask.zarr"
    vh.tile(blobs((64, 64)), store, tile=16, halo=2)
    next(path for path in (store / "tiles/c").rglob("0") if path.is_file()).unlink()
    assert_refused(run("measure", store, "--cluster", client.scheduler.address), "is missing")


@pytest.mark.parametrize(
    ("fault", "cure", "message"),
    [
        ("version.__version__ = '0.0'", f"version.__version__ = {vh.__version__!r}", "vanhove 0.0"),
        (
            "sys.kept = version; sys.modules['vanhove.version'] = None",
            "sys.modules['vanhove.version'] = sys.kept",
            "cannot import",
        ),
    ],
)
def test_an_unfit_worker_is_named_before_any_tile(client, tmp_path, fault, cure, message):
    client.wait_for_workers(2)
    worker, mark = min(client.nthreads()), tmp_path / "ran"
    client.run(exec, f"import sys; from vanhove import version; {fault}", {}, workers=[worker])
    try:
        with pytest.raises(vh.InputError, match=f"{worker} .*{message}"):
            vh.measure(blobs((64, 64)), statistic(lambda *_: mark.touch()), tile=16, client=client)
    finally:
        client.run(
            exec,
            f"import sys; version = sys.modules['vanhove.version']; {cure}",
            {},
            workers=[worker],
        )
    assert not mark.exists()


def test_a_source_that_workers_cannot_see_is_named(client):
    store = vh.tile(blobs((64, 64)), "memory://only-here.zarr", overwrite=True)
    with pytest.raises(vh.InputError, match=r"worker tcp.* cannot read memory://only-here"):
        vh.measure(store, client=client)


def test_no_workers_is_said_and_times_out_and_an_adaptive_cluster_grows(caplog):
    ports = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0"}
    with LocalCluster(n_workers=0, **ports) as cluster, Client(cluster) as idle:
        with pytest.raises(vh.InputError, match=r"no workers for 3 s"):
            vh.measure(np.eye(8, dtype=bool), "volume_fraction", client=idle, worker_timeout=3)
        assert "Waiting for workers" in caplog.text
        cluster.adapt(minimum=0, maximum=1, wait_count=30)
        result = vh.measure(np.eye(8, dtype=bool), "volume_fraction", client=idle)
        assert result["volume_fraction"].value == 1 / 8
