"""Curves and estimates, drawn with Matplotlib."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from vanhove_estimators.estimates import Curve, Estimate

Drawable = Estimate | Curve | Callable[[Any], None]

_COLUMNS = 3


def plot_findings(findings: Mapping[str, Drawable], ax: Any = None) -> Any:
    """Draw on `ax`, or on a new figure with a panel for each family, and return the figure."""
    if ax is not None:
        _draw(ax, findings)
        return ax.figure
    import matplotlib.pyplot as plt

    panels = families(findings)
    columns = min(len(panels), 2 if len(panels) == 4 else _COLUMNS)
    rows = math.ceil(len(panels) / columns)
    figure = plt.figure(figsize=(4.4 * columns, 3.2 * rows), layout="constrained")
    for i, family in enumerate(panels.values()):
        _draw(figure.add_subplot(rows, columns, i + 1), family)
    return figure


def families(findings: Mapping[str, Drawable]) -> dict[str, dict[str, Drawable]]:
    """The findings that share a panel. A picture always has its own."""
    groups: dict[str, dict[str, Drawable]] = {}
    for name, finding in findings.items():
        groups.setdefault(f"{name} picture" if callable(finding) else _family(name), {})[name] = (
            finding
        )
    return groups


def _family(name: str) -> str:
    """`intensity.boxes` shares a panel with `intensity`, and `covariance_x` with `covariance`."""
    stem = name.partition(".")[0]
    return stem[:-2] if stem.endswith(("_x", "_y", "_z")) else stem


def _draw(ax: Any, findings: Mapping[str, Drawable]) -> None:
    for name, found in findings.items():
        if isinstance(found, Curve):
            _draw_curve(ax, name, found)
        elif isinstance(found, Estimate):
            _draw_estimate(ax, name, found)
        else:
            found(ax)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        ax.legend(frameon=False, fontsize="small")


def _label(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _draw_curve(ax: Any, name: str, curve: Curve) -> None:
    (line,) = ax.plot(curve.x, curve.value, label=name, marker="." if len(curve.x) < 12 else "")
    colour = line.get_color()
    ax.fill_between(curve.x, *curve.ci, color=colour, alpha=0.25, linewidth=0)
    if curve.band is not None:
        ax.fill_between(curve.x, *curve.band, color="0.5", alpha=0.2, linewidth=0, label="band")
    if curve.model is not None:
        ax.plot(curve.x, curve.model, "--", color="0.2", linewidth=1, label="model")
    ax.set_xlabel(_label(curve.x_name, curve.x_unit), parse_math=False)
    ax.set_ylabel(_label(_family(name), curve.unit), parse_math=False)


def _draw_estimate(ax: Any, name: str, estimate: Estimate) -> None:
    method = name.partition(".")[2] or name
    ax.plot(estimate.ci, [method] * 2, color="C0")
    ax.plot([estimate.value], [method], "o", color="C0")
    ax.set_xlabel(_label(_family(name), estimate.unit), parse_math=False)
    ax.locator_params(axis="x", nbins=4)
    ax.yaxis.set_inverted(True)
