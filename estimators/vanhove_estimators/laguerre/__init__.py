"""Laguerre tessellations: their cells, the Poisson model, and the law of the weights."""
