"""`vanhove density`."""

from typing import Annotated, Any

import typer

import vanhove as vh
from vanhove.cli.app import app
from vanhove.cli.options import (
    OVERWRITING,
    READING,
    AsJson,
    chosen,
    number_or_word,
    numbers,
    option,
    output_option,
    takes,
)
from vanhove.cli.printing import print_result
from vanhove.cli.running import RUNNING

_PROBE = typer.Option(metavar="X,Y[,Z]", help="A place to estimate at. Repeat it for more.")
_FRAMES = typer.Option("--frames", help="Take the bands, times or slices of the input as copies.")
_ESTIMATING = {
    "estimator": option(str, "KIND", "natural, kernel or minkowski. Default: kernel."),
    "kernel": option(
        str,
        "KIND",
        "epanechnikov (default) or uniform. One point pattern has gaussian too,"
        " and gets it unless an estimator is named.",
    ),
    "bandwidth": option(
        number_or_word,
        "R|RULE",
        "A radius, cv or plugin; for a model, optimal or pointwise; for the Gaussian, diggle, ppl "
        "or average.",
    ),
    "probe": Annotated[list[str] | None, _PROBE],
    "correction": option(str, "KIND", "At the window's rim: uniform, diggle or none."),
    "average": option(float, "R", "For minkowski, pool the hits within this radius."),
    "copies": option(int, "N", "For a model file, the number of realisations."),
    "frames": Annotated[bool | None, _FRAMES],
    "time": option(str, "NAME", "The column or axis that tells the frames apart."),
    "bootstrap": option(int, "N", "The replicates behind --bandwidth average. Default: 100."),
    "resolution": option(numbers, "S[,S[,S]]", "The side of the map's pixels."),
    "output": output_option("Write the map: .tif or .zarr."),
}


@app.command()
@takes(_ESTIMATING, OVERWRITING, READING, RUNNING)
def density(
    data: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help="Points, shapes or a mask; or several copies."),
    ],
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Map the number, length or area a unit volume, or estimate it at probes."""
    if options["probe"]:
        options["probe"] = [numbers(place) for place in options["probe"]]
    print_result(vh.density(data, **chosen(options)), as_json)
    if not any(options[name] for name in ("probe", "output")):
        typer.echo("For the density itself, give -o FILE for a map, or --probe X,Y.", err=True)
