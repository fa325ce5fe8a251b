"""Pictures that lie on the window: their axes, and the map of an estimate's blocks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vanhove.results.content import Content
from vanhove_tiling.grid import Box
from vanhove_tiling.region import Region
from vanhove_tiling.window import PixelWindow


def show_on(window: PixelWindow | Region, box: Box[Any], image: Any, ax: Any, **style: Any) -> Any:
    """Draw an image that fills a box of the window, in the data's own coordinates."""
    (top, left), (bottom, right) = box.lo[-2:], box.hi[-2:]
    labels, aspect = (f"x ({window.unit})", f"y ({window.unit})"), 1.0
    if isinstance(window, PixelWindow):
        (dy, dx), (a, b, c, d, e, f) = window.spacing[-2:], window.placement
        if b or d or not (window.geographic or math.isclose(abs(a), dx)):
            a, c, e, f = dx, 0, dy, 0  # rotated, or given another pixel size
        elif window.geographic:
            labels, aspect = ("longitude (°)", "latitude (°)"), abs(dy * a / (dx * e))
        left, right, top, bottom = c + a * left, c + a * right, f + e * top, f + e * bottom
    shown = ax.imshow(image, extent=(left, right, bottom, top), aspect=aspect, **style)
    if isinstance(window, Region):  # rows of pixels run down the page, and coordinates up
        ax.invert_yaxis()
    label_axes(ax, *labels)
    return shown


def label_axes(ax: Any, x: str, y: str) -> None:
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.tick_params(labelsize="small")
    ax.locator_params(nbins=4)


def draw_local(result: Content, name: str, ax: Any) -> None:
    """The estimate from each block alone; of a volume, the mean along z."""
    estimate = result.estimates[name]
    values = np.ma.masked_invalid(np.asarray(estimate.local))
    plane = values.mean(0) if values.ndim == 3 else values
    low, high = np.percentile(plane.compressed(), [2, 98])
    scale = {"vmin": low, "vmax": high if high > low else math.nextafter(low, math.inf)}
    blocks = result._measurement.blocks if result._measurement else None
    if blocks is not None and (grid := blocks.grid).shape == values.shape:
        window: Any = blocks.window
        ends = np.add(grid.extent.lo, np.multiply(grid.shape, grid.side))
        image = show_on(window, Box(grid.extent.lo, tuple(ends)), plane, ax, **scale)
    else:  # a loaded result has no grid
        image = ax.imshow(plane, origin="upper" if "shape" in result.window else "lower", **scale)
        ax.set(xticks=[], yticks=[])
    ax.set_title("mean along z" if values.ndim == 3 else "", fontsize="medium")
    ax.figure.colorbar(image, ax=ax, shrink=0.8).set_label(estimate.unit, parse_math=False)
