"""Tables as people have them: delimited text in any dialect, Parquet, Excel and data frames.

Columns are named in lower case, without the spaces around them. Rows are numbered from 0, with
titles, comments, the header and empty rows left out.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

import fsspec
import numpy as np
import pandas as pd

from vanhove.readers.dialect import Dialect, cell_text, find_header, is_remark, sniff
from vanhove.readers.kinds import PARQUET_SUFFIXES, ends_in
from vanhove.readers.locations import unreadable
from vanhove.readers.text import encoding_of
from vanhove_tiling.errors import InputError, comma_listed, unknown

BATCH_ROWS = 2**19
_HEAD_BYTES = 2**18
_SPARE = "\0spare"
# Before 3.1, pandas parses the last digit loosely unless told otherwise.
_IS_LOOSE = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _IS_LOOSE else {}


def read_table(data: Any, name: str, columns: object = None, sheet: str | None = None) -> Any:
    """A small table as one data frame."""
    return pd.concat(list(table_batches(data, name, columns, sheet)), ignore_index=True)


def table_batches(
    data: Any, name: str, columns: object = None, sheet: str | None = None
) -> Iterator[Any]:
    """At least one data frame of rows, from an absolute path, a URL or a table in memory.

    `columns` names the columns in order, in place of a header.
    """
    given = None if columns is None else _names(comma_listed(columns), name)
    frames: Iterator[Any]
    if not isinstance(data, str):
        frames = _in_memory(data, name, given)
    elif ends_in(data, *PARQUET_SUFFIXES):
        frames = _parquet(data, name)
    elif ends_in(data, ".xlsx"):
        frames = iter([_workbook(data, name, sheet, given)])
    else:
        frames = _text(data, name, given)
    for frame in frames:
        names = given or _names(frame.columns, name)
        _check_count(names, frame.shape[1], name)
        yield frame.set_axis(names, axis=1)


def numbers(column: Any) -> Any:
    """A column as floats, with NaN for what is not a number."""
    if column.dtype.kind not in "biuf":
        # Only to find the numbers: pandas' own conversion can be off in the last digit.
        column = column.where(pd.to_numeric(column, errors="coerce").notna())
    return column.astype("float64").to_numpy(na_value=np.nan)


def _names(cells: Sequence[object], name: str) -> list[str]:
    names = [cell_text(cell).lower() or f"column{i + 1}" for i, cell in enumerate(cells)]
    if twice := {column for column in names if names.count(column) > 1}:
        raise InputError(
            f"{name} has two columns named {min(twice)!r}. Rename one, or give --columns."
        )
    return names


def _check_count(names: Sequence[str], count: int, name: str) -> None:
    if len(names) != count:
        raise InputError(
            f"{name} has {count} columns, and --columns names {len(names)}. Name each, in order."
        )


def _unnamed(count: int, name: str) -> list[str]:
    """Two columns of numbers can only be x and y. With three, the last may be z or a mark."""
    if count != 2:
        raise InputError(
            f"{name} has {count} columns and no header. Name them in order with --columns, "
            "as in --columns x,y,z."
        )
    return ["x", "y"]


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


def _workbook(url: str, name: str, sheet: str | None, given: list[str] | None) -> Any:
    try:
        with fsspec.open(url) as file:
            sheets = pd.read_excel(file, sheet_name=None, header=None, engine="openpyxl")
    except Exception as error:  # zip, XML and openpyxl each have errors of their own
        raise unreadable(name, error) from error
    filled = {title: cells for title, cells in sheets.items() if not cells.empty}
    if sheet is None and len(filled) != 1:
        raise InputError(
            f"{name} has {len(filled)} sheets with data ({', '.join(filled)}). "
            "Choose one with --layer."
        )
    if sheet is not None and sheet not in filled:
        raise unknown("sheet", sheet, filled)
    cells = filled[sheet or next(iter(filled))].dropna(how="all").dropna(how="all", axis=1)
    rows = [[cell_text(cell) for cell in row] for row in cells.head(200).fillna("").to_numpy()]
    header, first = find_header(rows, ".", name)
    names = given or (_unnamed(cells.shape[1], name) if header is None else rows[header])
    _check_count(names, cells.shape[1], name)
    return cells.iloc[first:].infer_objects().set_axis(names, axis=1)


def _text(url: str, name: str, given: list[str] | None) -> Iterator[Any]:
    with fsspec.open(url, compression="infer") as file:
        head = file.read(_HEAD_BYTES)
        encoding = encoding_of(head)
        # Numbers read alike in every legacy code page, and other text is only ever a name.
        lines = io.StringIO(head.decode(encoding, "replace"), newline=None).readlines()
        dialect = sniff(lines if len(head) < _HEAD_BYTES else lines[:-1], name)
        names = given or dialect.header or _unnamed(dialect.width, name)
        _check_count(names, dialect.width, name)
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, "replace")
        for _ in range(dialect.first_line):
            text.readline()
        yield from _rows(text, dialect, _names(names, name), name)


def _rows(text: Any, dialect: Dialect, names: list[str], name: str) -> Iterator[Any]:
    done = 0
    try:
        for frame in pd.read_csv(
            text,
            sep=dialect.delimiter or r"\s+",
            decimal=dialect.decimal,
            header=None,
            # Without a spare column, pandas cuts or shifts a row that has one field too many.
            names=[*names, _SPARE],
            skipinitialspace=True,
            # A row of NaN is not an empty row, and must not be passed over as one.
            keep_default_na=False,
            na_values=[""],
            chunksize=BATCH_ROWS,
            low_memory=False,
            **_EXACT,
        ):
            rows = _without_remarks(frame, dialect)
            if (extra := rows[_SPARE].notna()).any() or not isinstance(frame.index, pd.RangeIndex):
                raise InputError(
                    f"Row {done + int(np.argmax(extra)) + 1} of {name} has more than the "
                    f"{len(names)} fields of the others. Correct it, or quote its text."
                )
            done += len(rows)
            yield rows.drop(columns=_SPARE)
    except pd.errors.ParserError as error:
        fault = re.sub(
            r"line (\d+)", lambda m: f"line {int(m[1]) + dialect.first_line}", str(error).strip()
        )
        raise InputError(f"{name} is not a regular table: {fault}. Correct that line.") from error
    except (EOFError, UnicodeError) as error:
        raise unreadable(name, error) from error


def _without_remarks(frame: Any, dialect: Dialect) -> Any:
    """The rows that hold data, with the numbers in columns of mixed text made readable."""
    texts = [column for column in frame if frame[column].dtype.kind not in "biuf"]
    for column in texts:
        cells = frame[column].astype("string").str.strip().str.replace("\u2212", "-")
        if dialect.decimal == ",":
            # A point here may group thousands or mark decimals, so it is not taken as either.
            cells = cells.str.replace(".", "\u2024").str.replace(",", ".")
        frame[column] = cells.mask(cells.isin(["", "\x1a"]))
    if frame.columns[0] in texts:
        marked = frame[frame.iloc[:, 0].str.startswith(("#", "%"), na=False)]
        cells = marked.astype("string").fillna("").to_numpy().tolist()
        frame = frame.drop(marked.index[[is_remark(row, ".") for row in cells]])
    return frame.dropna(how="all")
