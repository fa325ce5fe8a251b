"""The public functions that `bootstrap` and `study` can repeat, by their names."""

import importlib
from collections.abc import Mapping
from typing import Any

from vanhove.options import refuse
from vanhove.resampling.analyses import Analysis
from vanhove_tiling.errors import unknown

_MODULES = {
    "boolean": "fit_boolean",
    "dpp": "fit_points",
    "laguerre": "fit_laguerre",
    "series": "fit_series",
    "thomas": "fit_points",
    "density": "density",
    "entropy": "entropy",
    "measure": "measure",
}


def analysis_of(
    stats: object, fit: Any, settings: Mapping[str, Any] | None, **common: Any
) -> Analysis:
    """`common` are settings that have keywords of their own, and None unless they are set."""
    chosen = {name: v for name, v in {"stats": stats, **common}.items() if v is not None}
    if fit is not None:
        refuse(chosen, ["stats"], "a fit", "Give either stats or fit.")
    chosen |= settings or {}
    if callable(fit):
        return Analysis(fit, chosen)
    if not isinstance(name := fit or "measure", str) or name not in _MODULES:
        raise unknown("fit", fit, _MODULES)
    module = importlib.import_module(f"{__package__}.{_MODULES[name]}")
    analysis = Analysis(getattr(module, name), chosen, name)
    for key in chosen.keys() - analysis.keywords:
        raise unknown(f"setting of {name}:", key, sorted(analysis.keywords))
    return analysis
