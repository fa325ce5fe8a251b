"""The `vanhove` command. Nothing heavy is imported until a command runs."""

import importlib
import sys

import typer

from vanhove.cli.app import app
from vanhove.cli.printing import print_facts
from vanhove.engine.options import DryRun
from vanhove_tiling.errors import InputError, shown

BAD_INPUT = 2
#: Each adds its own commands, and the help lists them in this order.
_COMMANDS = ("commands", "boolean", "laguerre", "points", "density", "entropy", "series", "study")


def application() -> typer.Typer:
    for module in _COMMANDS:
        importlib.import_module(f"{__name__}.{module}")
    return app


def main() -> None:
    try:
        application()(prog_name="vanhove")
    except DryRun as stop:
        print_facts(stop.facts, "--json" in sys.argv)
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        where = f" ({shown(str(error.filename))})" if error.filename else ""
        _fail(f"{error.strerror or error}{where}. Check the path, its permissions and free space.")


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
