"""The one kind of result that every measurement and fit returns."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from vanhove.results.plotting import plot_findings
from vanhove.results.report import summary_html, write_report
from vanhove.results.terminal import Records, is_records, result_text
from vanhove.version import __version__
from vanhove.writers.outputs import REPORT_SUFFIXES, Output, PathLike
from vanhove_estimators.estimates import Curve, Estimate

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from vanhove.engine.core import Measurement
    from vanhove_tiling.source import Source

JSON_FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Estimates and curves with their errors. `result[name]` gives either by name."""

    estimates: dict[str, Estimate]
    curves: dict[str, Curve]
    #: Exact counts over the window: for a mask, its valid `pixels` and its `foreground`.
    counts: dict[str, int]
    #: The `volume` (area, in the plane) and `unit` of the window, and its geometry.
    window: dict[str, Any]
    warnings: list[str]
    #: How the work was divided, and how long it took.
    run: dict[str, Any]
    #: The exact values of estimates, where the data were simulated from a known model.
    truth: dict[str, float] = field(default_factory=dict)
    #: What else the method has to tell, in plain types. JSON has these keys at its top level.
    details: dict[str, Any] = field(default_factory=dict)
    _source: Source | None = None
    _measurement: Measurement | None = None
    #: Pictures other than curves, by name. Each function draws on the axis that it is given.
    _drawings: Mapping[str, Callable[[Any], None]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        findings = {**self.estimates, **self.curves}
        if name not in findings:
            raise KeyError(f"{name!r} is not in this result, which has: {', '.join(findings)}")
        return findings[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*self.estimates, *self.curves])

    def __repr__(self) -> str:
        return result_text(self)

    def _repr_html_(self) -> str:
        return summary_html(self)

    def _tables(self) -> dict[str, Records]:
        """What the terminal and the report show as tables, beside the estimates."""
        return {name: value for name, value in self.details.items() if is_records(value)}

    def to_dict(self) -> dict[str, Any]:
        """The result in plain types, as `--json` prints it. Undefined numbers are None."""
        content = {
            "format": JSON_FORMAT,
            "version": __version__,
            "estimates": {name: _fields(found) for name, found in self.estimates.items()},
            "curves": {name: _fields(found) for name, found in self.curves.items()},
            "counts": self.counts,
            "window": self.window,
            "warnings": self.warnings,
            "run": self.run,
            **({"truth": self.truth} if self.truth else {}),
            **self.details,
        }
        return dict(plain(content))

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_pandas(self) -> pd.DataFrame:
        """A tidy table: a row for each estimate, and for each argument `x` of each curve."""
        import pandas as pd

        columns = ["name", "x", "value", "se", "ci_low", "ci_high", "unit"]
        rows: list[tuple[Any, ...]] = [
            (name, math.nan, found.value, found.se, *found.ci, found.unit)
            for name, found in self.estimates.items()
        ]
        for name, curve in self.curves.items():
            points = zip(curve.x, curve.value, curve.se, *curve.ci, strict=True)
            rows += [(name, *point, curve.unit) for point in points]
        return pd.DataFrame(rows, columns=columns)

    def to_xarray(self) -> xr.Dataset:
        """A variable for each estimate and curve, along `part`: value, se, ci_low and ci_high.

        A curve's argument is the dimension `<name>_at`.
        """
        import xarray as xr

        variables, coords = {}, {"part": xr.Variable("part", ["value", "se", "ci_low", "ci_high"])}
        for name in self:
            found, dims = self[name], ["part"]
            if isinstance(found, Curve):
                dims.append(f"{name}_at")
                coords[dims[1]] = xr.Variable(dims[1], found.x, {"units": found.x_unit})
            variables[name] = (dims, [found.value, found.se, *found.ci], {"units": found.unit})
        return xr.Dataset(variables, coords, {"warnings": "\n".join(self.warnings)})

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a .json file that `vanhove.load` reads. Pictures other than curves are not kept."""
        maps = {name: e.local for name, e in self.estimates.items() if e.local is not None}
        with Output.checked(path, overwrite, (".json",)).staged() as staging:
            staging.write_text(json.dumps({**self.to_dict(), "local_maps": plain(maps)}), "utf-8")

    def report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write one self-contained HTML page with the data, estimates, curves and maps."""
        write_report(self, Output.checked(path, overwrite, REPORT_SUFFIXES))

    def plot(self, *names: str, ax: Any = None) -> Any:
        """Draw curves with their 95% bands, or estimates with their intervals; return the figure.

        Without `names`, all curves and pictures are drawn, or else all estimates. Each gets a
        panel, unless a Matplotlib axis `ax` is given to draw on.
        """
        chosen = names or [*self.curves, *self._drawings] or self.estimates
        return plot_findings({name: self._drawings.get(name) or self[name] for name in chosen}, ax)


def _fields(finding: Estimate | Curve) -> dict[str, Any]:
    fields = vars(finding).items()
    return {name: value for name, value in fields if name != "local" and value is not None}


def plain(value: Any) -> Any:
    """`value` in the types that JSON has, with None for numbers that are not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
