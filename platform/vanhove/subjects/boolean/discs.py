"""From a table of centres and radii to the union of discs in a window."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from vanhove.engine.core import Engine
from vanhove.options import ReadOptions
from vanhove.readers import opening
from vanhove_estimators.boolean.discs import DiscUnion, SimulatedDiscs
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, show_rows
from vanhove_tiling.points import PointSource, PointTile
from vanhove_tiling.region import Region
from vanhove_tiling.source import Source


def open_grains(data: Any, options: ReadOptions) -> tuple[Source, Region | None]:
    """The source, and for discs the window that the user gave. Centres may lie outside it."""
    if options.get("window") is None or options.get("outside") is not None:
        source = opening.open(data, **options)
        is_given = options.get("window") is not None and isinstance(source, PointSource)
        return source, cast("Region", source.window) if is_given else None
    try:
        source = opening.open(data, **options)
    except InputError as refusal:
        try:
            source = opening.open(data, **cast("ReadOptions", {**options, "outside": "drop"}))
        except InputError:
            raise refusal from None
    if not isinstance(source, PointSource):
        return source, None
    window, around = source.window, {"window": None, "window_layer": None}
    try:
        every = opening.open(data, **cast("ReadOptions", options | around))
    except InputError:  # too few centres to span a box
        every = opening.open(data, **options)
    if every.window.crs != window.crs:  # degrees, projected about another centre
        every = opening.open(data, **options)
    return every, window


def disc_union(engine: Engine, source: PointSource, window: Region | None) -> DiscUnion:
    """Without a `window`, the discs are seen only where none that is missing could reach."""
    if isinstance(source, SimulatedDiscs):
        return source.union()
    if source.window.ndim != 2 or "radius" not in source.marks:
        raise InputError(
            f"{source.name} holds points, and not discs. Give the columns x, y and radius, or a "
            "mask; balls in space must be given as a mask."
        )
    source.require("radius")
    join: Callable[[Floats, Floats], Floats] = np.maximum
    largest, *reach = engine.fold(source, _extremes, join, "Surveying").tolist()
    if largest <= 0:
        raise InputError(f"{source.name} has no disc of positive radius. Check the column radius.")
    warnings = [text for text in source.warnings if "bounding box" not in text]
    if window is None:
        window = _eroded(source.window, largest)
        warnings.append(
            f"The window is {window}: that of the centres less the largest radius, since discs "
            "centred outside it are unknown. Give --window to set it."
        )
    elif (
        window.polygon is None and (np.array(reach) <= [*np.negative(window.lo), *window.hi]).all()
    ):
        warnings.append(
            "No disc is centred outside the window. If those that reach into it were left out, "
            f"shrink --window by {largest:.3g} on each side."
        )
    union = DiscUnion(source, window, largest)
    union.warnings = tuple(warnings)
    return union


def _extremes(tile: PointTile) -> Floats:
    """The largest of the radius, -x, -y, x and y."""
    discs = tile.own
    radii = discs.marks["radius"]
    if (radii < 0).any():
        rows = "" if discs.rows is None else f" in {show_rows(sorted(discs.rows[radii < 0]))}"
        raise InputError(f"The radius is negative{rows}. Correct it.")
    extremes: Floats = np.column_stack([radii, -discs.xyz, discs.xyz]).max(0, initial=-np.inf)
    return extremes


def _eroded(window: Region, margin: float) -> Region:
    lo, hi = np.add(window.lo, margin), np.subtract(window.hi, margin)
    polygon = window.polygon and window.polygon.buffer(-margin)
    if (lo >= hi).any() or (polygon is not None and polygon.is_empty):
        raise InputError(
            f"No part of {window} is farther than the largest radius, {margin:g}, from its edge. "
            "Give the --window in which all discs are known."
        )
    if polygon is not None:
        return Region.of_polygon(polygon, unit=window.unit, crs=window.crs)
    return Region(tuple(lo.tolist()), tuple(hi.tolist()), unit=window.unit, crs=window.crs)
