"""`vanhove fit thomas` and `vanhove fit dpp`."""

from typing import Annotated, Any

import typer

import vanhove as vh
from vanhove.cli.app import fit
from vanhove.cli.options import (
    BLOCK,
    READING_POINTS,
    REPLICATE_SIZE,
    AsJson,
    Input,
    chosen,
    option,
    takes,
)
from vanhove.cli.printing import print_result
from vanhove.cli.running import RUNNING

_FITTING = {
    "rmax": option(float, "R", "The longest distance of the contrasts; Palm takes half."),
    "rmin": option(float, "R", "The shortest distance of the contrast on the pair correlation."),
    "correction": option(str, "KIND", "The edge correction: border, translate or isotropic."),
    "bandwidth": option(float, "H", "The half-width of the pair correlation's kernel."),
    "bootstrap": option(int, "N", "Average the three fits, weighed by N replicates. Default: 0."),
    "pilot": option(str, "K|pcf|palm", "The fit that replicates are simulated from."),
    **REPLICATE_SIZE,
    **BLOCK,
}
_FOREIGN = typer.Option(
    "--foreign/--no-foreign", help="Let each average draw on the other parameters' estimates."
)


@fit.command()
@takes(_FITTING, {"foreign": Annotated[bool | None, _FOREIGN]}, READING_POINTS, RUNNING)
def thomas(data: Input, as_json: AsJson = False, **options: Any) -> None:
    """Fit a Thomas cluster process to points."""
    print_result(vh.fit.thomas(data, **chosen(options)), as_json)


@fit.command()
@takes(
    {"trend": option(str, "x[,y[,z]]", "The coordinates that the log intensity is linear in.")},
    _FITTING,
    READING_POINTS,
    RUNNING,
)
def dpp(data: Input, as_json: AsJson = False, **options: Any) -> None:
    """Fit a Gaussian determinantal process to points that repel each other."""
    print_result(vh.fit.dpp(data, **chosen(options)), as_json)
