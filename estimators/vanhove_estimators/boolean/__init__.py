"""The Boolean model: its simulation on pixels, and its fit to a mask."""
