"""Text files, as editors and spreadsheets save them."""

import codecs

from vanhove_tiling.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """The encoding that the first bytes of a file show; UTF-8 if they show none."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 2 and head[:2].count(0) == 1:  # UTF-16 without a mark
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def table_encoding(head: bytes) -> str:
    """As `encoding_of`, but what is not UTF-8 is taken to be in Windows' Western code page.

    Numbers read alike in every legacy code page, and other text in a table is only ever a name.
    """
    encoding = encoding_of(head)
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeError:
        is_unmarked = encoding == "utf-8-sig" and not head.startswith(codecs.BOM_UTF8)
        return "cp1252" if is_unmarked else encoding
    return encoding


def decode(data: bytes, name: str) -> str:
    """The text of a whole file, with its lines ended by newlines.

    A legacy code page cannot be told from another, so its letters may stand only in # comments.
    """
    text = data.decode(encoding_of(data), "replace").replace("\r\n", "\n").replace("\r", "\n")
    for number, line in enumerate(text.split("\n"), 1):
        if "\ufffd" in line.partition("#")[0]:
            raise InputError(
                f"Line {number} of {name} is not UTF-8 or UTF-16 text. Save the file as UTF-8."
            )
    return text
