"""What tests of every subject share: reference data, the command, and tiling invariance."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"


def unavailable(reason):
    """Skip a test that lacks its data or server, except in CI, where every test must run."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def reference(name):
    """The path of a file of the reference data, which are not part of the project."""
    if not (DATA / name).exists():
        unavailable(f"the reference file {name} is not in ../shared/data")
    return DATA / name


def run(*arguments, **options):
    """The `vanhove` command, in a process of its own."""
    command = [sys.executable, "-m", "vanhove", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def run_json(*arguments):
    done = run(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_refused(done, *words):
    """The command exited as it must on bad input, and its message has each of `words`."""
    assert done.returncode == 2, done.stderr
    assert "Traceback" not in done.stderr
    assert not done.stdout
    for word in words:
        assert word in done.stderr, done.stderr


def assert_same_result(found, expected):
    """Counts are identical; values, standard errors and intervals agree to 1e-9."""
    assert found.counts == expected.counts
    assert found.warnings == expected.warnings
    assert list(found) == list(expected)
    assert found.window["volume"] == pytest.approx(expected.window["volume"], rel=1e-9)
    for name in expected:
        # A value that cancels to rounding noise is compared on the scale of its curve or error.
        sizes = np.abs([expected[name].value, expected[name].se])
        noise = 1e-12 * sizes[np.isfinite(sizes)].max(initial=0)
        for field in ("value", "se", "ci"):
            np.testing.assert_allclose(
                getattr(found[name], field),
                getattr(expected[name], field),
                rtol=1e-9,
                atol=noise,
                err_msg=f"{name}.{field}",
            )


def assert_tiling_invariant(analysis, tiles):
    """The test that every statistic must pass: `analysis(tile=...)` ignores the tiling.

    Give data with holes, and `tiles` that are ragged and that are smaller than the halo.
    Returns the result from one tile.
    """
    whole = analysis(tile=10**9)
    assert whole.run["tiles"] == 1
    assert any(np.isfinite(whole[name].value).any() for name in whole)
    for tile in tiles:
        tiled = analysis(tile=tile)
        assert tiled.run["tiles"] > 1
        assert_same_result(tiled, whole)
    return whole
