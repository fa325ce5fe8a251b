"""K against SciPy, the averaged fits against spatstat, and with --huge the memory of 1e8 points."""

import math
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from harness import best_times, compare, peak_memory
from scipy.spatial import cKDTree

import vanhove as vh

R_REPLICATES = 3
HUGE = 'model = "poisson"\nintensity = 1\nsize = [10000, 10000]\n'


def k_function():
    """Both sides start from an index of the points. SciPy applies no edge correction."""
    xy = np.random.default_rng(0).random((10**6, 2)) * 1000
    opening = partial(vh.open, xy, window=(0, 1000, 0, 1000))
    points, tree = opening(), cKDTree(xy)
    ours = partial(vh.measure, points, "K", rmax=5, correction="translate", workers=1)
    for radii in ([5.0], [1.0, 2.0, 3.0, 4.0, 5.0]):
        label = f"K of 1e6 points at 513 radii, count_neighbors at {len(radii)}"
        compare(label, ours, partial(tree.count_neighbors, tree, radii), target=8, repeats=1)
    own, other = best_times(opening, partial(cKDTree, xy), repeats=1)
    print(f"Indexing them: {own:.2g} s against {other:.2g} s")


def averaged_fits():
    """spatstat runs a few replicates, and its time is scaled to the data and 100 of them."""
    models, unit = vh.models, (1, 1)
    flat, steep = (1 / math.sqrt(math.pi * highest) for highest in (100, 4 * math.exp(4)))
    maps, trend = partial(vh.density, bandwidth="average"), partial(vh.fit.dpp, trend="x")
    cases = [
        ("thomas", vh.fit.thomas, models.Thomas(10, 0.05, 10).sample((3, 3)), 20),
        ("map100", maps, models.Poisson(100).sample(unit), 10),
        ("map1000", maps, models.Poisson(1000).sample(unit), 10),
        ("dpp", vh.fit.dpp, models.DPP(100, flat).sample(unit), 10),
        ("dpp_trend", trend, models.DPP(4, steep, slopes=(4, 0)).sample(unit), 10),
    ]
    for name, procedure, points, target in cases:
        procedure(points, bootstrap=2)  # compiles
        (own,) = best_times(partial(procedure, points, bootstrap=100, workers=1), repeats=1)
        if not shutil.which("Rscript"):
            print(f"{name}: {own:.3g} s; install R and spatstat to compare")
            continue
        command = ["Rscript", Path(__file__).with_suffix(".R"), name, str(R_REPLICATES)]
        other = 101 * float(subprocess.run(command, capture_output=True, check=True).stdout)
        print(
            f"{name}: {own:.3g} s against {other:.3g} s, {other / own:.1f} times (target {target})"
        )


def huge_window():
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder, "huge.toml")).write_text(HUGE)
        options = ["--stats", "K", "--rmax", 5, "--correction", "translate"]
        seconds, peak = peak_memory("-m", "vanhove", "measure", model, *options)
    print(f"K of 1e8 simulated points: {seconds:.0f} s, {peak:.0f} MiB (target 2048)")


if __name__ == "__main__":
    if "--huge" in sys.argv:
        huge_window()
    else:
        k_function()
        averaged_fits()
