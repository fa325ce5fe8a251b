"""Laguerre cells, and the fit of their weights."""
