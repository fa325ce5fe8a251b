"""Kernels, statistics, fits and models, a subpackage a subject. Internal to vanhove."""
