"""A report as one self-contained HTML page. Every piece of text passes through `escape`."""

from __future__ import annotations

import base64
import io
import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from html import escape
from importlib import metadata
from typing import Any

import numpy as np

from vanhove.results.content import Content
from vanhove.results.places import draw_local
from vanhove.results.plotting import Drawable, families, plot_findings
from vanhove.results.terminal import (
    UNTRUSTED,
    estimate_rows,
    fact_rows,
    record_rows,
    tables_of,
    window_line,
)
from vanhove.version import __version__
from vanhove.writers.outputs import Output
from vanhove_tiling.source import Source

_MOST_MAPS = 6
_LIBRARIES = ("numpy", "scipy", "numba", "dask", "zarr", "shapely", "rasterio")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white;
       max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.5rem; margin-bottom: 0; overflow-wrap: anywhere; }
h2 { font-size: 1.1rem; margin-top: 2rem; border-bottom: 1px solid #ccc; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .15rem 1.4rem .15rem 0; }
table.figures { display: block; overflow-x: auto; white-space: nowrap; }
td:last-child { overflow-wrap: anywhere; }
tr + tr td { border-top: 1px solid #eee; }
figure { display: inline-block; vertical-align: top; margin: 0 .8rem .8rem 0; width: 30rem;
         max-width: 100%; }
figure img { max-width: 100%; }
figcaption { color: #555; font-size: .9rem; }
.warning { background: #fff6e0; border-left: 4px solid #d98e04; padding: .4rem .8rem; }
"""


def write_report(result: Content, output: Output, command: str | None = None) -> None:
    source = result._source
    findings: dict[str, Drawable] = {**result.curves, **result._drawings}
    competing = [group for group in families(result.estimates).values() if len(group) > 2]
    if result._table:  # a study's names with a dot are different quantities
        competing = []
    sections = {
        "Data": _thumbnail(source),
        "Estimates": estimates_html(result),
        "Plots": _panels(families(findings).values()),
        "Competing estimators": _panels(competing),
        "Local estimates": _maps(result),
        "Details": _facts(result.details),
        "How this was made": _facts(
            {**_provenance(source, command or result._call, result.details), "run": result.run}
        ),
    }
    _write_page(output, result._title, window_line(result.window), result.warnings, sections)


def write_description(
    source: Source | None, facts: Mapping[str, Any], output: Output, command: str
) -> None:
    """The report of a command that measures nothing."""
    sections = {
        "Data": _thumbnail(source),
        "Description": _facts(facts),
        "How this was made": _facts(_provenance(source, command, facts)),
    }
    _write_page(output, facts.get("name", "vanhove"), "", facts.get("warnings", ()), sections)


def summary_html(result: Content) -> str:
    """What a notebook shows: no picture, and so nothing is read or drawn."""
    curves = f"Curves: {', '.join(result.curves)}. plot() draws them." if result.curves else ""
    notes = [curves, *(f"Warning: {warning}" for warning in result.warnings)]
    paragraphs = "".join(_paragraph(note) for note in notes)
    return (
        f"<div>{_paragraph(window_line(result.window))}{estimates_html(result)}{paragraphs}</div>"
    )


def estimates_html(result: Content) -> str:
    tables = [record_rows(*table) for table in tables_of(result).items()]
    others = "".join(_paragraph(caption) + _table(rows, names) for names, rows, caption in tables)
    if not result.estimates:
        return others
    headings, rows = estimate_rows(result.estimates, result.truth)
    doubtful = not all(estimate.reliable for estimate in result.estimates.values())
    return _table(rows, headings) + (_paragraph(UNTRUSTED) if doubtful else "") + others


def _write_page(
    output: Output, title: str, lead: str, warnings: Iterable[str], sections: Mapping[str, str]
) -> None:
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{escape(title)}</h1>{_paragraph(lead)}",
        *(f'<p class="warning">{escape(warning)}</p>' for warning in warnings),
        *(f"<h2>{escape(heading)}</h2>\n{body}" for heading, body in sections.items() if body),
        "</body></html>\n",
    ]
    with output.staged() as path:
        path.write_text("\n".join(lines), "utf-8", errors="replace")


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def _table(rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    head = line(headings, "th") if headings else ""
    kind = ' class="figures"' if headings else ""
    return f"<table{kind}>{head}{''.join(line(row, 'td') for row in rows)}</table>"


def _facts(facts: Mapping[str, Any]) -> str:
    return _table(rows) if (rows := fact_rows(facts)) else ""


def _provenance(
    source: Source | None, command: str | None, facts: Mapping[str, Any]
) -> dict[str, Any]:
    groups = [facts, *facts.values(), source.describe() if source and source.model else {}]
    seeds = [group["seed"] for group in groups if isinstance(group, Mapping) and "seed" in group]
    libraries = [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
    return {
        "command": command,
        "seed": list(dict.fromkeys(seeds)) or "none is recorded",
        "versions": [f"vanhove {__version__}", f"Python {platform.python_version()}", *libraries],
    }


def _figure(draw: Callable[[Any], object], label: str) -> str:
    """A picture as inline data. If `draw` returns text, that is its caption."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.4, 3.9), layout="constrained")
    caption = draw(figure.add_subplot())
    if caption == "":
        return ""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    data = base64.b64encode(image.getvalue()).decode()
    text = escape(caption if isinstance(caption, str) else label)
    picture = f'<img alt="{text}" src="data:image/png;base64,{data}">'
    return f"<figure>{picture}<figcaption>{text}</figcaption></figure>"


def _thumbnail(source: Source | None) -> str:
    from vanhove.results.thumbnail import draw_thumbnail  # loads every kind of source

    return _figure(partial(draw_thumbnail, source), "The data") if source else ""


def _panels(groups: Iterable[Mapping[str, Any]]) -> str:
    return "".join(_figure(partial(plot_findings, group), _caption(group)) for group in groups)


def _caption(group: Mapping[str, Any]) -> str:
    name, first = next(iter(group.items()))
    return name if callable(first) else f"{name}, with 95% intervals"


def _maps(result: Content) -> str:
    mapped = [
        name
        for name, estimate in result.estimates.items()
        if "." not in name and estimate.local is not None and np.isfinite(estimate.local).sum() > 1
    ]
    return "".join(
        _figure(partial(draw_local, result, name), f"{name}, block by block")
        for name in mapped[:_MOST_MAPS]
    )
