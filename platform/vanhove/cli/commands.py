"""The commands that serve every subject. Each calls the public function of the same name."""

from typing import Annotated, Any

import typer

import vanhove as vh
from vanhove.cli.app import app
from vanhove.cli.options import (
    MAPPING,
    OVERWRITING,
    READING,
    AsJson,
    Destination,
    Inputs,
    chosen,
    numbers,
    option,
    takes,
)
from vanhove.cli.printing import print_facts, print_result
from vanhove.cli.running import RUNNING
from vanhove_tiling.errors import shown

_MEASURING = {
    "stats": option(str, "A,B", "What to measure, or all. Default: the scalar estimates."),
    "rmax": option(float, "R", "The longest distance of curves, in the data's units."),
    "at": option(numbers, "A,B,...", "The arguments at which to report curves."),
    "connectivity": option(int, "N", "For the Euler number: 8 or 4; in 3D, 26 or 6."),
    "test_set": option(str, "FILE", "A small mask, for hitting and coverage probabilities."),
    "correction": option(str, "KIND", "For points: border, translate or isotropic."),
    "intensity": option(str, "COLUMN|FILE|kernel", "For inhomogeneous K, L and pcf."),
    "bandwidth": option(float, "H", "The half-width of the pair correlation's kernel."),
}
_DEMO = {
    "cluster": option(str, "KIND", "As for measure. Default: local."),
    "size": option(int, "N", "The side of the mask, in pixels. Default: 32768."),
    "seed": option(int, "S", "The seed of the simulation. Default: 1."),
}


def _describe(source: Any, as_json: bool) -> None:
    print_facts(vh.info(source), as_json, source)


@app.command()
@takes(_MEASURING, READING, MAPPING, RUNNING)
def measure(data: Inputs, as_json: AsJson = False, **options: Any) -> None:
    """Estimate the geometry of a structure, with standard errors."""
    print_result(vh.measure(data, **chosen(options)), as_json)


@app.command()
@takes(READING)
def info(data: Inputs, as_json: AsJson = False, **options: Any) -> None:
    """Describe an input without measuring it."""
    _describe(vh.open(data, **chosen(options)), as_json)


@app.command()
@takes({"halo": option(float, "N", "The overlap of tiles.")}, OVERWRITING, READING, RUNNING)
def tile(data: Inputs, output: Destination, as_json: AsJson = False, **options: Any) -> None:
    """Write an input as a Zarr tile store."""
    _describe(vh.tile(data, output, **chosen(options)), as_json)


@app.command()
@takes({"seed": READING["seed"]}, OVERWRITING, RUNNING)
def simulate(
    model: Annotated[str, typer.Argument(metavar="MODEL.toml", help="A model file.")],
    output: Destination,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Write a realisation of a model, as a tile store or a file."""
    written = vh.simulate(model, output, **chosen(options))
    drawn = vh.open(model, seed=options["seed"])
    facts = {**vh.info(written), "name": shown(output), "model": str(drawn.model)}
    print_facts(facts | {"seed": drawn.describe().get("seed")}, as_json, written)


@app.command()
@takes(RUNNING, _DEMO)
def demo(as_json: AsJson = False, **options: Any) -> None:
    """Simulate, store and analyse a large mask on a local cluster."""
    typer.echo("Simulating overlapping discs, storing them as tiles, and measuring them.", err=True)
    result = vh.demo(**chosen(options))
    run = result.run
    typer.echo(f"{run['tiles']} tiles in {run['seconds']:.0f} s.\n", err=True)
    print_result(result, as_json)
