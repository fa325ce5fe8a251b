"""Which call made a result, for the title and the last section of its report."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, ParamSpec, TypeVar

from vanhove.readers.kinds import is_path
from vanhove.results.content import Content
from vanhove_tiling.errors import shown
from vanhove_tiling.source import Source

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found", bound=Content)

_MOST_ITEMS = 12


def recorded(name: str) -> Callable[[Callable[Arguments, Found]], Callable[Arguments, Found]]:
    """Let the public function `vanhove.<name>` note its call on its result."""

    def decorate(function: Callable[Arguments, Found]) -> Callable[Arguments, Found]:
        @functools.wraps(function)
        def recording(*inputs: Arguments.args, **options: Arguments.kwargs) -> Found:
            result = function(*inputs, **options)
            given = [*map(_text, inputs), *(f"{k}={_text(v)}" for k, v in options.items())]
            paths = [item for item in inputs[:1] if is_path(item)]
            data = [result._source.name] if result._source else []
            title = ": ".join([name.replace(".", " "), *[*map(_location, paths), *data][:1]])
            return replace(result, _title=title, _call=f"vanhove.{name}({', '.join(given)})")

        return recording

    return decorate


def _location(path: str | os.PathLike[str]) -> str:
    return shown(os.fspath(path))


def _text(value: Any) -> str:
    """An argument as it was typed; data in memory by their type, and a model in full."""
    if is_path(value):
        return repr(_location(value))
    if isinstance(value, list | tuple):
        items = [*map(_text, value[:_MOST_ITEMS]), *["..."] * (len(value) > _MOST_ITEMS)]
        return f"[{', '.join(items)}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key!r}: {_text(item)}' for key, item in value.items())}}}"
    is_plain = value is None or isinstance(value, Real | Source) or hasattr(value, "truth")
    return str(value) if is_plain else f"<{type(value).__name__}>"
