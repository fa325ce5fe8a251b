"""The one road that data take: tiles, runs of tiles as Dask tasks, and a tree reduction."""
