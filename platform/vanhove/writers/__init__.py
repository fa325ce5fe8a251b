"""Outputs: maps and masks. None is overwritten unasked, and none is left half-written."""
