"""The one kind of result that every measurement and fit returns."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from vanhove.results.content import Content
from vanhove.results.plotting import drawables, families, plot_findings
from vanhove.results.report import summary_html, write_report
from vanhove.results.storage import as_dict, read, save
from vanhove.results.terminal import result_text
from vanhove.writers.outputs import REPORT_SUFFIXES, Output, PathLike
from vanhove_estimators.estimates import Curve

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Content):
    """Estimates and curves with their errors. `result[name]` gives either by name.

    The results of `cells` and `study` have a table too, and `result[name]` also gives its columns.

    Attributes:
        estimates (dict): Each `Estimate` by name.
        curves (dict): Each `Curve` by name.
        window (dict): The `volume` (area, in the plane) and `unit` of the window, and its geometry.
        counts (dict): Exact counts: for a mask, its valid `pixels` and its `foreground`.
        warnings (list): Sentences on what to doubt.
        run (dict): How the work was divided, and how long it took.
        truth (dict): The exact values of estimates, for data simulated from a known model.
        details (dict): What else the method has to tell. JSON has these keys at its top level.
        replicates (dict): From `bootstrap`, the values on each replicate that did not fail.
    """

    def __repr__(self) -> str:
        return result_text(self)

    def _repr_html_(self) -> str:
        return summary_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain types, as `--json` prints it. Undefined numbers are None."""
        return as_dict(self)

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_pandas(self) -> pd.DataFrame:
        """A tidy table: a row for each estimate, and for each argument `x` of each curve.

        For `cells` and `study` it is their own table.
        """
        import pandas as pd

        if self._table:
            return pd.DataFrame(self._table.columns)
        columns = ["name", "x", "value", "se", "ci_low", "ci_high", "unit", "reliable"]
        rows: list[tuple[Any, ...]] = [
            (name, math.nan, found.value, found.se, *found.ci, found.unit, found.reliable)
            for name, found in self.estimates.items()
        ]
        for name, curve in self.curves.items():
            points = zip(curve.x, curve.value, curve.se, *curve.ci, strict=True)
            rows += [(name, *point, curve.unit, curve.reliable) for point in points]
        return pd.DataFrame(rows, columns=columns)

    def to_xarray(self) -> xr.Dataset:
        """A variable for each estimate and curve, along `part`: value, se, ci_low and ci_high.

        A curve's argument is the dimension `<name>_at`, and a table's columns run along `row`.
        """
        import xarray as xr

        variables: dict[str, Any] = {}
        coords = {"part": xr.Variable("part", ["value", "se", "ci_low", "ci_high"])}
        for name in self:
            found, dims = self[name], ["part"]
            if isinstance(found, Curve):
                dims.append(f"{name}_at")
                coords[dims[1]] = xr.Variable(dims[1], found.x, {"units": found.x_unit})
            facts = {"units": found.unit, "reliable": int(found.reliable)}  # NetCDF has no Boolean
            variables[name] = (dims, [found.value, found.se, *found.ci], facts)
        if self._table:
            variables |= {name: (["row"], cells, {}) for name, cells in self._table.columns.items()}
        return xr.Dataset(variables, coords, {"warnings": "\n".join(self.warnings)})

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a .json file that `vanhove.load` reads. Pictures other than curves are not kept."""
        save(self, Output.checked(path, overwrite, (".json",)))

    def report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write one self-contained HTML page with the data, estimates, curves and maps."""
        write_report(self, Output.checked(path, overwrite, REPORT_SUFFIXES))

    def plot(self, *names: str, ax: Any = None) -> Any:
        """Draw curves with their 95% bands, or estimates with their intervals; return the figure.

        Without `names`, all curves and pictures are drawn, or else all estimates, each in a panel.
        A given Matplotlib axis `ax` gets all that `names` lists, or else the first panel.
        """
        chosen = drawables(self, names)
        if ax is not None and not names:
            chosen = next(iter(families(chosen).values()))
        return plot_findings(chosen, ax)


def load(path: PathLike) -> Result:
    """Read a result that `Result.save` wrote, or that `--json` printed."""
    return Result(**vars(read(path)))
