"""The part of `vanhove.measure` that is for shapes."""

from vanhove_estimators.shapes.catalogue import ShapeCatalogue
from vanhove_estimators.statistic import Catalogue
from vanhove_tiling.shapes import ShapeSource
from vanhove_tiling.source import Source


def shape_catalogue(source: Source, at: object) -> Catalogue:
    assert isinstance(source, ShapeSource)
    return ShapeCatalogue(source.form, source.window.ndim, at)
