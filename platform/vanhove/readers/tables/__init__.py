"""Tables as people have them: delimited text in any dialect, Parquet, Excel and data frames."""
