"""The error that bad input raises, and the checks that options share."""

import difflib
import math
import operator
import re
from collections.abc import Collection, Iterable, Sequence
from numbers import Real


class InputError(ValueError):
    """Data or options cannot be used. The message names the cause, then the cure."""


def unknown(what: str, given: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    names = list(known)
    nearest = difflib.get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {given!r}.{hint} Choose from: {', '.join(names)}.")


def number(name: str, value: object) -> float:
    """`value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}. Give a finite number.")
    return float(value)


def positive(name: str, value: object) -> float:
    """`value` as a finite float above zero."""
    checked = number(name, value)
    if checked <= 0:
        raise InputError(f"{name} is {checked:g}. Give a number above 0.")
    return checked


def whole(name: str, value: object, least: int = 1) -> int:
    """`value` as an integer of at least `least`."""
    if not isinstance(value, Real) or number(name, value) % 1 or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    return operator.index(math.floor(value))


def listed(value: object) -> list[object]:
    """The items of a sequence or array, or a lone value as a list of one."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [value]


def comma_listed(value: object) -> list[object]:
    """As `listed`, but text is a list too: "a, b" has two items."""
    return [item.strip() for item in value.split(",")] if isinstance(value, str) else listed(value)


def lower_names(value: object) -> list[str]:
    """The names of columns or axes that an option lists, in which case does not count."""
    return [str(name).strip().lower() for name in comma_listed(value)]


def check_keys(table: Collection[str], what: str, needed: Sequence[str], *optional: str) -> None:
    """Refuse a table of parameters with a key too many or too few."""
    for key in table:
        if key not in (*needed, *optional):
            raise unknown(f"key of the {what}:", key, [*needed, *optional])
    if missing := [key for key in needed if key not in table]:
        raise InputError(f"The {what} lacks {', '.join(missing)}. Add it.")


def per_axis(name: str, value: object, ndim: int) -> tuple[float, ...]:
    """One positive number, or one an axis in x, y, z order, as a tuple in array order."""
    values = [positive(name, item) for item in listed(value)]
    if len(values) not in (1, ndim):
        raise InputError(
            f"{name} has {len(values)} values, but the window has {ndim} axes. "
            f"Give one value, or {ndim} in {', '.join('xyz'[:ndim])} order."
        )
    return tuple(reversed(values * (ndim // len(values))))


def shown(location: str) -> str:
    """A path or URL without the password or signed query that it may carry."""
    if "://" not in location:
        return location
    return re.sub(r"\?.*", "", re.sub(r"://[^/]*@", "://", location))


SHOWN_ROWS = 10


def show_rows(rows: Sequence[int], noun: str = "row") -> str:
    """Rows of the input, numbered from 0, as a message names them: from 1, below any header."""
    names = ", ".join(str(row + 1) for row in rows[:SHOWN_ROWS])
    return f"{noun}{'s' * (len(rows) > 1)} {names}{' and more' * (len(rows) > SHOWN_ROWS)}"


def format_bytes(size: float) -> str:
    """A size for a message."""
    for unit in ("B", "KiB", "MiB", "GiB"):
        if size < 1000:
            return f"{size:.3g} {unit}"
        size /= 1024
    return f"{size:.3g} TiB"
