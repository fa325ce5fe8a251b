"""The names of a table's columns, and the row that holds them among titles and remarks."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from vanhove.readers.tables.numerals import count_numbers
from vanhove_tiling.errors import InputError

#: The names under which points have their two horizontal coordinates.
PLANES = (
    ("x", "y"),
    ("easting", "northing"),
    *itertools.product(("lon", "long", "lng", "longitude"), ("lat", "latitude")),
)
#: So many rows show how a table is laid out.
SAMPLE_ROWS = 200

_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")  # as spreadsheets show a failed formula
#: How programs and people write that a value is not known.
ABSENT = re.compile(rf"{_ERROR.pattern}|n/?a|nan|null|none|[-?.]*", re.IGNORECASE)
_DATE = re.compile(r"\d+[-/.]\d+([-/.]\d+.*)?")
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]\s*(\S.*?)\s*[)\]]")


def cell_text(cell: object) -> str:
    return str(cell).strip().strip("\ufeff\u200b\"'").strip()


def split_unit(column: str) -> tuple[str, str | None]:
    """The name and the unit in a heading such as "x (m)"."""
    match = _WITH_UNIT.fullmatch(column)
    return (match[1], match[2]) if match else (column, None)


def is_coordinate(column: str) -> bool:
    return any(split_unit(column)[0] in plane for plane in PLANES)


def is_remark(cells: Sequence[str]) -> bool:
    """Whether a row is a comment. One that starts with #N/A, or with an id such as #12, is data."""
    if not cells or not cells[0].startswith(("#", "%")) or _ERROR.fullmatch(cells[0]):
        return False
    return not cells[0][1:2].strip() or not count_numbers(cells[1:])


def may_be_data(remark: Sequence[str], width: int) -> bool:
    """Whether a remark has the fields of a row, so that its # may be part of a label."""
    filled = sum(map(bool, remark))
    return filled <= width and 2 * filled > width and count_numbers(remark[1:]) >= 2


def column_names(cells: Sequence[object], name: str) -> list[str]:
    names = [cell_text(cell).lower() or f"column{i + 1}" for i, cell in enumerate(cells)]
    if twice := [column for column, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"{name} has two columns named {twice[0]!r}. Rename one, or give --columns."
        )
    return names


def is_unnamed(column: str) -> bool:
    """Whether `column_names` made this name up for a blank heading."""
    return bool(re.fullmatch(r"column\d+", column))


def chosen_names(
    given: list[str] | None, header: Sequence[object] | None, count: int, name: str
) -> list[str]:
    """The names that the user gave, or else the header's."""
    if given is not None and len(given) != count:
        raise InputError(
            f"{name} has {count} columns, and --columns names {len(given)}. Name each, in order."
        )
    # Two columns of numbers can only be x and y. With three, the last may be z or a mark.
    if given is None and header is None and count != 2:
        raise InputError(
            f"{name} has {count} columns and no header. Name them in order with --columns, "
            "as in --columns x,y,z."
        )
    return given or column_names(["x", "y"] if header is None else header, name)


def find_header(
    rows: Sequence[Sequence[str]], name: str, remarks: Sequence[bool] = ()
) -> tuple[int | None, int]:
    """Which row is the header, if any, and at which the data start. Rows above are titles."""
    if not rows or max(map(len, rows)) < 2:
        raise InputError(f"{name} holds no table. Give columns of numbers under a header.")
    remarks = list(remarks) or [False] * len(rows)
    counts = [0 if skip else count_numbers(row) for row, skip in zip(rows, remarks, strict=True)]
    filled = [sum(map(bool, row)) for row in rows]
    for i, row in enumerate(rows):
        if counts[i] == filled[i] > 1:  # nothing but numbers: the data have begun
            break
        if not remarks[i] and _names_a_plane(row):
            return i, i + 1
    if not any(counts):
        last = max((i for i, skip in enumerate(remarks) if not skip), default=len(rows) - 1)
        return last, last + 1

    shapes = [tuple(count_numbers([cell]) for cell in row if cell) for row in rows]
    usual = Counter(s for s, n in zip(shapes, counts, strict=True) if n).most_common(1)[0][0]
    first = next(i for i, shape in enumerate(shapes) if counts[i] and shape == usual)
    for i in reversed(range(first)):
        fits = filled[i] >= max(len(usual) - 1, 2)
        if remarks[i]:
            fits = filled[i] == len(usual) or (fits and len(rows[i]) == len(rows[first]))
        if fits and _may_be_names(rows[i]):
            return i, i + 1  # rows between it and the first full one are data with gaps
    if any(re.search("[.,]", cell) for row in rows[first:] for cell in row):
        _check_not_numbered(rows[0], name)
    # Without a header, a faulty first row must not pass for a title.
    return None, next(
        i
        for i, row in enumerate(rows)
        if counts[i] >= 2
        or (not remarks[i] and filled[i] > 1 and all(map(ABSENT.fullmatch, row)))
        or (counts[i] and len(row) == len(rows[first]))
    )


def _may_be_names(row: Sequence[str]) -> bool:
    is_gaps = all(map(ABSENT.fullmatch, row))
    return not (is_gaps or count_numbers(row) or any(map(_DATE.fullmatch, row)))


def _check_not_numbered(row: Sequence[str], name: str) -> None:
    cells = [cell for cell in row if cell]
    if len(cells) > 1 and cells == [str(i) for i in range(len(cells))]:
        raise InputError(
            f"The first line of {name} is {', '.join(cells)}, which may be data, or columns as "
            "pandas numbers them. Put names such as x,y above it, or in its place."
        )


def _names_a_plane(row: Sequence[str]) -> bool:
    names = {split_unit(cell.lower())[0] for cell in row}
    return any(names.issuperset(plane) for plane in PLANES)
