"""A sheet of an Excel workbook as a data frame."""

from __future__ import annotations

from typing import Any

import fsspec
import openpyxl
import pandas as pd

from vanhove.readers.locations import unreadable
from vanhove.readers.tables.headers import SAMPLE_ROWS, cell_text, chosen_names, find_header
from vanhove.readers.tables.lines import LINE
from vanhove.readers.tables.numerals import Notation
from vanhove_tiling.errors import InputError, unknown


def workbook_table(url: str, name: str, given: list[str] | None, sheet: str | None) -> Any:
    filled = {title: cells for title, cells in _sheets(url, name).items() if not cells.empty}
    if sheet is None and len(filled) != 1:
        raise InputError(
            f"{name} has {len(filled)} sheets with data ({', '.join(filled)}). "
            "Choose one with --layer."
        )
    if sheet is not None and sheet not in filled:
        raise unknown("sheet", sheet, filled)
    cells = filled[sheet or next(iter(filled))]
    rows = [list(map(cell_text, row)) for row in cells.head(SAMPLE_ROWS).fillna("").to_numpy()]
    header, first = find_header(rows, name)
    names = chosen_names(given, None if header is None else rows[header], cells.shape[1], name)
    cells = cells.set_axis(names, axis=1).set_axis((cells.index + 1).rename(LINE)).iloc[first:]

    # Numbers that were pasted in are often text, in the notation of where they came from.
    is_text = cells.map(lambda cell: isinstance(cell, str))
    texts = cells.where(is_text, "")[is_text.any(axis=1)]
    notation = Notation.of(zip(texts.index, texts.to_numpy(), strict=True), "", name)
    for column in cells.columns[is_text.any()]:
        plain = notation.plain(cells[column][is_text[column]].astype("string"))
        cells.loc[is_text[column], column] = plain.to_numpy(object)
    return cells.infer_objects()


def _sheets(url: str, name: str) -> dict[str, Any]:
    """Not through pandas, which turns a row of #N/A into an empty one."""
    try:
        with fsspec.open(url) as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return {sheet.title: _cells(sheet) for sheet in book.worksheets}
    except Exception as error:  # zip, XML and openpyxl each have errors of their own
        raise unreadable(name, error) from error


def _cells(sheet: Any) -> Any:
    sheet.reset_dimensions()  # the size that a sheet states is often wrong
    rows = [
        [(cell.strip() or None) if isinstance(cell, str) else cell for cell in row]
        for row in sheet.iter_rows(values_only=True)
    ]
    width = max(map(len, rows), default=0)
    padded = [row + [None] * (width - len(row)) for row in rows]
    return pd.DataFrame(padded, dtype=object).dropna(how="all").dropna(how="all", axis=1)
