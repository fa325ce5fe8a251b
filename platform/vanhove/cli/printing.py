"""What commands print: the answer on standard output, and warnings on standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vanhove.results.result import Result


def print_result(result: Result, as_json: bool) -> None:
    print(result.to_json() if as_json else result, flush=True)
    _print_warnings(result.warnings)


def print_facts(facts: dict[str, Any], as_json: bool) -> None:
    from vanhove.results.terminal import facts_text

    print(json.dumps(facts, allow_nan=False) if as_json else facts_text(facts), flush=True)
    _print_warnings(facts["warnings"])


def _print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
