"""Models of random structures. The `sample` method of each gives a lazy source."""

from typing import TYPE_CHECKING

from vanhove.lazy import exports

if TYPE_CHECKING:
    from vanhove_estimators.boolean.model import Boolean
    from vanhove_estimators.entropy.model import MarkedPoisson
    from vanhove_estimators.laguerre.model import Laguerre
    from vanhove_estimators.points.dpp import DPP
    from vanhove_estimators.points.models import Poisson, Thomas
    from vanhove_estimators.series.model import BooleanSeries
    from vanhove_estimators.shapes.model import Segments

__all__ = [
    "DPP",
    "Boolean",
    "BooleanSeries",
    "Laguerre",
    "MarkedPoisson",
    "Poisson",
    "Segments",
    "Thomas",
]

__getattr__ = exports(
    __name__,
    {
        "Boolean": "vanhove_estimators.boolean.model",
        "BooleanSeries": "vanhove_estimators.series.model",
        "DPP": "vanhove_estimators.points.dpp",
        "Laguerre": "vanhove_estimators.laguerre.model",
        "MarkedPoisson": "vanhove_estimators.entropy.model",
        "Poisson": "vanhove_estimators.points.models",
        "Segments": "vanhove_estimators.shapes.model",
        "Thomas": "vanhove_estimators.points.models",
    },
)


def __dir__() -> list[str]:
    return __all__
