"""The application that each subject adds its commands to."""

from typing import Annotated

import typer

import vanhove as vh

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
fit = typer.Typer(no_args_is_help=True, help="Fit a model to data.")
app.add_typer(fit, name="fit")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"vanhove {vh.__version__}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Statistics of random structures in windows too large for memory."""
