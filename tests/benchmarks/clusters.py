"""How soon a million tiles start, and the costs behind the projection in docs/sizing.md."""

import math
import operator
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from harness import best_times

import vanhove as vh
from vanhove.engine.clusters import local_client
from vanhove.engine.core import Engine
from vanhove.engine.executors import FAN_IN, Reduction
from vanhove.engine.jobs import Measure
from vanhove.engine.partials import merge_partials
from vanhove.engine.plan import MAX_TASKS
from vanhove.engine.remote import Distributed
from vanhove_estimators.boolean.fit import BooleanFit
from vanhove_estimators.statistic import halo_of, workspace_of

MODEL = 'model = "boolean"\nsize = [64000, 64000]\nintensity = 0.002\nradius = 10\n'
SIDE = 4096


def start_of_a_million_tiles(folder, cluster):
    """From launching the command to its first saved task, on workers that are up."""
    model, kept = folder / "model.toml", Path(tempfile.mkdtemp(dir=folder))
    model.write_text(MODEL)
    options = ["--stats=volume_fraction", "--tile=64", "--checkpoint", kept, "--cluster", cluster]
    started, peak = time.perf_counter(), 0
    with subprocess.Popen([sys.executable, "-m", "vanhove", "measure", model, *options]) as run:
        client = psutil.Process(run.pid)
        while not any(kept.glob("*/*.task")):
            peak = max(peak, client.memory_info().rss)
            time.sleep(0.05)
        seconds, cpu = time.perf_counter() - started, sum(client.cpu_times()[:2])
        run.terminate()
    print(
        f"10^6 tiles: first task done after {seconds:.1f} s ({cpu:.1f} s of the client's CPU), "
        f"client at {peak / 2**20:.0f} MiB (targets 5 s, 500 MiB)"
    )


def cost_of_a_task(client):
    """CPU seconds of the client and scheduler, which are the part that workers do not share."""
    reduction = Reduction(operator.neg, range(1024), sum)
    started = time.process_time()
    Distributed(client, "local").reduce(reduction, lambda: None)
    return (time.process_time() - started) / 1024


def costs_of_data(folder):
    """Seconds to read and to measure a pixel, and to send and merge the sums of one task."""
    mask = vh.models.Boolean(2e-3, 10).sample((SIDE, SIDE), seed=1)
    store, fit = vh.tile(mask, folder / "mask.zarr"), BooleanFit(2)
    plan = Engine().plan(store, halo_of([fit], store.window), workspace_of([fit]))
    tiles, job = range(len(plan.tiles)), Measure(plan, fit)
    sums = job(tiles)  # over all blocks, which is the most that a task can return
    read, whole, merge = best_times(
        lambda: list(plan.read(tiles)),
        lambda: job(tiles),
        lambda: merge_partials([pickle.loads(pickle.dumps(sums)) for _ in range(FAN_IN)]),
    )
    return read / SIDE**2, (whole - read) / SIDE**2, merge / FAN_IN


def project(task, read, measure, merge):
    print(
        f"A task {task * 1e3:.1f} ms; a read {read * 1e9:.2f} and a measurement "
        f"{measure * 1e9:.2f} ns a pixel; a merge {merge * 1e3:.1f} ms"
    )
    tree = FAN_IN * merge * math.ceil(math.log(MAX_TASKS, FAN_IN))
    for pixels in (1e12, 1e14):
        work = pixels * (read + measure)
        for workers in (10, 30, 100, 300, 1000):
            rounds = math.ceil(MAX_TASKS / workers)
            seconds = max(rounds * (work / MAX_TASKS + merge), MAX_TASKS * task) + tree
            share = work / workers / seconds
            print(
                f"Projected, {pixels:.0e} pixels, {workers} workers: {seconds:.0f} s, {share:.0%}"
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        with local_client(2) as client:
            task = cost_of_a_task(client)
            start_of_a_million_tiles(Path(name), client.scheduler.address)
        project(task, *costs_of_data(Path(name)))
