"""What a bootstrap or a study repeats: any statistic or fit, or a function of the user's."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.engine.executors import Serial
from vanhove.results.finishing import result_of
from vanhove.results.result import Result
from vanhove_estimators.estimates import Curve, Estimate, curve_without_errors, estimate_of
from vanhove_tiling.errors import InputError
from vanhove_tiling.source import Source


@dataclass(frozen=True)
class Analysis:
    function: Callable[..., Any]
    settings: Mapping[str, Any]
    #: The name of the function if it is one of ours; None for the user's function of a source.
    name: str | None = None

    @property
    def keywords(self) -> set[str]:
        """The settings that make sense for every replicate."""
        if self.name is None:
            return set()
        _, *names = inspect.signature(self.function).parameters
        return set(names) - {"options", "output", "overwrite"}

    def having(self, **settings: Any) -> Analysis:
        return replace(self, settings={**self.settings, **settings})

    def __call__(self, source: Source, options: Mapping[str, Any]) -> Result:
        """`options` say where to work. A user's function does without them."""
        found = self.function(source, **self.settings, **(options if self.name else {}))
        return _as_result(found, source)


def options_of(engine: Engine) -> dict[str, Any]:
    """The options with which a public function works where `engine` does."""
    options = {"tile": engine.tile, "memory": engine.memory, "progress": engine.progress}
    if engine.is_dry:
        return options | {"dry_run": True}
    if engine.checkpoint is not None:
        options["checkpoint"] = engine.checkpoint.root.url
    if (client := getattr(engine.executor, "client", None)) is not None:
        return options | {"client": client}
    alone = isinstance(engine.executor, Serial)
    return options | {"workers": 1 if alone else getattr(engine.executor, "workers", None)}


def _as_result(found: Any, source: Source) -> Result:
    if isinstance(found, Result):
        return found
    named = found if isinstance(found, Mapping) else {"value": found}
    findings = {str(name): _as_finding(name, value) for name, value in named.items()}
    window = source.window
    volume = getattr(window, "volume", float(window.sides.prod()))
    return result_of(findings, window, volume, _source=source)


def _as_finding(name: object, given: Any) -> Estimate | Curve:
    if isinstance(given, Estimate | Curve):
        return given
    value = np.asarray(given)
    if value.dtype.kind not in "biuf" or value.ndim > 1:
        raise InputError(
            f"The function gave a {type(given).__name__} for {name!r}. Return a result, a number, "
            "a vector, or a dictionary of numbers and vectors."
        )
    if value.ndim == 0:
        return estimate_of(float(value))
    return replace(
        curve_without_errors(np.arange(len(value)), value.astype(np.float64)), x_name="index"
    )


def on_arguments(curve: Curve, x: Any, values: Any) -> Any:
    """`values` of `curve` at `x`, where a replicate chose arguments of its own."""
    if np.array_equal(curve.x, x):
        return values
    order = np.argsort(curve.x)
    return np.interp(x, curve.x[order], values[order], left=np.nan, right=np.nan)


def pinned(analysis: Analysis, result: Result) -> Analysis:
    """`analysis` with the arguments of `result`'s curves, where defaults depend on the data."""
    curves = list(result.curves.values())
    is_mask = "shape" in result.window
    if is_mask or not curves or "at" not in analysis.keywords or "at" in analysis.settings:
        return analysis
    return analysis.having(at=max((curve.x for curve in curves), key=len).tolist())


def truth_of(model: Any, ndim: int) -> dict[str, Any]:
    """The exact values that a model states, if it does."""
    truth = getattr(model, "truth", None)
    if not callable(truth):
        return {}
    return dict(truth(ndim) if inspect.signature(truth).parameters else truth())


def true_value(truth: Mapping[str, Any], name: str) -> Any:
    """`intensity.boxes` estimates `intensity`; but `density.2` is another place than `density`."""
    stem, _, method = name.partition(".")
    return truth.get(name, math.nan if method.isdecimal() else truth.get(stem, math.nan))
