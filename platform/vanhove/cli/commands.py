"""The commands. Each passes its options to the public function of the same name."""

from typing import Annotated, Any

import typer

import vanhove as vh
from vanhove.cli.options import (
    MAPPING,
    OVERWRITING,
    READING,
    RUNNING,
    AsJson,
    Input,
    chosen,
    numbers,
    option,
    takes,
)
from vanhove.cli.printing import print_facts, print_result

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
fit = typer.Typer(no_args_is_help=True, help="Fit a model to data.")
app.add_typer(fit, name="fit")

Destination = Annotated[str, typer.Option("--output", "-o", metavar="OUT", help="Where to write.")]

_MEASURING = {
    "stats": option(str, "A,B", "What to measure, or all. Default: the scalar estimates."),
    "rmax": option(float, "R", "The longest distance of curves, in the data's units."),
    "at": option(numbers, "A,B,...", "The distances at which to report curves."),
    "connectivity": option(int, "N", "For the Euler number: 8 or 4; in 3D, 26 or 6."),
    "test_set": option(str, "FILE", "A small mask, for hitting and coverage probabilities."),
}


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


@app.command()
@takes(_MEASURING, READING, MAPPING, RUNNING)
def measure(data: Input, as_json: AsJson = False, **options: Any) -> None:
    """Estimate the geometry of a structure, with standard errors."""
    print_result(vh.measure(data, **chosen(options)), as_json)


@fit.command()
@takes(READING, MAPPING, RUNNING)
def boolean(data: Input, as_json: AsJson = False, **options: Any) -> None:
    """Fit a Boolean model: the intensity of grains and their mean size."""
    print_result(vh.fit.boolean(data, **chosen(options)), as_json)


@app.command()
@takes(READING)
def info(data: Input, as_json: AsJson = False, **options: Any) -> None:
    """Describe an input without measuring it."""
    print_facts(vh.info(data, **chosen(options)), as_json)


@app.command()
@takes({"halo": option(float, "N", "The overlap of tiles.")}, OVERWRITING, READING, RUNNING)
def tile(data: Input, output: Destination, as_json: AsJson = False, **options: Any) -> None:
    """Write an input as a Zarr tile store, which is the fastest to measure."""
    print_facts(vh.info(vh.tile(data, output, **chosen(options))), as_json)


@app.command()
@takes({"seed": READING["seed"]}, OVERWRITING, RUNNING)
def simulate(
    model: Annotated[str, typer.Argument(metavar="MODEL.toml", help="A model file.")],
    output: Destination,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Write a realisation of a model: .zarr, .tif, .npy or .png."""
    print_facts(vh.info(vh.simulate(model, output, **chosen(options))), as_json)


@app.command()
@takes(
    {"size": option(int, "N", "The side of the mask, in pixels."), "seed": READING["seed"]}, RUNNING
)
def demo(as_json: AsJson = False, **options: Any) -> None:
    """Simulate, store and analyse a large mask on a local cluster."""
    typer.echo("Simulating overlapping discs, storing them as tiles, and measuring them.", err=True)
    result = vh.demo(**chosen(options))
    print_result(result, as_json)
    run = result.run
    typer.echo(
        f"\n{run['tiles']} tiles in {run['seconds']:.0f} s, on {run['cluster']} workers.", err=True
    )
