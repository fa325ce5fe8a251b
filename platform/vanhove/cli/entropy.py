"""`vanhove entropy`."""

from typing import Annotated, Any

import typer

import vanhove as vh
from vanhove.cli.app import app
from vanhove.cli.options import (
    MAPPING,
    OVERWRITING,
    READING,
    AsJson,
    Input,
    chosen,
    numbers,
    option,
    output_option,
    takes,
)
from vanhove.cli.printing import print_result
from vanhove.cli.running import RUNNING

_UNIT = typer.Option("--degrees/--radians", help="The unit of marks that are angles.")
_ESTIMATING = {
    "marks": option(str, "A,B,C", "The columns of a vector, a quaternion or angles."),
    "manifold": option(
        str, "NAME", "circle, axis2, sphere, axis3, torus, or rotation (with no crystal symmetry)."
    ),
    "degrees": Annotated[bool | None, _UNIT],
    "period": option(numbers, "L[,L]", "The periods of a torus. Default: a full turn."),
    "estimator": option(str, "NAME", "histogram, kernel, plugin, paper or split."),
    "width": option(float, "W", "The side of the moving window."),
    "bandwidth": option(float, "B", "The radius of the kernel, in radians. Default: automatic."),
    "kernel": option(str, "NAME", "epanechnikov or uniform."),
    "intensity": option(float, "N", "For paper and split, the known intensity of the points."),
    "probe": option(numbers, "A,B,C,...", "Marks at which to estimate the density."),
    "block": MAPPING["block"],
}
_SEARCHING = {
    "local": option(float, "WIDTH", "Map regions of this side, and flag those that differ."),
    "level": option(float, "P", "The rate of false alarms over all regions. Default: 0.05."),
    "control": option(str, "holm|fdr", "Bound the chance of any false alarm, or their share."),
    "output": output_option("Write the regions: .tif, .zarr, .csv or .parquet."),
}


@app.command()
@takes(_ESTIMATING, _SEARCHING, OVERWRITING, READING, RUNNING)
def entropy(data: Input, as_json: AsJson = False, **options: Any) -> None:
    """Measure the disorder of directions or orientations, and find regions that differ."""
    print_result(vh.entropy(data, **chosen(options)), as_json)
