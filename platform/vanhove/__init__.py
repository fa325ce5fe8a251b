"""Statistics of random structures in windows too large for memory.

Only the names in `__all__` are public. Each is imported on first use, which keeps the command
line quick to start.
"""

import importlib
from typing import TYPE_CHECKING, Any

from vanhove.version import __version__

if TYPE_CHECKING:
    from vanhove import fit, models
    from vanhove.commands.demo import demo
    from vanhove.commands.info import info
    from vanhove.commands.measure import measure
    from vanhove.commands.simulate import simulate
    from vanhove.commands.tile import tile
    from vanhove.readers.opening import open
    from vanhove.results.result import Result
    from vanhove_estimators.estimates import Curve, Estimate
    from vanhove_estimators.statistic import Statistic
    from vanhove_tiling.errors import InputError

__all__ = [
    "Curve",
    "Estimate",
    "InputError",
    "Result",
    "Statistic",
    "__version__",
    "demo",
    "fit",
    "info",
    "measure",
    "models",
    "open",
    "simulate",
    "tile",
]

_HOMES = {
    "Curve": "vanhove_estimators.estimates",
    "Estimate": "vanhove_estimators.estimates",
    "InputError": "vanhove_tiling.errors",
    "Result": "vanhove.results.result",
    "Statistic": "vanhove_estimators.statistic",
    "demo": "vanhove.commands.demo",
    "info": "vanhove.commands.info",
    "measure": "vanhove.commands.measure",
    "open": "vanhove.readers.opening",
    "simulate": "vanhove.commands.simulate",
    "tile": "vanhove.commands.tile",
}


def __getattr__(name: str) -> Any:
    if name in ("fit", "models"):
        return importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
