"""The dialect of a delimited text file, found from its first lines."""

from __future__ import annotations

import csv
import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from vanhove.readers.tables.headers import (
    SAMPLE_ROWS,
    cell_text,
    find_header,
    is_remark,
    may_be_data,
)
from vanhove.readers.tables.numerals import Notation, count_numbers
from vanhove_tiling.errors import InputError

# On a tie the earlier wins, so "1,5;2,5" is two numbers and not three fields.
_DELIMITERS = (";", "\t", "|", ",", "")


@dataclass(frozen=True)
class Dialect:
    delimiter: str  # empty for runs of white space
    notation: Notation
    header: list[str] | None
    width: int
    first_line: int  # how many lines come before the data

    def cells(self, line: str) -> list[str]:
        return _cells(line, self.delimiter)


def sniff(lines: Sequence[str], name: str) -> Dialect:
    """The dialect under which the file is most like a table of numbers."""
    filled = [
        i
        for i, line in enumerate(lines)
        if line.strip(" \t\n,;|\x1a") and not line.lower().startswith("sep=")
    ]
    preamble = sum(1 for _ in itertools.takewhile(lambda i: lines[i][0] in "#%", filled))
    kept = filled[: preamble + SAMPLE_ROWS]
    sample = [lines[i] for i in kept]
    delimiter = max(_DELIMITERS, key=lambda each: _fitness(sample[-SAMPLE_ROWS:], each))

    # A remark can be the header, but never data.
    remarks = [is_remark(_cells(line, delimiter)) for line in sample]
    rows = [
        _cells(line.lstrip("#% " * remark), delimiter)
        for line, remark in zip(sample, remarks, strict=True)
    ]
    header, first = find_header(rows, name, remarks)
    while first < len(rows) and remarks[first]:
        if header is not None and may_be_data(_cells(sample[first], delimiter), len(rows[header])):
            break
        first += 1
    if header is not None and first < len(rows) and sample[first].startswith('"'):
        # R leaves the column of row names out of the header.
        rows[header] = [""] * (len(rows[first]) == len(rows[header]) + 1) + rows[header]
    # Spreadsheets pad every line with empty fields up to the widest.
    top = rows[first:][:2] if header is None else [rows[header], *rows[first:][:1]]
    width = max(map(len, top))
    names = None if header is None else rows[header] + [""] * (width - len(rows[header]))
    if header is not None and len(rows[header]) < width and rows[first][-1]:
        raise InputError(
            f"Line {kept[first] + 1} of {name} has {width} fields under a header of "
            f"{len(rows[header])}. Name every column, and use a point for decimals in a file "
            "that is separated by commas."
        )
    data = ((i + 1, _cells(lines[i], delimiter)) for i in filled[first:])
    notation = Notation.of(data, delimiter, name)
    start = kept[first] if first < len(kept) else len(lines)
    return Dialect(delimiter, notation, names, width, start)


def _fitness(lines: Sequence[str], delimiter: str) -> tuple[int, int]:
    """How many lines it splits into numbers, and then how many into equally many fields."""
    rows = [row for line in lines if len(row := _cells(line, delimiter)) > 1]
    widths = Counter(map(len, rows))
    return sum(min(count_numbers(row), 2) for row in rows), max(widths.values(), default=0)


def _cells(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell_text(cell) for cell in cells]
