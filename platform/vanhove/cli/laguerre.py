"""`vanhove cells` and `vanhove fit laguerre`."""

from typing import Annotated, Any

import typer

import vanhove as vh
from vanhove.cli.app import app, fit
from vanhove.cli.options import (
    BLOCK,
    BOOTSTRAP,
    OVERWRITING,
    READING_POINTS,
    REPLICATE_SIZE,
    AsJson,
    Destination,
    Input,
    chosen,
    numbers,
    option,
    takes,
)
from vanhove.cli.printing import print_result
from vanhove.cli.running import RUNNING

_DRAWING = {"picture": option(str, "FILE", "Draw planar cells: .png, .svg or .pdf.")}
_FITTING = {
    "section": Annotated[
        bool | None, typer.Option("--section", help="The data are a section: estimate H too.")
    ],
    "margin": option(float, "M", "How far to erode the window. Default: as far as is needed."),
    "at": option(numbers, "A,B,...", "The weights at which to report curves."),
    "bandwidth": option(float, "B", "The half-width of the densities' kernel."),
    "zmax": option(float, "Z", "The largest weight that H draws on."),
    **BLOCK,
}


@app.command()
@takes(_DRAWING, OVERWRITING, READING_POINTS, RUNNING)
def cells(data: Input, output: Destination, as_json: AsJson = False, **options: Any) -> None:
    """Write each generator's Laguerre cell: .parquet, .csv, or .gpkg with polygons."""
    print_result(vh.cells(data, output, **chosen(options)), as_json)


@fit.command()
@takes(_FITTING, BOOTSTRAP, REPLICATE_SIZE, READING_POINTS, RUNNING)
def laguerre(data: Input, as_json: AsJson = False, **options: Any) -> None:
    """Estimate the law of the weights of a Laguerre tessellation."""
    print_result(vh.fit.laguerre(data, **chosen(options)), as_json)
