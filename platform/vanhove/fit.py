"""Fits of models to data."""

from vanhove.commands.fit_boolean import boolean

__all__ = ["boolean"]
