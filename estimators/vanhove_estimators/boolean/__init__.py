"""The Boolean model: its simulation, and its fits to masks, polygons and discs."""
