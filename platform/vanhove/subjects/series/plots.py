"""The pictures of a fitted series."""

from typing import Any

import numpy as np

from vanhove_estimators.estimates import Curve
from vanhove_estimators.series.fitted import Fitted

_FRAMES_SHOWN = 80


def draw_history(name: str, past: Curve, ahead: Curve | None, ax: Any) -> None:
    """The latest frames, what the model expected of each, and the forecast."""
    assert past.model is not None
    shown = slice(-_FRAMES_SHOWN, None)
    x = past.x[shown]
    ax.vlines(x, past.ci[0][shown], past.ci[1][shown], color="C0", alpha=0.4, linewidth=1)
    ax.plot(x, past.value[shown], ".", color="C0", label="observed")
    ax.plot(x, past.model[shown], color="0.2", linewidth=1, label="fitted")
    if ahead is not None:
        ax.vlines(ahead.x, *ahead.ci, color="C1", alpha=0.5, linewidth=3)
        ax.plot(ahead.x, ahead.value, "o", color="C1", markersize=4, label="forecast")
        # The interval of an unstable forecast must not flatten the past.
        if (top := 3 * np.nanmax([*past.value[shown], *past.model[shown]])) < ax.get_ylim()[1]:
            ax.set_ylim(0, top)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.3 * (top - bottom))  # room for the legend
    ax.set_xlabel("time")
    ax.set_ylabel(f"{name} ({past.unit})" if past.unit else name, parse_math=False)
    ax.locator_params(axis="x", nbins=6)


def draw_residuals(fit: Fitted, ax: Any) -> None:
    seen = fit.counts.informative
    size = 6 if len(seen) <= _FRAMES_SHOWN else 2
    ax.axhspan(-1.96, 1.96, color="0.5", alpha=0.2, linewidth=0)
    ax.plot(fit.counts.times.axis[seen], fit.residuals[seen], ".", markersize=size)
    ax.set_xlabel("time")
    ax.set_ylabel("Pearson residual")
    ax.locator_params(axis="x", nbins=6)
