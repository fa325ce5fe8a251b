"""The cost of running replicates. Name parts to run only those: overhead, workers, memory."""

import sys
import time

from harness import best_times, peak_memory

import vanhove as vh
from vanhove.engine.clusters import local_client
from vanhove.engine.core import Engine
from vanhove.resampling.values import values_of

MODEL = vh.models.Boolean(2e-3, 10)
MASK = MODEL.sample((512, 512), seed=1)
COUNT = 1000

MANY = """
import vanhove as vh
model = vh.models.Boolean(0.02, 3)
mask = model.sample((32, 32))
found = vh.bootstrap(mask, "volume_fraction", model=model, replicates=10**5, workers=1)
assert len(found.replicates["volume_fraction"]) == 10**5
"""


def replicates(count=COUNT, **options):
    return vh.bootstrap(MASK, model=MODEL, replicates=count, **options)


def overhead():
    """Against a bare loop that simulates and measures the same number of masks."""
    statistic, engine = replicates(2)._measurement.statistic, Engine()

    def loop():
        for i in range(COUNT):
            values_of(engine, MODEL.sample((512, 512), replicate=i), statistic)

    whole, bare = best_times(lambda: replicates(workers=1), loop, repeats=2)
    print(f"{COUNT} replicates: {whole:.3g} s, {1 - bare / whole:.1%} beyond the work (target 10%)")


def workers():
    """By the clock, so it needs two idle cores."""
    seconds = []
    for count in (1, 2):
        with local_client(count) as client:
            replicates(64, client=client)
            started = time.perf_counter()
            replicates(client=client)
            seconds.append(time.perf_counter() - started)
    print(f"Two workers: {seconds[0] / seconds[1]:.2f} times one (target 1.7)")


def memory():
    """A few minutes."""
    seconds, peak = peak_memory("-c", MANY)
    print(f"10^5 replicates: {peak:.0f} MiB in {seconds:.0f} s (target 1024 MiB)")


if __name__ == "__main__":
    for part in (overhead, workers, memory):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
