"""Cells against Voro++, per core. With --large, the memory of a fit and of a table at scale."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from harness import compare, peak_memory

import vanhove as vh

sys.path.insert(0, str(Path(__file__).parents[1]))
from voro import voro_volumes

MODEL = """
model = "laguerre"
size = [{side}, {side}]
intensity = 1
h = {{ law = "uniform", low = 0, high = 1 }}
"""


def speed(ndim, count, target):
    """To volumes in input order, tiling and the proof of halos included."""
    rng, side = np.random.default_rng(0), count ** (1 / ndim)
    xyz, h, window = rng.uniform(0, side, (count, ndim)), rng.random(count), [0, side] * ndim
    table = {**dict(zip("xyz", xyz.T, strict=False)), "h": h}
    peer = partial(voro_volumes, xyz, h, window)
    for origin, ours in (
        ("arrays", partial(vh.cells, table, window=window, workers=1)),
        ("an open source", partial(vh.cells, vh.open(table, window=window), workers=1)),
    ):
        compare(f"{count:,} cells in {ndim}D, from {origin}", ours, peer, target, repeats=2)


def memory():
    with tempfile.TemporaryDirectory() as folder:
        model, table = Path(folder, "model.toml"), Path(folder, "cells.parquet")
        for label, side, command in (
            ("fit of 10^8 generators", 10_000, ["fit", "laguerre", model]),
            ("table of 10^7 cells", 3163, ["cells", model, "-o", table]),
        ):
            model.write_text(MODEL.format(side=side))
            seconds, peak = peak_memory("-m", "vanhove", *command)
            print(f"{label}: {seconds:.0f} s, {peak:.0f} MiB (target 2048)", flush=True)


if __name__ == "__main__":
    if "--large" in sys.argv:
        memory()
    else:
        speed(2, 10**6, 5)
        speed(3, 3 * 10**5, 1.5)
