"""Released checkpoints resume. A failure here means that a job's classes or fields have changed.

To freeze a new case, add it to RUNS and run this file as a script.
"""

import shutil
from pathlib import Path

import pytest

import vanhove as vh
from support import assert_same_result
from vanhove.models import Boolean, BooleanSeries, Laguerre, MarkedPoisson, Segments, Thomas

FIRST = Path(__file__).parent / "1" / "checkpoints"

DISCS = Boolean(0.01, 4)
MASK = DISCS.sample((70, 20), seed=1)
CLUSTERS = Thomas(1, 0.25, 4).sample((4, 2), seed=1)
LINES = Segments(1, 0.5).sample((4, 2), seed=1)
GENERATORS = Laguerre(1).sample((12, 8), seed=1)
MARKS = MarkedPoisson(4).sample((4, 2), seed=1)
FRAMES = BooleanSeries(-5, radius=3, covariate=[0] * 3).sample((64, 64), seed=1, frames=3)
NO_LAGS = {"count_lags": 0, "intensity_lags": 0, "covariates": {"time": [1, 2, 3], "x": [0, 2, 1]}}

RUNS = {
    "mask": lambda **run: vh.measure(MASK, rmax=3, tile=40, block=10, **run),
    "boolean": lambda **run: vh.fit.boolean(MASK, block=35, **run),
    "points": lambda **run: vh.measure(CLUSTERS, at=[0.25, 0.5], bandwidth=0.125, block=2, **run),
    "shapes": lambda **run: vh.measure(LINES, block=2, **run),
    "cells": lambda **run: vh.cells(GENERATORS, **run),
    "laguerre": lambda **run: vh.fit.laguerre(GENERATORS, margin=2, block=4, **run),
    "density": lambda **run: vh.density(LINES, bandwidth=1, probe=(2, 1), **run),
    "entropy": lambda **run: vh.entropy(MARKS, width=2, bandwidth=1, block=2, **run),
    "series": lambda **run: vh.fit.series(FRAMES, tile=64, **NO_LAGS, **run),
    "study": lambda **run: vh.study(DISCS, "volume_fraction", sizes=[32], replicates=2, **run),
}


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_resumes(name, tmp_path):
    resumed = RUNS[name](checkpoint=shutil.copytree(FIRST / name, tmp_path / name))
    assert resumed.run.get("tiles_reused") or resumed.run["replicates_reused"]
    fresh = RUNS[name]()
    assert_same_result(resumed, fresh)
    assert resumed.to_pandas().shape == fresh.to_pandas().shape


if __name__ == "__main__":
    for name, run in RUNS.items():
        if not (FIRST / name).exists():
            run(checkpoint=FIRST / name)
