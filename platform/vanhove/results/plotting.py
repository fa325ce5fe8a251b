"""Curves and estimates, drawn with Matplotlib."""

import math
from collections.abc import Mapping
from typing import Any

from vanhove_estimators.estimates import Curve, Estimate

_COLUMNS = 3


def plot_findings(findings: Mapping[str, Estimate | Curve], ax: Any = None) -> Any:
    """Draw on `ax`, or on a new figure with a panel for each family, and return the figure."""
    if ax is not None:
        _draw(ax, findings)
        return ax.figure
    import matplotlib.pyplot as plt

    families: dict[str, dict[str, Estimate | Curve]] = {}
    for name, finding in findings.items():
        families.setdefault(_family(name), {})[name] = finding
    columns = min(len(families), 2 if len(families) == 4 else _COLUMNS)
    rows = math.ceil(len(families) / columns)
    figure = plt.figure(figsize=(4.4 * columns, 3.2 * rows), layout="constrained")
    for i, family in enumerate(families.values()):
        _draw(figure.add_subplot(rows, columns, i + 1), family)
    return figure


def _family(name: str) -> str:
    """`intensity.boxes` shares a panel with `intensity`, and `covariance_x` with `covariance`."""
    stem = name.partition(".")[0]
    return stem[:-2] if stem.endswith(("_x", "_y", "_z")) else stem


def _draw(ax: Any, findings: Mapping[str, Estimate | Curve]) -> None:
    for name, found in findings.items():
        label = _family(name) + (f" ({found.unit})" if found.unit else "")
        if isinstance(found, Curve):
            (line,) = ax.plot(found.x, found.value, label=name)
            ax.fill_between(found.x, *found.ci, color=line.get_color(), alpha=0.2, linewidth=0)
            ax.set_xlabel(f"r ({found.x_unit})" if found.x_unit else "argument", parse_math=False)
            ax.set_ylabel(label, parse_math=False)
        else:
            method = name.partition(".")[2] or name
            ax.hlines([method], *found.ci, color="C0")
            ax.plot([found.value], [method], "o", color="C0")
            ax.set_xlabel(label, parse_math=False)
            ax.locator_params(axis="x", nbins=4)
            ax.yaxis.set_inverted(True)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        ax.legend(frameon=False)
