"""Points and shapes, with their coordinate systems and windows."""
