"""Delimited text, read in batches in the dialect that its first lines show."""

from __future__ import annotations

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from typing import Any

import fsspec
import numpy as np
import pandas as pd

from vanhove.readers.locations import unreadable
from vanhove.readers.tables.dialect import Dialect, sniff
from vanhove.readers.tables.headers import chosen_names, is_coordinate, is_remark, may_be_data
from vanhove.readers.tables.lines import LINE
from vanhove.readers.tables.numerals import count_numbers
from vanhove.readers.text import table_encoding
from vanhove_tiling.errors import InputError

_HEAD_BYTES = 2**18
_MARKED = re.compile(r'^[ \t]*"?[#%].*', re.MULTILINE)
_SPARE = "\0spare"
# Before 3.1, pandas parses the last digit loosely unless told otherwise.
_IS_LOOSE = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _IS_LOOSE else {}


def delimited_batches(url: str, name: str, given: list[str] | None, size: int) -> Iterator[Any]:
    try:
        with fsspec.open(url, compression="infer") as file:
            head = file.read(_HEAD_BYTES)
            encoding = table_encoding(head)
            lines = io.StringIO(head.decode(encoding, "replace"), newline=None).readlines()
            dialect = sniff(lines if len(head) < _HEAD_BYTES else lines[:-1], name)
            names = chosen_names(given, dialect.header, dialect.width, name)
            file.seek(0)
            text = io.TextIOWrapper(file, encoding, "replace")
            for _ in range(dialect.first_line):
                text.readline()
            rest = _WithoutRemarks(text, dialect, names[0], name)
            yield from _rows(_parsed(rest, dialect, names, size), dialect, name)
    except pd.errors.ParserError as error:
        fault = re.sub(
            r"line (\d+)", lambda m: f"line {int(m[1]) + dialect.first_line}", str(error).strip()
        )
        raise InputError(f"{name} is not a regular table: {fault}. Correct that line.") from error
    except (EOFError, UnicodeError, gzip.BadGzipFile, zlib.error) as error:
        raise unreadable(name, error) from error


def _parsed(text: Any, dialect: Dialect, names: list[str], size: int) -> Any:
    return pd.read_csv(
        text,
        sep=dialect.delimiter or r"\s+",
        decimal=dialect.notation.decimal,
        header=None,
        # Without a spare column, pandas cuts or shifts a row that has one field too many.
        names=[*names, _SPARE],
        skipinitialspace=True,
        skip_blank_lines=False,  # so that rows can be traced to their lines
        # A row of NaN is not an empty row, and must not be passed over as one.
        keep_default_na=False,
        na_values=[""],
        chunksize=size,
        low_memory=False,
        **_EXACT,
    )


def _rows(frames: Iterator[Any], dialect: Dialect, name: str) -> Iterator[Any]:
    """The rows that hold data, with the numbers in columns of mixed text made readable."""
    done, line = 0, dialect.first_line + 1
    for frame in frames:
        shifted = not isinstance(frame.index, pd.RangeIndex)
        texts = [column for column in frame if frame[column].dtype.kind not in "biuf"]
        unclosed, heights = np.zeros(len(frame), bool), np.ones(len(frame), np.int64)
        for column in texts:
            cells = frame[column].astype("string")
            for row in np.flatnonzero(cells.str.contains("\n", regex=False, na=False)).tolist():
                heights[row] += cells.iloc[row].count("\n")
                unclosed[row] |= _holds_a_row(cells.iloc[row], dialect)
            cells = cells.str.strip()
            frame[column] = dialect.notation.plain(cells.mask(cells.isin(["", "\x1a"])))
        frame.index = pd.Index(line + heights.cumsum() - heights, name=LINE)
        line += int(heights.sum())
        kept = frame.notna().any(axis=1).to_numpy()
        extra = frame[_SPARE].notna().to_numpy() | shifted
        faults = (
            (unclosed, "opens a quote that takes in the rows below it. Remove or close the quote"),
            (
                extra,
                f"has more than the {dialect.width} fields of the others. Correct it, or quote "
                "its text",
            ),
        )
        for rows, fault in faults:
            if rows[kept].any():
                row = int(np.argmax(rows[kept]))
                place = f"Row {done + row + 1} of {name} (line {frame.index[kept][row]})"
                raise InputError(f"{place} {fault}.")
        done += int(kept.sum())
        yield (frame if kept.all() else frame[kept]).drop(columns=_SPARE)


def _holds_a_row(quoted: str, dialect: Dialect) -> bool:
    """Whether quoted text holds a line of data. A note of several lines does not."""
    fields = [cell for line in quoted.split("\n") for cell in line.split(dialect.delimiter or None)]
    return len(fields) >= dialect.width and count_numbers(map(str.strip, fields)) >= 2


class _WithoutRemarks(io.TextIOBase):
    """Text whose remarks are empty lines, since they need not have the table's fields."""

    def __init__(self, text: Any, dialect: Dialect, first_column: str, name: str) -> None:
        self._text, self._dialect, self._name = text, dialect, name
        self._has_labels = not is_coordinate(first_column)  # a label can start with #
        self._line = dialect.first_line + 1

    def read(self, size: int | None = -1) -> str:
        lines: str = self._text.read(size) + self._text.readline()
        if "#" in lines or "%" in lines:
            lines = _MARKED.sub(self._kept, lines)
        self._line += lines.count("\n")
        return lines

    def _kept(self, match: re.Match[str]) -> str:
        cells = self._dialect.cells(match[0])
        if not is_remark(cells):
            return match[0]
        if self._has_labels and may_be_data(cells, self._dialect.width):
            line = self._line + match.string.count("\n", 0, match.start())
            raise InputError(
                f"Line {line} of {self._name} starts with {cells[0][0]} like a remark, but has "
                "the fields of a row of data. Delete the line, or that sign."
            )
        return ""
