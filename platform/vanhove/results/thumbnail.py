"""A small picture of the data. Of a large window, it shows the middle."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
import shapely

from vanhove.readers.rasters.mask import RasterMask
from vanhove.readers.rasters.phases import NoPhaseError
from vanhove.results.places import label_axes, show_on
from vanhove_tiling.frames import Frames
from vanhove_tiling.grid import Box, Grid
from vanhove_tiling.masks import MaskSource
from vanhove_tiling.points import PointSource
from vanhove_tiling.shapes import ShapeSource
from vanhove_tiling.source import Demand, Source

_WHOLE_PIXELS = 2**25
_DETAIL_SIDE = 600
_SHOWN_SIDE = 1000
_MOST_ITEMS = 50_000
_INK = "#1f4e6b"


def draw_thumbnail(source: Source, ax: Any) -> str:
    """Draw `source` on `ax`, and return a caption."""
    if isinstance(source, MaskSource):
        return _draw_mask(source, ax)
    if isinstance(source, PointSource):
        return _draw_points(source, ax)
    if isinstance(source, ShapeSource):
        return _draw_shapes(source, ax)
    if isinstance(source, Frames):
        return f"At time {source.times.label(-1)}. {draw_thumbnail(source[-1], ax)}"
    return ""


def _draw_mask(mask: MaskSource, ax: Any) -> str:
    from matplotlib.colors import ListedColormap

    window = mask.window
    *depth, height, width = window.shape
    whole = height * width <= _WHOLE_PIXELS and mask.model is None
    sides = [1] * len(depth) + [n if whole else min(n, _DETAIL_SIDE) for n in (height, width)]
    box = Box.of_shape(sides).shifted(
        [(n - s) // 2 for n, s in zip(window.shape, sides, strict=True)]
    )
    part = "The window" if sides[-2:] == [height, width] else "The middle of the window"
    part += f", in plane {box.lo[0] + 1} of {depth[0]}" if depth else ""
    stride = -(-max(sides) // _SHOWN_SIDE)

    def thinned(pixels: Any) -> Any:
        return pixels.reshape(sides[-2:])[::stride, ::stride]

    try:
        demand = Demand((0,) * window.ndim, memory=2**40, workspace=0)
        planes = mask.for_pass(Grid(window.extent, box.shape), demand).read(box)
    except NoPhaseError:
        image = show_on(window, box, thinned(cast("RasterMask", mask).values(box)), ax)
        ax.figure.colorbar(image, ax=ax, shrink=0.8)
        return f"{part}. Name the set among its values with --phase or --threshold."
    foreground, valid = (
        thinned(bits.cropped(box).unpack()) for bits in (planes.foreground, planes.valid)
    )
    colours = ListedColormap(["#cfcfcf", "white", _INK])
    show_on(window, box, valid.view(np.uint8) + foreground, ax, cmap=colours, vmin=0, vmax=2)
    return f"{part}. The set is dark{'' if valid.all() else ', and nodata grey'}."


def _middle(source: PointSource | ShapeSource, ax: Any) -> tuple[list[float], list[float], str]:
    """A central box with few enough items to draw, set as the view; and words for it."""
    window = source.window
    lo, hi = np.array(window.lo), np.array(window.hi)
    steps = 0
    # Coincident items never thin out, so the steps are bounded.
    while source.count(lo.tolist(), hi.tolist()) > _MOST_ITEMS and steps < 64:
        lo, hi, steps = lo + (hi - lo) / 8, hi - (hi - lo) / 8, steps + 1
    if window.polygon is not None:
        _draw_lines(window.polygon.boundary, "#d98e04", ax)
    ax.set(xlim=(lo[0], hi[0]), ylim=(lo[1], hi[1]), aspect="equal")
    label_axes(ax, f"x ({window.unit})", f"y ({window.unit})")
    where = " in the middle of the window" * bool(steps) + ", seen along z" * (window.ndim == 3)
    return lo.tolist(), hi.tolist(), where


def _draw_points(source: PointSource, ax: Any) -> str:
    lo, hi, where = _middle(source, ax)
    xyz = source.read(lo, hi).xyz[: 2 * _MOST_ITEMS]
    ax.scatter(xyz[:, 0], xyz[:, 1], s=min(12, 8000 / max(len(xyz), 1)), c=_INK, linewidths=0)
    return f"The points{where}."


def _draw_shapes(source: ShapeSource, ax: Any) -> str:
    lo, hi, where = _middle(source, ax)
    shapes = source.read(lo, hi).geometries()[: 2 * _MOST_ITEMS]
    _draw_lines(shapes if source.form == "lines" else shapely.boundary(shapes), _INK, ax)
    return f"The {source.form}{where}."


def _draw_lines(geometries: Any, colour: str, ax: Any) -> None:
    from matplotlib.collections import LineCollection

    lines = [shapely.get_coordinates(line) for line in shapely.get_parts(geometries)]
    ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.6))
