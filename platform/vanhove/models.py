"""Models of random structures. The `sample` method of each gives a lazy source."""

from vanhove_estimators.boolean.model import Boolean

__all__ = ["Boolean"]
