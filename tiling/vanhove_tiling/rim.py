"""The rim of a window, and the clipping of segments and triangles to it."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import shapely

from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.region import Region
from vanhove_tiling.rings import edges_of
from vanhove_tiling.simplices import Indices, cut, ends


def rounding(window: Region) -> float:
    """A distance that the rounding of coordinates in this window cannot exceed."""
    return 1e-14 * max(map(abs, (*window.lo, *window.hi)))


@lru_cache(maxsize=4)
def rim_edges(window: Region) -> Floats:
    """The directed edges of a planar window, or of the base of a box in space."""
    base = shapely.box(*window.lo[:2], *window.hi[:2])
    return edges_of(base if window.polygon is None else window.polygon)[0]


def along_rim(segments: Floats, window: Region) -> Flags:
    """Which planar segments run along the rim, to within rounding."""
    along = np.ones(len(segments), np.bool_)
    if not len(segments):
        return along
    tree, slack = _rim_near(segments, window), rounding(window)
    for points in (segments.mean(1), segments[:, 0], segments[:, 1]):
        rows = np.flatnonzero(along)
        if window.polygon is None:
            gaps = np.minimum(np.abs(points[rows] - window.lo), np.abs(points[rows] - window.hi))
            along[rows] = (gaps[:, 0] <= slack) | (gaps[:, 1] <= slack)
        else:
            near = tree.query(shapely.points(points[rows]), "dwithin", slack)[0]
            along[rows] = np.bincount(near, minlength=len(rows)) > 0
    return along


def clipped(vertices: Floats, window: Region) -> tuple[Floats, Indices]:
    """The pieces that lie in the closed window, in order, and the simplex that each is from."""
    if not len(vertices):
        return vertices, np.zeros(0, np.intp)
    parent = np.arange(len(vertices))
    if not _in_box(vertices, window):
        box = window.extent
        cuts = [np.array(pair) for pair in zip(box.lo, box.hi, strict=True)]
        vertices, parent, _ = cut(vertices, cuts, box.hi)
        order = np.argsort(parent, kind="stable")
        vertices, parent = vertices.take(order, 0), parent[order]
    if window.polygon is None or not len(vertices):
        return vertices, parent
    pieces, source = _cut_at_rim(vertices, window)
    inside = window.contains((pieces[:, 0] + pieces[:, 1]) / 2)
    return pieces[inside], parent[source[inside]]


def _in_box(vertices: Floats, window: Region) -> bool:
    axes = zip(np.moveaxis(vertices, 2, 0), window.lo, window.hi, strict=True)
    return all(a <= values.min() and values.max() <= b for values, a, b in axes)


def _rim_near(segments: Floats, window: Region) -> shapely.STRtree:
    rim, slack = rim_edges(window), rounding(window)
    (low, high), (x, y) = ends(rim), np.moveaxis(segments, 2, 0)
    near = (high + slack >= (x.min(), y.min())) & (low - slack <= (x.max(), y.max()))
    return shapely.STRtree(shapely.linestrings(rim[near.all(1)]))


def _cut_at_rim(segments: Floats, window: Region) -> tuple[Floats, Indices]:
    tree = _rim_near(segments, window)
    if not len(tree):
        return segments, np.arange(len(segments))
    own, other = tree.query(shapely.linestrings(segments), "intersects")
    rim = shapely.get_coordinates(tree.geometries[other]).reshape(-1, 2, 2)
    start, span = segments[:, 0], segments[:, 1] - segments[:, 0]
    normal = (rim[:, 1] - rim[:, 0])[:, ::-1] * (1, -1)
    with np.errstate(all="ignore"):  # parallel edges cut nothing; their neighbours do
        share = ((rim[:, 0] - start[own]) * normal).sum(1) / (span[own] * normal).sum(1)
    proper = (share > 0) & (share < 1)
    parent = np.append(np.arange(len(segments)), own[proper])
    share = np.append(np.zeros(len(segments)), share[proper])
    order = np.lexsort((share, parent))
    parent, share = parent[order], share[order]
    first = start[parent] + share[:, None] * span[parent]
    goes_on = np.append(parent[1:] == parent[:-1], False)[:, None]
    return np.stack(
        [first, np.where(goes_on, np.roll(first, -1, 0), segments[parent, 1])], 1
    ), parent
