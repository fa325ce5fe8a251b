"""What the benchmark scripts share. Run one as `python tests/benchmarks/NAME.py`."""

import resource
import subprocess
import sys
import time

import psutil


def cpu_clock():
    """Processor seconds of this process and of the children that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def best_times(*functions, repeats=3, clock=cpu_clock):
    """The least time of each function. They take turns, so a busy spell slows them alike."""
    best = [float("inf")] * len(functions)
    for _ in range(repeats):
        for i, function in enumerate(functions):
            started = clock()
            function()
            best[i] = min(best[i], clock() - started)
    return best


def compare(label, ours, peer, target, repeats=3):
    """Print how many times faster `ours` is than `peer`, per core. Both do the same work."""
    ours()  # compiles
    own, other = best_times(ours, peer, repeats=repeats)
    print(f"{label}: {own:.3g} s against {other:.3g} s, {other / own:.1f} times (target {target})")
    return own


def peak_memory(*arguments):
    """Run Python with `arguments`: its seconds, and the peak MiB of all its processes together."""
    started, peak = time.perf_counter(), 0
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as run:
        root = psutil.Process(run.pid)
        while run.poll() is None:
            try:
                family = [root, *root.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.05)
    if run.returncode:
        raise RuntimeError(f"{arguments} exited with status {run.returncode}")
    return time.perf_counter() - started, peak / 2**20
