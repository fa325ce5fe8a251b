"""Statistics of random structures in windows too large for memory.

Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING

from vanhove.lazy import exports
from vanhove.version import __version__

if TYPE_CHECKING:
    from vanhove import fit, models
    from vanhove.commands.average import average
    from vanhove.commands.bootstrap import bootstrap
    from vanhove.commands.cells import cells
    from vanhove.commands.demo import demo
    from vanhove.commands.density import density
    from vanhove.commands.entropy import entropy
    from vanhove.commands.info import info
    from vanhove.commands.measure import measure
    from vanhove.commands.simulate import simulate
    from vanhove.commands.study import study
    from vanhove.commands.tile import tile
    from vanhove.engine.options import DryRun
    from vanhove.readers.opening import open
    from vanhove.results.result import Result, load
    from vanhove_estimators.estimates import Curve, Estimate
    from vanhove_estimators.statistic import Statistic
    from vanhove_tiling.errors import InputError

__all__ = [
    "Curve",
    "DryRun",
    "Estimate",
    "InputError",
    "Result",
    "Statistic",
    "__version__",
    "average",
    "bootstrap",
    "cells",
    "demo",
    "density",
    "entropy",
    "fit",
    "info",
    "load",
    "measure",
    "models",
    "open",
    "simulate",
    "study",
    "tile",
]

__getattr__ = exports(
    __name__,
    {
        "Curve": "vanhove_estimators.estimates",
        "DryRun": "vanhove.engine.options",
        "load": "vanhove.results.result",
        "Estimate": "vanhove_estimators.estimates",
        "InputError": "vanhove_tiling.errors",
        "Result": "vanhove.results.result",
        "Statistic": "vanhove_estimators.statistic",
        "average": "vanhove.commands.average",
        "bootstrap": "vanhove.commands.bootstrap",
        "cells": "vanhove.commands.cells",
        "demo": "vanhove.commands.demo",
        "density": "vanhove.commands.density",
        "entropy": "vanhove.commands.entropy",
        "info": "vanhove.commands.info",
        "measure": "vanhove.commands.measure",
        "simulate": "vanhove.commands.simulate",
        "study": "vanhove.commands.study",
        "tile": "vanhove.commands.tile",
        "fit": "vanhove.fit",
        "models": "vanhove.models",
        "open": "vanhove.readers.opening",
    },
)


def __dir__() -> list[str]:
    return __all__
