"""From geometries as users have them to valid polygons, segments or triangles of one kind."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from vanhove.options import ReadOptions
from vanhove.readers.geometry.projection import Projection
from vanhove.readers.layers import Layer
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import SHOWN_ROWS, InputError, show_rows
from vanhove_tiling.region import Region
from vanhove_tiling.rim import clipped
from vanhove_tiling.rings import segments_of
from vanhove_tiling.shapes import Form, Shapes
from vanhove_tiling.simplices import Indices

_BATCH = 2**16
_KINDS = ("points", "lines", "polygons")
_NOTES = {
    "empty": "are empty or have no geometry, and are left out",
    "invalid": "were invalid polygons, and have been repaired",
    "outside": "lie outside the window",
    "height": "have heights, which are ignored in a planar window",
}


class ShapeIntake:
    """Checks, projects and clips batches of geometries, and notes what users must be told."""

    def __init__(self, layer: Layer, options: ReadOptions) -> None:
        self._name, sample = layer.name, _first_geometries(layer)
        parts, _ = _single_parts(sample)
        xyz = shapely.get_coordinates(parts, include_z=True)
        self._projection = Projection.of(layer.crs, xyz[:, :2], options, layer.name)
        self._window = self._projection.given_window(options, closed=False)
        self.fitted = self._window is None
        dimension = int(shapely.get_dimensions(parts if len(parts) else sample).max(initial=1))
        if self._window:
            self._ndim = self._window.ndim
        else:  # a constant height is how many programs save planar shapes
            spatial = dimension == 1 or (shapely.get_num_coordinates(parts) == 4).all()
            self._ndim = 3 if spatial and len(xyz) and np.ptp(xyz[:, 2]) > 0 else 2
        areal: Form = "polygons" if self._ndim == 2 else "surfaces"
        self.form: Form = "lines" if dimension == 1 else areal
        self._lo, self._hi = np.full(self._ndim, np.inf), np.full(self._ndim, -np.inf)
        self._rows = self._grains = 0
        self._counts: Counter[str] = Counter()
        self._first: dict[str, list[int]] = defaultdict(list)

    def admit(self, geometries: Any) -> Shapes:
        parts, rows = _single_parts(geometries)
        self._check(parts, rows)
        present = np.bincount(rows, minlength=len(geometries)) > 0
        self._note("empty", np.flatnonzero(~present))
        found, source = self._converted(parts, rows)
        # A feature is one object, except that the lines of a multi-line need not be related.
        grain = self._grains + source if self.form == "lines" else self._rows + rows[source]
        shapes = Shapes(found, grain.astype(np.int64))
        if self._window:
            shapes, kept = _within(shapes, self._window)
            before, after = (
                np.bincount(rows[s], minlength=len(present)) for s in (source, source[kept])
            )
            self._note("outside", np.flatnonzero((before > 0) & (after == 0)))
        elif len(shapes):
            self._lo = np.minimum(self._lo, shapes.bounds[0].min(0))
            self._hi = np.maximum(self._hi, shapes.bounds[1].max(0))
        self._rows += len(geometries)
        self._grains += len(parts)
        return Shapes(shapes.parts, shapes.grain)

    def close(self) -> tuple[Region, tuple[str, ...]]:
        """The window and the warnings, once every batch is in."""
        window = self._window or self._projection.bounding_window(self._lo, self._hi, self._name)
        warnings = self._projection.warnings(window, given=not self.fitted)
        warnings += [
            f"{self._counts[note]:,} of {self._rows:,} features {text}: "
            f"{show_rows(self._first[note])}."
            for note, text in _NOTES.items()
            if self._counts[note]
        ]
        if self.fitted and self._ndim == 3:
            warnings.append(
                "The shapes have heights, so they are measured in space. To measure them in the "
                "plane, give --window X0,X1,Y0,Y1."
            )
        if self._counts["outside"] + self._counts["empty"] == self._rows:
            warnings.append(
                f"No shape of {self._name} lies in the window {window}. "
                "Check --window, and that it is in the same CRS as the data."
            )
        return window, tuple(warnings)

    def _note(self, note: str, rows: Indices) -> None:
        rows = np.unique(rows)
        self._counts[note] += len(rows)
        first = self._first[note]
        first += (self._rows + rows[: SHOWN_ROWS + 1 - len(first)]).tolist()

    def _named(self, rows: Indices) -> str:
        return show_rows((self._rows + np.unique(rows)).tolist())

    def _check(self, parts: Any, rows: Indices) -> None:
        dimensions, expected = shapely.get_dimensions(parts), 1 if self.form == "lines" else 2
        for other in dimensions[dimensions != expected][:1]:
            raise InputError(
                f"{self._name} has mixed geometries: {_KINDS[expected]}, and {_KINDS[other]} in "
                f"{self._named(rows[dimensions == other])}. Keep each kind in a layer of its own."
            )
        xyz, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
        if not (finite := np.isfinite(xyz[:, : self._ndim])).all():
            cure = " For planar shapes give --window X0,X1,Y0,Y1." * (self._ndim == 3)
            raise InputError(
                f"One of the {self._ndim} coordinates of {self._name} is missing or not a number "
                f"in {self._named(rows[part[~finite.all(1)]])}. Correct or remove them.{cure}"
            )
        if self._ndim == 2:
            sloping = (part[1:] == part[:-1]) & (np.abs(np.diff(xyz[:, 2])) > 0)
            self._note("height", rows[part[1:][sloping]])

    def _converted(self, parts: Any, rows: Indices) -> tuple[Any, Indices]:
        """Simplices or polygons in the measured system, and the part that each is from."""
        if self.form != "surfaces":
            parts = self._projection.densified(parts)
        if self.form == "polygons":
            polygons = shapely.transform(parts, self._projection.project)
            invalid = ~shapely.is_valid(polygons)
            self._note("invalid", rows[invalid])
            polygons[invalid] = shapely.make_valid(
                polygons[invalid], method="structure", keep_collapsed=False
            )
            return _single_parts(polygons)
        if self.form == "lines":
            vertices, source = segments_of(parts, self._ndim)
        else:
            vertices, source = self._triangles(parts, rows), np.arange(len(parts))
        projected = self._projection.project(vertices.reshape(-1, self._ndim))
        return projected.reshape(vertices.shape), source

    def _triangles(self, parts: Any, rows: Indices) -> Floats:
        if (others := shapely.get_num_coordinates(parts) != 4).any():
            raise InputError(
                f"A surface in space is made of triangles, and {self._name} has other polygons in "
                f"{self._named(rows[others])}. Triangulate them, or give a planar --window."
            )
        corners: Floats = shapely.get_coordinates(parts, include_z=True).reshape(-1, 4, 3)
        return corners[:, :3]


def geometry_batches(layer: Layer) -> Iterator[Any]:
    """At least one batch. An array in memory is divided too, so that its copies stay small."""
    for geometries, _ in layer.batches():
        yield from np.array_split(geometries, max(1, len(geometries) // _BATCH))


def _first_geometries(layer: Layer) -> Any:
    """The first batch that holds any shape, or else the last."""
    for geometries in geometry_batches(layer):
        if shapely.get_num_coordinates(geometries).any():
            break
    return geometries


def _single_parts(geometries: Any) -> tuple[Any, Indices]:
    """The parts that are not empty, however deeply they are nested, and the row of each."""
    parts, rows = geometries, np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, source = shapely.get_parts(parts, return_index=True)
        rows = rows[source]
    kept = shapely.get_num_coordinates(parts) > 0
    return parts[kept], rows[kept]


def _within(shapes: Shapes, window: Region) -> tuple[Shapes, Indices]:
    """Simplices clipped to the window, or the whole polygons that meet it; and where each was."""
    if shapes.parts.ndim == 3:
        pieces, kept = clipped(shapes.parts, window)
        return Shapes(pieces, shapes.grain[kept]), kept
    outline = shapely.box(*window.lo, *window.hi) if window.polygon is None else window.polygon
    kept = np.sort(shapely.STRtree(shapes.parts).query(outline, "intersects"))
    return shapes[kept], kept
