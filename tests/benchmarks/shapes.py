"""Density maps of segments: speed against shapely, and peak memory."""

import tempfile
from pathlib import Path

import numpy as np
import shapely
import zarr
from harness import best_times, peak_memory

import vanhove as vh

SIDE, RADIUS, PIXEL = 1000.0, 10.0, 5.0
#: The peer is timed on one pixel in so many, since its cost is the same for each.
SAMPLED = 100


def buffer_and_intersect(tree, centres, quad_segs=8):
    balls = shapely.buffer(centres, RADIUS, quad_segs=quad_segs)
    ball, segment = tree.query(balls, "intersects")
    lengths = shapely.length(shapely.intersection(balls[ball], tree.geometries[segment]))
    seen = shapely.area(shapely.intersection(balls, shapely.box(0, 0, SIDE, SIDE)))
    return np.bincount(ball, lengths, len(balls)) / seen


def speed(folder):
    lines = vh.models.Segments(1e6 / SIDE**2, 3.0).sample((SIDE, SIDE), 1).to_shapely()
    x, y = np.meshgrid(*[np.arange(PIXEL / 2, SIDE, PIXEL)] * 2)
    chosen = np.random.default_rng(0).choice(x.size, x.size // SAMPLED, replace=False)
    centres, tree = shapely.points(x.flat[chosen], y.flat[chosen]), shapely.STRtree(lines)
    options = {"bandwidth": RADIUS, "resolution": PIXEL, "window": (0, SIDE, 0, SIDE), "workers": 1}

    def ours():
        vh.density(lines, estimator="natural", output=folder / "a.zarr", overwrite=True, **options)

    ours()  # compiles
    found = zarr.open_group(folder / "a.zarr")["density"][:].flat[chosen]
    np.testing.assert_allclose(found[:10], buffer_and_intersect(tree, centres[:10], 512), rtol=1e-5)
    own, index, sample = best_times(
        ours, lambda: shapely.STRtree(lines), lambda: buffer_and_intersect(tree, centres), repeats=2
    )
    peer = index + sample * SAMPLED
    print(
        f"Natural map of {len(lines):,} shapely segments, {x.size:,} pixels: {own:.3g} s against "
        f"{peer:.3g} s, {peer / own:.1f} times (target 20)"
    )


def memory(folder):
    model, file = folder / "model.toml", folder / "segments.parquet"
    model.write_text('model = "segments"\nsize = [3163, 3163]\nintensity = 1\nlength = 3\n')
    vh.simulate(model, file)
    natural = ["--estimator", "natural", "--bandwidth", RADIUS, "--resolution", PIXEL]
    for label, arguments in {
        "a model file": [model, *natural],
        "GeoParquet": [file, "--window", "0,3163,0,3163", *natural],
    }.items():
        output = ["-o", folder / "map.tif", "--overwrite"]
        seconds, peak = peak_memory("-m", "vanhove", "density", *arguments, *output)
        print(f"Map of 10^7 segments from {label}: {peak:.0f} MiB (target 2048), {seconds:.0f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
        memory(Path(scratch))
