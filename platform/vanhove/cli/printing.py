"""What commands put out: the answer on standard output, warnings on standard error, the report."""

from __future__ import annotations

import json
import shlex
import sys
from collections.abc import Iterable
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from vanhove.writers.outputs import REPORT_SUFFIXES, Output
from vanhove_tiling.errors import shown

if TYPE_CHECKING:
    from vanhove.results.result import Result
    from vanhove_tiling.source import Source

_report: ContextVar[Output | None] = ContextVar("report", default=None)


def ask_for_report(path: str | None, overwrite: bool) -> None:
    """Check the report's path before the work. Whatever the command prints then goes there too."""
    _report.set(None if path is None else Output.checked(path, overwrite, REPORT_SUFFIXES))


def print_result(result: Result, as_json: bool) -> None:
    print(result.to_json() if as_json else result, flush=True)
    _print_warnings(result.warnings)
    if output := _report.get():
        from vanhove.results.report import write_report

        write_report(result, output, _command())
        _name_report(output)


def print_facts(facts: dict[str, Any], as_json: bool, source: Source | None = None) -> None:
    from vanhove.results.terminal import facts_text

    print(json.dumps(facts, allow_nan=False) if as_json else facts_text(facts), flush=True)
    _print_warnings(facts.get("warnings", ()))
    if output := _report.get():
        from vanhove.results.report import write_description

        write_description(source, facts, output, _command())
        _name_report(output)


def _command() -> str:
    return shlex.join(["vanhove", *map(shown, sys.argv[1:])])


def _name_report(output: Output) -> None:
    print(f"Report: {output.path.absolute()}", file=sys.stderr)


def _print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
