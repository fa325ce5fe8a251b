"""Numbers as tables write them: with a decimal point or comma, and perhaps grouped in thousands."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vanhove_tiling.errors import InputError

_SIGN = "[-+\u2212]?"
_SPACERS = " '\u2019\u00a0\u202f"  # these can only be separators of thousands
_ENOUGH, _MANY = 500, 6
_OTHER = {".": ",", ",": "."}


_PLAIN = {
    mark: re.compile(rf"{_SIGN}((\d+[{mark}]?\d*|[{mark}]\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
    for mark in _OTHER
}
_GROUPED = {
    mark: re.compile(rf"{_SIGN}[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in _OTHER.items()
}
_SMALL_WHOLE = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}")


def _readings(cell: str) -> list[str]:
    """The decimal marks under which a cell is a number."""
    return [m for m in _OTHER if _PLAIN[m].fullmatch(cell) or _GROUPED[m].fullmatch(cell)]


def count_numbers(cells: Iterable[str]) -> int:
    return sum(bool(_readings(cell)) for cell in cells)


def numbers(column: Any) -> Any:
    """A column as floats, with NaN for what is not a number."""
    if column.dtype.kind not in "biuf":
        text = column.astype("string")
        # Only to find the numbers: pandas' own conversion can be off in the last digit.
        column = text.where(pd.to_numeric(text, errors="coerce").notna())
    return column.astype("float64").to_numpy(na_value=np.nan)


@dataclass(frozen=True)
class Notation:
    decimal: str = "."
    #: Whether the other mark is known to separate thousands. If not, 1,234 is no number.
    grouped: bool = False

    @staticmethod
    def of(lines: Iterable[tuple[int, Sequence[str]]], delimiter: str, name: str) -> Notation:
        """What numbered lines of cells prove."""
        usual, seen = "," if delimiter == ";" else ".", _Evidence()
        for line, cells in lines:
            seen.note(line, cells)
            if len(seen.proofs) > _ENOUGH:
                break
        if not seen.proofs:
            return Notation(seen.only_reading(usual, name))
        # Columns vote, and not cells, since labels such as 1.2 fill a column too.
        columns = Counter(mark for mark, _ in {proof[:2] for proof in seen.proofs})
        decimal = max((usual, _OTHER[usual]), key=columns.__getitem__)
        proven = any(mark == decimal and _OTHER[mark] in cell for mark, _, cell in seen.proofs)
        # Only a spreadsheet quotes a comma in a file that has decimal points.
        return Notation(decimal, proven or (delimiter, decimal) == (",", "."))

    def plain(self, cells: Any) -> Any:
        """A column of text, its numbers written as Python reads them."""
        other = _OTHER[self.decimal]
        cells = cells.str.replace("\u2212", "-")
        unclear = cells.str.fullmatch(_PLAIN[other].pattern, case=False, na=False)
        grouped = cells.str.fullmatch(_GROUPED[self.decimal].pattern, na=False)
        if (grouped := grouped & (self.grouped | ~unclear)).any():
            cells = cells.mask(grouped, cells.str.replace(f"[{other}{_SPACERS}]", "", regex=True))
        if self.decimal == ",":
            # A point here may group thousands or mark decimals, so it is not taken as either.
            cells = cells.mask(unclear & ~grouped, cells.str.replace(".", "\u2024"))
            cells = cells.str.replace(",", ".")
        return cells


class _Evidence:
    def __init__(self) -> None:
        #: The decimal mark, column and text of each number that can be read in one way only.
        self.proofs: list[tuple[str, int, str]] = []
        #: By mark and column, the line and text of numbers such as 1,234.
        self._doubts: dict[tuple[str, int], list[tuple[int, str]]] = defaultdict(list)
        self._with_wholes: set[int] = set()

    def note(self, line: int, cells: Sequence[str]) -> None:
        for column, cell in enumerate(cells):
            marks = _readings(cell)
            if len(marks) == 1:
                self.proofs.append((marks[0], column, cell))
            elif marks and (used := re.findall("[.,]", cell)):
                self._doubts[used[0], column].append((line, cell))
            elif _SMALL_WHOLE.fullmatch(cell):
                self._with_wholes.add(column)

    def only_reading(self, usual: str, name: str) -> str:
        """Without proof, the mark that is used, unless it may as well separate thousands."""
        marks = {mark for mark, _ in self._doubts}
        for (mark, column), found in self._doubts.items():
            if mark == usual:  # decimals are seldom all three digits long or else absent
                unclear = column in self._with_wholes and len(found) >= _MANY
            else:  # coordinates with three decimal places are common in every kind of file
                is_pair = mark == "." and len(marks) == 1 and len(self._doubts) > 1
                unclear = column in self._with_wholes or not is_pair
            if unclear:
                line, cell = found[0]
                raise InputError(
                    f"Line {line} of {name} has {cell}, which may be {cell.replace(mark, '')} or "
                    f"{cell.replace(mark, ' point ')}, and no other number settles it. Save the "
                    "table without separators of thousands, or with four decimal places."
                )
        return min(marks, default=".")
