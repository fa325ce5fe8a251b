"""The part of `vanhove.measure` that is for points."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.readers.intensity_file import read_intensity_map
from vanhove.subjects.points.passes import count_points, kernel_intensities
from vanhove_estimators.points.bandwidths import default_bandwidth
from vanhove_estimators.points.catalogue import PointCatalogue
from vanhove_estimators.points.fields import Column, Function, PixelMap, PointIntensity
from vanhove_estimators.statistic import Catalogue
from vanhove_tiling.errors import InputError
from vanhove_tiling.points import PointSource


def point_catalogue(
    engine: Engine,
    source: PointSource,
    rmax: object,
    at: object,
    *,
    correction: object = None,
    intensity: Any = None,
    bandwidth: object = None,
) -> Catalogue:
    field = None if intensity is None else _intensity(engine, source, intensity)
    return PointCatalogue(
        source.window, lambda: count_points(engine, source), rmax, at, correction, bandwidth, field
    )


def _intensity(engine: Engine, source: PointSource, given: Any) -> PointIntensity:
    if callable(given):
        return Function(given)
    if isinstance(given, np.ndarray) and given.dtype.kind in "fiu":
        return PixelMap.over(given.astype(np.float64), source.window)
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"intensity is {given!r}. Give the name of a column, a map or its file, a function of "
            'x and y, or "kernel".'
        )
    name = os.fspath(given)
    if name.lower() in source.marks:
        source.require(name.lower())
        return Column(name.lower())
    if name == "kernel":
        sigma = default_bandwidth(source.window)
        return kernel_intensities(engine, source, count_points(engine, source), [sigma])[0]
    if "." not in name and not isinstance(given, os.PathLike):
        source.require(name.lower())
    return read_intensity_map(name, source.window)
