"""The endings by which tables and layers are known. Rasters are known by their content."""

_TEXT = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".tab")

TABLE_SUFFIXES = (*_TEXT, *(f"{suffix}.gz" for suffix in _TEXT), ".parquet", ".pq", ".xlsx")
LAYER_SUFFIXES = (
    ".gpkg",
    ".shp",
    ".shp.zip",
    ".geojson",
    ".geojsonl",
    ".json",
    ".fgb",
    ".geoparquet",
)
