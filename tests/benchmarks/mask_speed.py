"""Masks beside scikit-image, an FFT and `edt`; scaling with workers; and, with --large, memory."""

import hashlib
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import edt
import numpy as np
import zarr
from harness import best_times, compare, peak_memory
from scipy import fft
from skimage.measure import euler_number, perimeter_crofton

import vanhove as vh

SCALARS = "volume_fraction,boundary_density,euler_density,tangent_density"
MODEL = vh.models.Boolean(2.2e-3, 10)


def fft_covariance(pixels):
    shape = [fft.next_fast_len(n + 64, real=True) for n in pixels.shape]
    power = np.abs(fft.rfft2(pixels.astype(np.float32), shape)) ** 2
    pairs = fft.irfft2(power, shape)
    return pairs[0, :65], pairs[:65, 0]


def edt_contact(pixels):
    return np.bincount(edt.edt(~pixels, parallel=1).astype(np.int32).ravel())


def against_peers(store, pixels):
    ours = partial(vh.measure, store, workers=1)
    seconds = compare(
        "Four scalars with errors, from a store, against scikit-image in memory",
        partial(ours, SCALARS),
        lambda: (pixels.mean(), perimeter_crofton(pixels), euler_number(pixels)),
        target=30,
    )
    print(f"  that is {pixels.size / seconds / 1e6:.0f} Mpx/s")
    covariance = partial(ours, "covariance_x,covariance_y", rmax=64)
    compare("Covariance to 64, against an FFT", covariance, partial(fft_covariance, pixels), 5)
    contact = partial(ours, "contact_distribution", rmax=64)
    compare("Contact distribution to 64, against edt", contact, partial(edt_contact, pixels), 2)


def reading(folder, store, pixels):
    """Reading alone: the volume fraction costs next to nothing beside it."""
    layouts = {"v2": {"zarr_format": 2}, "v3": {}, "sharded v3": {"shards": (4096, 4096)}}
    inputs = {"tile store": store, "array in memory": pixels}
    for name, layout in layouts.items():
        zarr.create_array(folder / name, data=pixels, chunks=(1024, 1024), **layout)
        inputs[f"Zarr {name}"] = folder / name
    for name, data in inputs.items():
        jobs = [
            partial(vh.measure, data, stats, workers=1) for stats in ("volume_fraction", SCALARS)
        ]
        read, both = (pixels.size / seconds / 1e6 for seconds in best_times(*jobs))
        print(f"{name}: read at {read:.0f} Mpx/s, with the four scalars {both:.0f} Mpx/s")


def scaling(folder):
    store = vh.tile(MODEL.sample((49152, 49152), 1), folder / "wide.zarr")
    data = bytes(2**27)

    def hashing(threads):  # shares nothing, so it shows what the machine itself allows
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(hashlib.sha256, [data] * 16))

    jobs = [
        partial(job, n)
        for job in (lambda n: vh.measure(store, SCALARS, workers=n), hashing)
        for n in (1, 2)
    ]
    one, two, alone, paired = best_times(*jobs, repeats=5, clock=time.perf_counter)
    print(f"Two workers: {one / two:.2f} times one (target 1.7; hashing gets {alone / paired:.2f})")


def memory(folder):
    for side in (100_000, 316_228):
        path = folder / f"{side}.toml"
        path.write_text(
            f'model = "boolean"\nsize = [{side}, {side}]\nintensity = 2.2e-3\nradius = 10'
        )
        seconds, peak = peak_memory("-m", "vanhove", "measure", path)
        print(f"A model of {side**2:.0e} pixels: {seconds:.0f} s and {peak:.0f} MiB (target 2048)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "--large" in sys.argv:
            sys.exit(memory(folder))
        store = vh.tile(MODEL.sample((12288, 12288), 1), folder / "mask.zarr")
        pixels = store.to_numpy()
        against_peers(store, pixels)
        reading(folder, store, pixels)
        scaling(folder)
        command = [sys.executable, "-m", "vanhove", "--help"]
        (seconds,) = best_times(
            partial(subprocess.run, command, capture_output=True), clock=time.perf_counter
        )
        print(f"vanhove --help: {seconds:.2f} s (target 0.5)")
