"""Fits of models to data."""

from typing import TYPE_CHECKING

from vanhove.lazy import exports

if TYPE_CHECKING:
    from vanhove.commands.fit_boolean import boolean
    from vanhove.commands.fit_laguerre import laguerre
    from vanhove.commands.fit_points import dpp, thomas
    from vanhove.commands.fit_series import series

__all__ = ["boolean", "dpp", "laguerre", "series", "thomas"]

__getattr__ = exports(
    __name__,
    {
        "boolean": "vanhove.commands.fit_boolean",
        "dpp": "vanhove.commands.fit_points",
        "laguerre": "vanhove.commands.fit_laguerre",
        "series": "vanhove.commands.fit_series",
        "thomas": "vanhove.commands.fit_points",
    },
)


def __dir__() -> list[str]:
    return __all__
