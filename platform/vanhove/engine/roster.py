"""The workers of a cluster: waits for them, and checks that each can do the work."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from vanhove.engine.executors import RunFault
from vanhove.engine.progress import notify
from vanhove.engine.stamps import is_scratch
from vanhove.version import __version__
from vanhove_tiling.errors import shown

_QUIET_SECONDS, _REMINDER_SECONDS = 2, 300
_MOST_LOCATIONS = 32  # of a mosaic's files; the pass itself names any other that is missing
_MOST_NAMED = 3


@dataclass
class Roster:
    client: Any
    timeout: float | None
    _fit: set[tuple[str, tuple[str, ...]]] = field(default_factory=set)
    _empty_since: float | None = None
    _next_notice: float = _QUIET_SECONDS

    def assemble(self, locations: Sequence[str]) -> None:
        """Return once there are workers, all of which can read `locations`."""
        self._check_scheduler()
        if self.review(locations):
            return
        demand = self.client.submit(int, pure=False)  # an adaptive cluster grows only for work
        try:
            while not self.review(locations):
                time.sleep(0.1)
        finally:
            demand.release()

    def review(self, locations: Sequence[str]) -> bool:
        """Check the workers that are new, and say whether there are any at all."""
        workers = self.client.nthreads()
        if not workers:
            self._note_absence()
            return False
        self._empty_since, self._next_notice = None, _QUIET_SECONDS
        needs = _spread(locations)
        if new := [worker for worker in workers if (worker, needs) not in self._fit]:
            # One that dies meanwhile gives no answer, and is no longer our concern.
            answers = self.client.run(_probe(), __version__, needs, workers=new, on_error="ignore")
            _refuse_unfit({worker: answer for worker, answer in answers.items() if answer})
            self._fit.update((worker, needs) for worker in answers)
        return True

    def _check_scheduler(self) -> None:
        if ("scheduler", ()) not in self._fit:
            if answer := self.client.run_on_scheduler(_probe(), __version__, ()):
                raise RunFault(f"The scheduler {_explained(*answer)}")
            self._fit.add(("scheduler", ()))

    def _note_absence(self) -> None:
        now = time.monotonic()
        self._empty_since = self._empty_since or now
        waited, address = now - self._empty_since, shown(self.client.scheduler.address)
        if self.timeout is not None and waited > self.timeout:
            raise RunFault(
                f"The cluster at {address} has had no workers for {self.timeout:g} s. "
                "Check its queue and the workers' logs, or raise --worker-timeout."
            )
        if waited > self._next_notice:
            notify(
                f"Waiting for workers: the cluster at {address} has had none for {waited:.0f} s."
            )
            self._next_notice += _REMINDER_SECONDS


def _spread(locations: Sequence[str]) -> tuple[str, ...]:
    """Some of many locations, with the first and the last."""
    step = 1 + len(locations) // _MOST_LOCATIONS
    return tuple(dict.fromkeys([*locations[::step], *locations[-1:]]))


def _probe() -> Callable[..., Any]:
    """A local function travels by value, and so runs even where vanhove is not installed."""

    async def probe(version: str, locations: Sequence[str]) -> tuple[str, ...] | None:
        import asyncio

        def look() -> tuple[str, ...] | None:
            try:
                from vanhove.version import __version__ as installed

                if installed != version:
                    return "version", installed
                from vanhove.engine.stamps import why_unreadable
            except ImportError as error:
                return "import", str(error)
            faults = ((location, why_unreadable(location)) for location in locations)
            return next((("read", location, why) for location, why in faults if why), None)

        return await asyncio.to_thread(look)  # the worker must go on answering its scheduler

    return probe


def _explained(fault: str, *details: str) -> str:
    install = f"Install vanhove {__version__} there."
    if fault == "version":
        return f"has vanhove {details[0]}, and the client has {__version__}. {install}"
    if fault == "import":
        return f"cannot import vanhove ({details[0]}). {install}"
    location, why = details
    if is_scratch(location):
        return (
            f"cannot read {location}, a temporary copy of the input on the client. Run "
            "`vanhove tile INPUT -o STORE` with a store that workers see, and use that as input."
        )
    return (
        f"cannot read {shown(location)}: {why}. "
        "Use a shared file system or object storage, and give the workers access."
    )


def _refuse_unfit(faults: dict[str, Sequence[str]]) -> None:
    if not faults:
        return
    first, *others = sorted(faults)
    message = f"The worker {first} {_explained(*faults[first])}"
    if others:
        more = " and more" * (len(others) > _MOST_NAMED)
        message += f" Also unfit: {', '.join(others[:_MOST_NAMED])}{more}."
    raise RunFault(message)
