"""Results as tables of text."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from vanhove.results.content import Content
from vanhove.results.table import Records
from vanhove_estimators.estimates import Curve, Estimate

UNTRUSTED = "? marks an interval that is not to be trusted."


_CURVE_ROWS = 12
_RECORD_ROWS = 100
_WIDTH = 200  # wide enough that no number is ever cut


def result_text(result: Content) -> str:
    """The window, a table of estimates, and a table for each curve. Warnings are left out."""
    parts = [window_line(result.window)]
    if result.estimates:
        parts.append(table(*estimate_rows(result.estimates, result.truth)))
    if not result._table:  # which would have their values too
        parts += [_curve_table(name, curve) for name, curve in result.curves.items()]
    if result.details:
        parts.append(facts_text(result.details))
    parts += [_records_text(*table) for table in tables_of(result).items()]
    if not all(result[name].reliable for name in result):
        parts.append(UNTRUSTED)
    return "\n\n".join(filter(None, parts))


def tables_of(result: Content) -> dict[str, Records]:
    """What the terminal and the report show as tables, beside the estimates."""
    tables = {name: value for name, value in result.details.items() if is_records(value)}
    if result._table and result._table.shown:
        tables["By window"] = result._table.records(result._table.shown)
    return tables


def facts_text(facts: Mapping[str, Any]) -> str:
    rows = fact_rows(facts)
    width = max((len(name) for name, _ in rows), default=0)
    return "\n".join(
        f"{name:<{width}}  {textwrap.shorten(text, 300) if len(text) > 300 else text}"
        for name, text in rows
    )


def fact_rows(facts: Mapping[str, Any], prefix: str = "") -> list[tuple[str, str]]:
    """The name and text of each fact of a nested mapping."""
    rows = []
    for name, value in facts.items():
        if isinstance(value, Mapping):
            rows += fact_rows(value, f"{prefix}{name}.")
        elif name == "crs" and value:
            rows.append((prefix + name, str(value).partition('"')[2].partition('"')[0] or value))
        elif value is not None and name != "warnings" and not is_records(value):
            items = value if isinstance(value, list | tuple) else [value]
            rows += [(f"{prefix}{name}", _facts(items))] * bool(items)
    return rows


def _facts(items: Sequence[object]) -> str:
    if len(items) > _CURVE_ROWS and all(isinstance(item, float | None) for item in items):
        return f"{len(items)} values; --json gives them"
    return ", ".join(map(_fact, items))


def is_records(value: object) -> bool:
    """Whether a fact is a table: a list with a mapping for each row."""
    return isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)


def record_rows(name: str, records: Records) -> tuple[list[str], list[list[str]], str]:
    """The headings and first rows of a table, without its empty columns, and a caption."""
    cells = [{key: _cell(value) for key, value in row.items()} for row in records[:_RECORD_ROWS]]
    headings = [key for key in cells[0] if any(row[key] for row in cells)]
    part = f" ({len(cells)} of {len(records):,} rows; --json gives all)" * (
        len(cells) < len(records)
    )
    return headings, [[row[key] for key in headings] for row in cells], name + part


def _records_text(name: str, records: Records) -> str:
    headings, rows, caption = record_rows(name, records)
    return f"{caption}\n{table(headings, rows)}"


def _cell(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_fact, value))
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.4g}"
    return "" if value is None else str(value)


def _fact(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def window_line(window: Mapping[str, Any]) -> str:
    if "volume" not in window:
        return ""
    line = f"Window: {window['volume']:.6g} {window['unit']}^{window['ndim']}"
    if "shape" in window:
        shape = " x ".join(f"{n:,}" for n in window["shape"])
        sides = " x ".join(f"{h:.6g}" for h in window["pixel_size"])
        line += f", in {shape} pixels of {sides} {window['unit']}"
    return line


def estimate_rows(
    estimates: Mapping[str, Estimate], truth: Mapping[str, float]
) -> tuple[list[str], list[list[str]]]:
    rows = [
        [name, *_with_errors(found.value, found.se, found.ci, found.reliable), found.unit]
        + ([_number(truth[name], found.se) if name in truth else ""] if truth else [])
        for name, found in estimates.items()
    ]
    return ["estimate", "value", "se", "95% interval", "unit"] + ["truth"] * bool(truth), rows


def _curve_table(name: str, curve: Curve) -> str:
    count = len(curve.x)
    shown = np.arange(0, count, max(1, math.ceil((count - 1) / _CURVE_ROWS)))
    low, high = curve.ci
    rows = [
        [
            f"{curve.x[i]:.6g}",
            *_with_errors(curve.value[i], curve.se[i], (low[i], high[i]), curve.reliable),
        ]
        for i in shown
    ]
    argument = f"{curve.x_name} ({curve.x_unit})" if curve.x_unit else curve.x_name
    heading = f"{name} ({curve.unit})" if curve.unit else name
    text = table([argument, heading, "se", "95% interval"], rows)
    if len(shown) < count:
        text += f"\n({len(shown)} of {count} points; --json gives all)"
    return text


def _with_errors(value: float, se: float, ci: tuple[float, float], reliable: bool) -> list[str]:
    if math.isnan(value):
        return ["undefined", "", ""]
    if math.isnan(se):
        return [_number(value, se), "undefined", ""]
    interval = f"{_number(ci[0], se)} to {_number(ci[1], se)}{'' if reliable else ' ?'}"
    return [_number(value, se), f"{se:.2g}", interval]


def _number(value: float, se: float) -> str:
    """`value` to the second digit of its error, and to at least four of its own."""
    digits = 6
    if se > 0 and abs(value) > 0:
        digits = min(
            max(math.floor(math.log10(abs(value))) - math.floor(math.log10(se)) + 2, 4), 12
        )
    return f"{value:.0f}" if 1000 <= abs(value) < 1e9 and value % 1 == 0 else f"{value:.{digits}g}"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Aligned text, in which nothing is taken as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    grid = Table(
        *headings, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for row in rows:
        grid.add_row(*row)
    text = io.StringIO()
    Console(
        file=text, width=_WIDTH, markup=False, emoji=False, color_system=None, force_jupyter=False
    ).print(grid)
    return "\n".join(line.rstrip() for line in text.getvalue().replace("─", "-").splitlines())
