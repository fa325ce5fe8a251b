"""Where in its file a row of a table stands, for messages."""

from typing import Any

from vanhove_tiling.errors import show_rows

#: The name of a data frame's index, if it holds the lines of a file or the rows of a sheet.
LINE = "\0line"


def lines_of(frame: Any) -> Any:
    return frame.index.to_numpy() if frame.index.name == LINE else None


def show_lines(lines: Any, chosen: Any) -> str:
    """Words to follow the numbers of the `chosen` rows; none where there is no file."""
    if lines is None:
        return ""
    return f" ({show_rows((lines[chosen] - 1).tolist(), 'line')} of the file)"
