"""Inputs as lazy sources: files read in place, arrays, tile stores and model files."""
