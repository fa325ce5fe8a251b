"""The sources and plans that a job carries."""

from __future__ import annotations

import io
import pickle
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np

from vanhove.engine.plan import Plan
from vanhove_tiling.source import Source


@dataclass
class Contents:
    sources: list[Source] = field(default_factory=list)
    plans: list[Plan] = field(default_factory=list)
    #: Why the job cannot be sent to another process, if it cannot.
    fault: str | None = None

    @staticmethod
    def of(job: object) -> Contents:
        contents = Contents()
        # Pickle reaches exactly what a worker would get.
        pickler = type("Finder", (cloudpickle.Pickler,), {"persistent_id": contents._note})
        try:
            pickler(io.BytesIO()).dump(job)
        except (pickle.PicklingError, TypeError) as error:
            contents.fault = str(error)
        return contents

    @property
    def locations(self) -> list[str]:
        return list(dict.fromkeys(at for source in self.sources for at in source.locations))

    def _note(self, thing: Any) -> int | None:
        """Anything but None keeps pickle from looking inside `thing`."""
        if isinstance(thing, Plan):
            self.plans.append(thing)
        elif isinstance(thing, Source):
            self.sources.append(thing)
        return 0 if isinstance(thing, Source | np.ndarray) else None
