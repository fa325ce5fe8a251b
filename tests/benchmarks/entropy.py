"""The moving-window entropy against NumPy and cKDTree; with --large, memory for 10^8 marks."""

import sys

import numpy as np
from harness import compare, peak_memory
from scipy.spatial import cKDTree

import vanhove as vh

MODEL = "vh.models.MarkedPoisson(1, law='von_mises_fisher', kappa=2)"
WIDTH, BANDWIDTH = 10.0, 0.8


def with_scipy(xy, marks):
    """The same estimator. Each pair is visited once, in slices that stay in the cache."""
    tree, n = cKDTree(xy), len(xy)
    xy, marks = xy[tree.indices], marks[tree.indices]
    pairs = cKDTree(xy).query_pairs(WIDTH / 2, p=np.inf, output_type="ndarray")
    weights = np.zeros(len(pairs))
    for start in range(0, len(pairs), 2**16):
        i, j = pairs[start : start + 2**16].T
        cosine = np.einsum("ik,ik->i", marks.take(i, 0), marks.take(j, 0))
        near = np.flatnonzero(cosine > np.cos(BANDWIDTH))
        angle = np.arccos(np.minimum(cosine[near], 1))
        weights[start + near] = (1 - (angle / BANDWIDTH) ** 2) / np.sinc(angle / np.pi)
    sums = sum(np.bincount(ends, weights, n) for ends in pairs.T)
    counts = np.bincount(pairs.ravel(), minlength=n)
    return -np.log(2 / (np.pi * BANDWIDTH**2) * (sums + 1 / 3) / (counts + 0.5)).mean()


def moving_window():
    model = vh.models.MarkedPoisson(1, law="von_mises_fisher", kappa=2)
    table = model.sample((1000, 1000), seed=1).to_pandas()
    xy, marks = (np.ascontiguousarray(table[names]) for names in (["x", "y"], ["ux", "uy", "uz"]))
    source, found = vh.open(table, window=(0, 1000, 0, 1000)), {}

    def ours():
        result = vh.entropy(source, "ux,uy,uz", "sphere", width=WIDTH, bandwidth=BANDWIDTH)
        found["ours"] = result["entropy"].value

    def peer():
        found["peer"] = with_scipy(xy, marks)

    compare("Moving window of 100 marks, over 10^6", ours, peer, 10, repeats=2)
    np.testing.assert_allclose(found["ours"], found["peer"], rtol=1e-9)


def large():
    script = (
        f"import sys, vanhove as vh; result = vh.entropy({MODEL}.sample((10**4, 10**4), seed=1)); "
        "print(result, file=sys.stderr)"
    )
    seconds, peak = peak_memory("-c", script)
    print(f"Global entropy of 10^8 marks: {seconds:.0f} s, {peak:.0f} MiB (target 2048)")


if __name__ == "__main__":
    large() if "--large" in sys.argv else moving_window()
