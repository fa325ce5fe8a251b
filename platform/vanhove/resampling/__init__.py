"""Replicates on the engine: bootstraps and window studies."""
