"""What a bootstrap or a study repeats: any statistic or fit, or a function of the user's."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import vanhove as vh
from vanhove.engine.core import Engine
from vanhove.engine.executors import Serial
from vanhove.options import refuse
from vanhove.resampling.stage import sides_of
from vanhove.results.result import Result
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_tiling.errors import InputError, unknown
from vanhove_tiling.source import Source

_FITS = ("boolean", "dpp", "laguerre", "series", "thomas")
_OTHERS = ("measure", "density", "entropy")


@dataclass(frozen=True)
class Analysis:
    #: The name of one of our functions, or the user's function of a source.
    function: str | Callable[..., Any]
    settings: Mapping[str, Any]

    @staticmethod
    def of(stats: object, fit: Any, settings: Mapping[str, Any] | None, **common: Any) -> Analysis:
        """`common` are settings that have keywords of their own, and None unless they are set."""
        chosen = {name: v for name, v in {"stats": stats, **common}.items() if v is not None}
        if fit is not None:
            refuse(chosen, ["stats"], "a fit", "Give either stats or fit.")
        if not (fit is None or callable(fit) or fit in (*_FITS, *_OTHERS)):
            raise unknown("fit", fit, (*_FITS, *_OTHERS[1:]))
        analysis = Analysis(fit or "measure", {**chosen, **(settings or {})})
        if isinstance(analysis.function, str):
            for name in analysis.settings.keys() - analysis.keywords:
                raise unknown(f"setting of {analysis.function}:", name, sorted(analysis.keywords))
        return analysis

    @property
    def keywords(self) -> set[str]:
        """The settings that make sense for every replicate."""
        if not isinstance(self.function, str):
            return set()
        _, *names = inspect.signature(self._own()).parameters
        return set(names) - {"options", "output", "overwrite"}

    def having(self, **settings: Any) -> Analysis:
        return Analysis(self.function, {**self.settings, **settings})

    def __call__(self, source: Source, options: Mapping[str, Any]) -> Result:
        """`options` say where to work. A user's function does without them."""
        if isinstance(self.function, str):
            result: Result = self._own()(source, **self.settings, **options)
            return result
        return _as_result(self.function(source, **self.settings), source)

    def _own(self) -> Any:
        return getattr(vh.fit if self.function in _FITS else vh, str(self.function))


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
    return Result(
        estimates={name: f for name, f in findings.items() if isinstance(f, Estimate)},
        curves={name: f for name, f in findings.items() if isinstance(f, Curve)},
        counts={},
        window={"volume": getattr(window, "volume", math.prod(sides_of(window)))}
        | window.describe(),
        warnings=[],
        run={},
        _source=source,
    )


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
        return Estimate(float(value), math.nan, (math.nan, math.nan))
    blank = np.full(len(value), np.nan)
    index = np.arange(len(value), dtype=np.float64)
    return Curve(index, value.astype(np.float64), blank, (blank, blank), x_name="index")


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
