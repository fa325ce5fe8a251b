"""The result of a window study: a tidy table, shown as text and drawn."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from vanhove.results.result import Result, plain
from vanhove.results.terminal import Records, result_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study(Result):
    """A result with a row for each window and estimate, or argument `x` of a curve."""

    _rows: Sequence[Mapping[str, Any]]
    #: The columns that the terminal has room for.
    _shown: Sequence[str]

    def to_pandas(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._rows)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"table": plain(list(self._rows))}

    def __repr__(self) -> str:
        return result_text(replace(self, curves={}))  # the table has their values

    def _tables(self) -> dict[str, Records]:
        return {"By window": [{key: row[key] for key in self._shown} for row in self._rows]}


def size_text(sides: Sequence[float]) -> str:
    return " x ".join(f"{side:.6g}" for side in sides)


def draw_errors(name: str, rows: Sequence[Mapping[str, Any]], volume_unit: str, ax: Any) -> None:
    """The error against the window's volume, on logarithmic axes, with the fitted rate."""
    volume, rmse, variance, claimed, bias = (
        np.array([row[key] for row in rows])
        for key in ("volume", "rmse", "variance", "mean_se", "bias")
    )
    has_truth = np.isfinite(rmse).any()
    error = rmse if has_truth else np.sqrt(variance)
    ax.plot(volume, error, "o", label="RMSE" if has_truth else "standard deviation")
    if math.isfinite(slope := rows[0]["rate"]):
        line = np.exp(np.log(error).mean() + slope * (np.log(volume) - np.log(volume).mean()))
        ax.plot(volume, line, color="C0", label=f"rate {slope:.3f} ± {rows[0]['rate_se']:.3f}")
    if np.isfinite(claimed).any():
        ax.plot(volume, claimed, "x", color="C1", label="mean reported se")
    if has_truth:
        ax.plot(volume, np.abs(bias), ":", color="0.4", label="|bias|")
    ax.set(xscale="log", yscale="log" if (error > 0).any() else "linear")
    ax.set_xlabel(f"window ({volume_unit})", parse_math=False)
    ax.set_ylabel(f"error of {name}", parse_math=False)
