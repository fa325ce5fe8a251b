"""What each worker of a local cluster runs as it starts."""

import signal


def dask_setup(worker: object) -> None:
    """A terminal sends Ctrl-C to workers too. The client stops them, without their tracebacks."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
