"""Voro++ at full precision, through a small program that is compiled against its library."""

import atexit
import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from support import unavailable

# Reads the box, the grid and rows (x, y, z, radius) as doubles, and writes a volume for each row.
_PROGRAM = """
#include <cstdio>
#include <vector>
#include <voro++/voro++.hh>

int main() {
    double head[10], site[4];
    if (fread(head, 8, 10, stdin) != 10) return 1;
    voro::container_poly box(head[0], head[1], head[2], head[3], head[4], head[5],
                             head[6], head[7], head[8], false, false, false, 8);
    std::vector<double> volumes(head[9]);
    for (int i = 0; fread(site, 8, 4, stdin) == 4; i++)
        box.put(i, site[0], site[1], site[2], site[3]);
    voro::c_loop_all each(box);
    voro::voronoicell cell;
    if (each.start()) do {
        if (box.compute_cell(cell, each)) volumes[each.pid()] = cell.volume();
    } while (each.inc());
    fwrite(volumes.data(), 8, volumes.size(), stdout);
}
"""


@functools.cache
def _program():
    if not shutil.which("g++") or not Path("/usr/include/voro++").is_dir():
        unavailable("Voro++ needs the packages g++ and voro++-dev")
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    command = ["g++", "-O2", "-x", "c++", "-", "-o", folder / "volumes", "-lvoro++"]
    subprocess.run(command, input=_PROGRAM, text=True, check=True)
    return folder / "volumes"


def voro_volumes(xyz, h, window):
    """The volumes of the power cells in a box. Planar ones are prisms in a slab."""
    count, ndim = xyz.shape
    lo, hi = np.reshape(window, (ndim, 2)).T
    # Its tolerance is absolute, so it is given unit spacing at the origin.
    spacing = (np.prod(hi - lo) / count) ** (1 / ndim)
    sites, sides = np.full((count, 4), 0.5), np.ones(3)
    sites[:, :ndim], sides[:ndim] = (xyz - lo) / spacing, (hi - lo) / spacing
    sites[:, 3] = np.sqrt(np.max(h) - h) / spacing
    grid = np.maximum(np.round(sides / 5 ** (1 / ndim)), 1)  # five a block, as its manual advises
    head = [*np.column_stack([np.zeros(3), sides]).ravel(), *grid, count]
    data = np.array(head).tobytes() + sites.tobytes()
    done = subprocess.run([_program()], input=data, capture_output=True, check=True)
    return np.frombuffer(done.stdout) * spacing**ndim
