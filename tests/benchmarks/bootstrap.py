"""The cost of running replicates. Name parts to run only those: overhead, workers, memory."""

import functools
import sys
import time
from unittest.mock import patch

from harness import best_times, peak_memory

import vanhove as vh
from vanhove.engine.clusters import local_client
from vanhove.resampling import errors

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
    """The processor time of a whole bootstrap that is not spent simulating and measuring."""
    spent = []

    def timed(function):
        def call(*arguments, **keywords):
            started = time.thread_time()
            found = function(*arguments, **keywords)
            spent.append(time.thread_time() - started)
            return found

        return functools.wraps(function)(call)

    replicates(32)
    with (
        patch.object(errors, "values_of", timed(errors.values_of)),
        patch.object(MODEL, "sample", timed(MODEL.sample)),
    ):
        (whole,) = best_times(lambda: replicates(workers=1), repeats=1)
    outside = 1 - sum(spent) / whole
    print(f"{COUNT} replicates: {whole:.3g} s, {outside:.1%} beyond the work (target 10%)")


def workers():
    """By the clock, so it needs two idle cores."""
    seconds = []
    for count in (1, 2):
        with local_client(count) as client:
            replicates(64, client=client)
            job = functools.partial(replicates, client=client)
            seconds += best_times(job, clock=time.perf_counter)
    print(f"Two worker processes: {seconds[0] / seconds[1]:.2f} times one (target 1.7)")
    jobs = [functools.partial(replicates, workers=count) for count in (1, 2)]
    one, two = best_times(*jobs, repeats=1, clock=time.perf_counter)
    print(f"Two threads: {one / two:.2f} times one")


def memory():
    """A few minutes."""
    seconds, peak = peak_memory("-c", MANY)
    print(f"10^5 replicates: {peak:.0f} MiB in {seconds:.0f} s (target 1024 MiB)")


if __name__ == "__main__":
    for part in (overhead, workers, memory):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
