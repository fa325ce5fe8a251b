"""Curves and estimates, drawn with Matplotlib."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from vanhove.results.content import Content, Drawing
from vanhove.writers.outputs import Output
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_tiling.errors import InputError, unknown

Drawable = Estimate | Curve | Drawing

_COLUMNS = 3


def drawables(result: Content, names: Sequence[str] = ()) -> dict[str, Drawable]:
    """What `names` stand for. By default all curves and pictures, or else all estimates."""
    known: dict[str, Drawable] = {**result.estimates, **result.curves, **result._drawings}
    if not known:
        raise InputError("This result has nothing to draw. Plot a column of to_pandas().")
    for name in names:
        if name not in known:
            raise unknown("thing to plot:", name, known)
    chosen = names or [*result.curves, *result._drawings] or result.estimates
    return {name: known[name] for name in chosen}


def plot_findings(findings: Mapping[str, Drawable], ax: Any = None) -> Any:
    """Draw on `ax`, or on a new figure with a panel for each family, and return the figure."""
    if ax is not None:
        _draw(ax, findings)
        return ax.figure
    import matplotlib.pyplot as plt

    return _in_panels(plt.figure, findings)


def write_picture(result: Content, output: Output) -> None:
    """Save what `plot()` draws. Unlike pyplot, a bare figure needs no screen and is not kept."""
    from matplotlib.figure import Figure

    figure = _in_panels(Figure, drawables(result))
    with output.staged() as path:
        figure.savefig(path, dpi=150)


def _in_panels(new_figure: Callable[..., Any], findings: Mapping[str, Drawable]) -> Any:
    panels = families(findings)
    columns = min(len(panels), 2 if len(panels) == 4 else _COLUMNS)
    rows = math.ceil(len(panels) / columns)
    size = (6.6, 5.2) if len(panels) == 1 else (4.4 * columns, 3.2 * rows)
    figure = new_figure(figsize=size, layout="constrained")
    for i, family in enumerate(panels.values()):
        _draw(figure.add_subplot(rows, columns, i + 1), family)
    return figure


def families(findings: Mapping[str, Drawable]) -> dict[str, dict[str, Drawable]]:
    """The findings that share a panel. A picture always has its own."""
    groups: dict[str, dict[str, Drawable]] = {}
    for name, finding in findings.items():
        panel = f"{name} picture" if callable(finding) else _family(name)
        groups.setdefault(panel, {})[name] = finding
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
    if ax.get_xscale() == "log":  # over less than a decade, the labels between would overlap
        ax.tick_params(axis="x", which="minor", labelrotation=45, labelsize="x-small")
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
        ax.plot(
            curve.x, curve.model, "--", color="0.2", linewidth=1, label=curve.model_name or "model"
        )
    ax.set_xlabel(_label(curve.x_name, curve.x_unit), parse_math=False)
    ax.set_ylabel(_label(_family(name), curve.unit), parse_math=False)


def _draw_estimate(ax: Any, name: str, estimate: Estimate) -> None:
    method = name.partition(".")[2] or name
    ax.plot(estimate.ci, [method] * 2, color="C0")
    ax.plot([estimate.value], [method], "o", color="C0")
    ax.set_xlabel(_label(_family(name), estimate.unit), parse_math=False)
    ax.locator_params(axis="x", nbins=4)
    ax.yaxis.set_inverted(True)
