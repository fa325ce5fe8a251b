"""Any table as data frames.

Columns are named in lower case, without the spaces around them. Rows are numbered from 0, with
titles, comments, the header and empty rows left out.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import fsspec
import numpy as np
import pandas as pd

from vanhove.readers.kinds import PARQUET_SUFFIXES, ends_in
from vanhove.readers.locations import unreadable
from vanhove.readers.tables.delimited import delimited_batches
from vanhove.readers.tables.headers import chosen_names, column_names
from vanhove.readers.tables.lines import lines_of
from vanhove_tiling.errors import InputError, comma_listed

BATCH_ROWS = 2**19
_SUMMARIES = ("total", "sum", "mean", "average", "median", "sd", "std", "stdev")


def read_table(data: Any, name: str, columns: object = None, sheet: str | None = None) -> Any:
    """A small table as one data frame."""
    return pd.concat(list(table_batches(data, name, columns, sheet)))


def table_batches(
    data: Any, name: str, columns: object = None, sheet: str | None = None
) -> Iterator[Any]:
    """At least one data frame of rows, from an absolute path, a URL or a table in memory.

    `columns` names the columns in order, in place of a header.
    """
    given = None if columns is None else column_names(comma_listed(columns), name)
    frames: Iterator[Any]
    if not isinstance(data, str):
        frames = _in_memory(data, name, given)
    elif ends_in(data, *PARQUET_SUFFIXES):
        frames = _parquet(data, name)
    elif ends_in(data, ".xlsx"):
        from vanhove.readers.tables.workbooks import workbook_table

        frames = iter([workbook_table(data, name, given, sheet)])
    else:
        frames = delimited_batches(data, name, given, BATCH_ROWS)
    for frame in frames:
        _check_no_summary(frame, name)
        yield frame.set_axis(chosen_names(given, frame.columns, frame.shape[1], name), axis=1)


def _check_no_summary(frame: Any, name: str) -> None:
    """Spreadsheets often end in totals or means, which would pass for data."""
    if lines_of(frame) is None or frame.empty or frame.iloc[:, 0].dtype.kind in "biufM":
        return
    column = frame.iloc[:, 0]
    for line, label in _labels(column.tail(len(_SUMMARIES))).dropna().items():
        if label in _SUMMARIES and (_labels(column) == label).sum() == 1:
            raise InputError(
                f"Line {line} of {name} is labelled {label!r}, and seems to sum up the rows above "
                "it. Delete it, or if it is data, label it otherwise."
            )


def _labels(column: Any) -> Any:
    return column.astype("string").str.lower().str.rstrip(":")


def _in_memory(data: Any, name: str, given: list[str] | None) -> Iterator[Any]:
    if isinstance(data, np.ndarray) and data.dtype.names is None:
        yield pd.DataFrame(data, columns=list("xyz")[: data.shape[1]] if not given else None)
    elif hasattr(data, "partitions"):  # a Dask data frame
        yield from (partition.compute() for partition in data.partitions)
    elif hasattr(data, "to_pandas"):  # Arrow, Polars
        yield data.to_pandas()
    else:
        try:
            yield pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"{name} is not a table: {error}. Give equal columns.") from error


def _parquet(url: str, name: str) -> Iterator[Any]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with fsspec.open(url) as file:
            table = pq.ParquetFile(file)
            batches = table.iter_batches(BATCH_ROWS, use_threads=False)
            yield next(batches, table.schema_arrow.empty_table()).to_pandas()
            yield from (batch.to_pandas() for batch in batches)
    except pa.ArrowException as error:
        raise unreadable(name, error) from error
