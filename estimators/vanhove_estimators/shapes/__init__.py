"""Lines, surfaces and polygons, measured in exact geometry."""
