"""The overhead of many small frames, and the time of one fit beside a Poisson GLM's."""

import time
from unittest import mock

import numpy as np
import statsmodels.api as sm
from harness import best_times

import vanhove as vh
from vanhove.readers.series.tables import Table, table_counts
from vanhove_estimators.boolean.model import BooleanMask
from vanhove_estimators.series.fitted import Fitted
from vanhove_estimators.series.methods import Specification
from vanhove_estimators.series.model import DiscFrames
from vanhove_estimators.series.scoring import maximise
from vanhove_estimators.statistic import Together
from vanhove_tiling.masks import MaskTile

FRAMES = 2500
MODEL = vh.models.BooleanSeries(1.7, 0.65, -0.5, eta=0.5, radius=0.01)
# What simulates a frame, and what measures it. None of them calls another.
WORK = [
    (DiscFrames, "count"),
    (DiscFrames, "frame"),
    (BooleanMask, "read"),
    (MaskTile, "__init__"),
    (MaskTile, "census"),
    (Together, "measure"),
]


def sample(frames):
    return MODEL.sample((1, 1), seed=1, frames=frames, pixel_size=1 / 128)


def overhead():
    """The share of a whole `fit.series` that is spent outside `WORK`, on Dask's threads."""
    spent = []

    def timed(function):
        def wrapper(*arguments):
            started = time.thread_time()
            value = function(*arguments)
            spent.append(time.thread_time() - started)
            return value

        return wrapper

    vh.fit.series(sample(50))
    patches = [mock.patch.object(cls, name, timed(getattr(cls, name))) for cls, name in WORK]
    for patch in patches:
        patch.start()
    started = time.process_time()
    frames = sample(FRAMES)
    result = vh.fit.series(frames)
    total = time.process_time() - started
    mock.patch.stopall()
    print(
        f"{FRAMES:,} frames of 128 x 128 in {result.run['tasks']} tasks: {total:.2f} s, "
        f"{1 - sum(spent) / total:.1%} outside simulation and measurement (target under 20%)"
    )
    return frames, result


def fit_time(frames, result):
    """The fit from five starts with its errors; then all of `fit.series` on a table."""
    p, x = result["coverage"].value, frames.covariates["x"][:FRAMES]
    tangents = np.round(result["intensity"].value * (1 - p))
    table = {"time": frames.times.values, "tangent_points": tangents, "coverage": p, "x": x}
    design = np.column_stack([np.ones(FRAMES), np.log1p(np.roll(tangents, 1)), x])
    model = Specification.of("offset", 1, 1, None)
    counts = table_counts(Table.read(table, "the table"), None, None)

    def fit():
        likelihood = model.likelihood(counts, x[:, None])
        return Fitted(counts, likelihood, maximise(likelihood)).covariance

    own, whole, peer = best_times(
        fit,
        lambda: vh.fit.series(table, regressors="x"),
        lambda: sm.GLM(tangents, design, sm.families.Poisson(), offset=np.log1p(-p)).fit(),
        repeats=20,
    )
    print(
        f"One fit at T = {FRAMES:,}: {own * 1e3:.1f} ms against {peer * 1e3:.1f} ms, "
        f"as long as {own / peer:.1f} statsmodels GLM fits (target at most 5); "
        f"with reading, checks and forecast, {whole / peer:.1f}"
    )


if __name__ == "__main__":
    fit_time(*overhead())
