"""The dialect of a delimited text file, found from its first lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from vanhove_tiling.errors import InputError

_NUMBER = r"[-+\u2212]?((\d+D?\d*|D\d+)(e[-+]?\d+)?|nan|inf)"
_NUMBERS = {mark: re.compile(_NUMBER.replace("D", f"[{mark}]"), re.IGNORECASE) for mark in ".,"}
# On a tie the earlier wins, so "1,5;2,5" is two numbers and not three fields.
_CANDIDATES = (
    (";", "."),
    (";", ","),
    ("\t", "."),
    ("\t", ","),
    (",", "."),
    ("|", "."),
    ("", "."),
    ("", ","),
)
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_LINES = 200


@dataclass(frozen=True)
class Dialect:
    delimiter: str  # empty for runs of white space
    decimal: str
    header: list[str] | None
    width: int
    first_line: int  # how many lines come before the data


def cell_text(cell: object) -> str:
    return str(cell).strip().strip("\ufeff\u200b\"'").strip()


def is_remark(cells: Sequence[str], decimal: str) -> bool:
    """Whether a row is a comment. One that starts with #N/A, or with an id such as #12, is data."""
    if not cells or not cells[0].startswith(("#", "%")) or _SPREADSHEET_ERROR.fullmatch(cells[0]):
        return False
    return not cells[0][1:2].strip() or not _count_numbers(cells[1:], decimal)


def _count_numbers(cells: Sequence[str], decimal: str) -> int:
    return sum(bool(_NUMBERS[decimal].fullmatch(cell)) for cell in cells)


def _cells(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell_text(cell) for cell in cells]


def sniff(lines: Sequence[str], name: str) -> Dialect:
    """The dialect under which most of the file's fields are numbers."""
    kept = [(i, line) for i, line in enumerate(lines) if line.strip(" \t\n,;|\x1a")][:_LINES]
    kept = [(i, line) for i, line in kept if not line.lower().startswith("sep=")]

    def score(candidate: tuple[str, str]) -> int:
        rows = (_cells(line, candidate[0]) for _, line in kept)
        return sum(_count_numbers(row, candidate[1]) for row in rows if len(row) > 1)

    best = max(_CANDIDATES, key=score)
    if not score(best):  # no number at all: perhaps a header alone
        best = max(_CANDIDATES, key=lambda c: len(_cells(kept[-1][1], c[0])) if kept else 0)
    delimiter, decimal = best
    # A remark can be the header, but never data.
    remarks = [is_remark(_cells(line, delimiter), decimal) for _, line in kept]
    lines_of_rows = zip(kept, remarks, strict=True)
    rows = [_cells(line.lstrip("#% " * remark), delimiter) for (_, line), remark in lines_of_rows]
    header, first = find_header(rows, decimal, name, remarks)
    # Spreadsheets pad every line with empty fields up to the widest.
    width = max(len(row) for row in rows[first if header is None else header :][:2])
    names = None if header is None else rows[header] + [""] * (width - len(rows[header]))
    if header is not None and len(rows[header]) < width and rows[first][-1]:
        raise InputError(
            f"Line {kept[first][0] + 1} of {name} has {width} fields under a header of "
            f"{len(rows[header])}. Name every column, and use a point for decimals in a file "
            "that is separated by commas."
        )
    return Dialect(
        delimiter, decimal, names, width, kept[first][0] if first < len(kept) else len(lines)
    )


def find_header(
    rows: Sequence[Sequence[str]], decimal: str, name: str, remarks: Sequence[bool] = ()
) -> tuple[int | None, int]:
    """Which row is the header, if any, and at which the data start. Rows above are titles."""
    if not rows or max(map(len, rows)) < 2:
        raise InputError(f"{name} holds no table. Give columns of numbers under a header.")
    remarks = list(remarks) or [False] * len(rows)
    counts = [
        0 if skip else _count_numbers(row, decimal) for row, skip in zip(rows, remarks, strict=True)
    ]
    if not any(counts):
        return len(rows) - 1, len(rows)
    filled = [sum(map(bool, row)) for row in rows]
    usual = Counter(n for n, count in zip(filled, counts, strict=True) if count).most_common(1)[0][
        0
    ]
    most = Counter(count for count in counts if count).most_common(1)[0][0]
    first = next(i for i, count in enumerate(counts) if count >= most)
    above = list(reversed(range(first)))
    with_axes = [i for i in above if not remarks[i] and {"x", "y"} <= set(map(str.lower, rows[i]))]
    named = [
        i
        for i in above
        if filled[i] >= max(usual - 1, 2)
        and not _count_numbers(rows[i], decimal)
        and (not remarks[i] or filled[i] == usual)
    ]
    for header in (*with_axes, *named):
        # Rows between the header and the first full row are data with gaps, and are kept.
        return header, next(j for j in range(header + 1, first + 1) if not remarks[j])
    return None, next(
        i for i, n in enumerate(counts) if n and (i == first or len(rows[i]) == usual)
    )
