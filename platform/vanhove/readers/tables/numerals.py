"""Numbers as tables write them: with a decimal point or comma, and perhaps grouped in thousands."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vanhove_tiling.errors import InputError

_SIGN = "[-+\u2212]?"
_SPACERS = " '\u2019\u00a0\u202f"  # these can only be separators of thousands
_OTHER = {".": ",", ",": "."}


def _grouped(spacers: str, decimal: str) -> str:
    return rf"{_SIGN}[1-9]\d{{0,2}}(?:[{spacers}]\d{{3}})+(?:[{decimal}]\d*)?"


_PLAIN = {
    mark: re.compile(rf"{_SIGN}((\d+[{mark}]?\d*|[{mark}]\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
    for mark in _OTHER
}
_GROUPED = {mark: re.compile(_grouped(other + _SPACERS, mark)) for mark, other in _OTHER.items()}
_SMALL_WHOLE = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}")


def _readings(cell: str) -> list[str]:
    """The decimal marks under which a cell is a number."""
    return [m for m in _OTHER if _PLAIN[m].fullmatch(cell) or _GROUPED[m].fullmatch(cell)]


def count_numbers(cells: Iterable[str]) -> int:
    return sum(bool(_readings(cell)) for cell in cells)


def numbers(column: Any) -> Any:
    """A column as floats, with NaN for what is not a number."""
    if column.dtype.kind not in "biuf":
        # Only to find the numbers: pandas' own conversion can be off in the last digit.
        column = column.where(pd.to_numeric(column, errors="coerce").notna())
    return column.astype("float64").to_numpy(na_value=np.nan)


@dataclass(frozen=True)
class Notation:
    decimal: str = "."
    #: Whether the other mark is known to separate thousands. If not, a cell with it is no number.
    grouped: bool = False

    @staticmethod
    def of(lines: Iterable[tuple[int, Sequence[str]]], usual: str, name: str) -> Notation:
        """What numbered lines of cells prove. `usual` is the mark that suits the delimiter."""
        proofs: dict[str, list[str]] = {mark: [] for mark in _OTHER}
        doubts: dict[tuple[str, int], tuple[int, str]] = {}
        with_wholes = set()
        for line, cells in lines:
            for column, cell in enumerate(cells):
                marks = _readings(cell)
                if len(marks) == 1:
                    proofs[marks[0]].append(cell)
                elif marks and (used := re.findall("[.,]", cell)):
                    doubts.setdefault((used[0], column), (line, cell))
                elif _SMALL_WHOLE.fullmatch(cell):
                    with_wholes.add(column)
            if sum(map(len, proofs.values())) > 500:
                break
        if any(proofs.values()):
            decimal = max(proofs, key=lambda mark: len(proofs[mark]))
            return Notation(decimal, any(_OTHER[decimal] in cell for cell in proofs[decimal]))
        seen = {mark for mark, _ in doubts}
        for (mark, column), (line, cell) in doubts.items():
            # Points with three decimals throughout are common in every kind of file.
            if mark != usual and (mark == "," or column in with_wholes or len(seen) > 1):
                raise InputError(
                    f"Line {line} of {name} has {cell}, which may be {cell.replace(mark, '')} or "
                    f"{cell.replace(mark, ' point ')}, and no other number settles it. Save the "
                    "table with decimal points and without separators of thousands, as a CSV file."
                )
        return Notation(min(seen, default="."))

    def plain(self, cells: Any) -> Any:
        """A column of text, its numbers written as Python reads them."""
        other = _OTHER[self.decimal]
        spacers = _SPACERS + other * self.grouped
        cells = cells.str.replace("\u2212", "-")
        if (grouped := cells.str.fullmatch(_grouped(spacers, self.decimal), na=False)).any():
            cells = cells.mask(grouped, cells.str.replace(f"[{spacers}]", "", regex=True))
        if self.decimal == ",":
            # A point here may group thousands or mark decimals, so it is not taken as either.
            unclear = cells.str.fullmatch(_PLAIN["."].pattern, case=False, na=False)
            cells = cells.mask(unclear, cells.str.replace(".", "\u2024")).str.replace(",", ".")
        return cells
