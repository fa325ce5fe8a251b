"""`vanhove.demo`."""

from __future__ import annotations

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Unpack, cast

from vanhove.engine.core import Engine
from vanhove.engine.options import RunOptions
from vanhove.options import given
from vanhove.readers import opening
from vanhove.results.finishing import finish
from vanhove.results.provenance import recorded
from vanhove.results.result import Result
from vanhove.subjects.boolean.check import with_check
from vanhove.writers.masks import write_mask_store
from vanhove_estimators.boolean.fit import BooleanFit
from vanhove_estimators.boolean.model import Boolean
from vanhove_estimators.masks.densities import BoundaryDensity
from vanhove_estimators.masks.tangents import TangentDensity
from vanhove_estimators.statistic import Statistic, Together
from vanhove_tiling.store import Store

MODEL = Boolean(intensity=1e-3, radius={"law": "uniform", "low": 8, "high": 20})


@recorded("demo")
def demo(*, size: int = 32_768, seed: int = 1, **options: Unpack[RunOptions]) -> Result:
    """Simulate a large mask, store it as tiles, and analyse the store on a local cluster.

    The result has the model's exact values in `truth`. The store is temporary.
    """
    started, run = time.perf_counter(), given(options, RunOptions)
    if "client" not in run:
        run.setdefault("cluster", "local")
    mask = MODEL.sample((size, size), seed)
    parts: dict[str, Statistic] = {
        "boundary": BoundaryDensity(),
        "tangents": TangentDensity(),
        "fit": BooleanFit(2),
    }
    with (
        tempfile.TemporaryDirectory(prefix="vanhove-demo-") as folder,
        Engine.start(cast("RunOptions", run)) as engine,
    ):
        store = Store(str(Path(folder) / "mask.zarr"))
        write_mask_store(engine, mask, store, halo=None, overwrite=False)
        result = finish(engine.measure(opening.open(store.url), Together(parts)))
    truth = MODEL.truth()
    return replace(
        with_check(result, mask),
        estimates={name: result.estimates[name] for name in truth},
        truth=truth,
        _source=mask,
        run={**result.run, "seconds": time.perf_counter() - started},
    )
