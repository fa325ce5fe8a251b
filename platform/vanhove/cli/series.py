"""`vanhove fit series`."""

from typing import Annotated, Any

import typer

import vanhove as vh
from vanhove.cli.app import fit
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

_SERIES = {
    "covariates": option(str, "FILE", "A table of covariates with a time or year column."),
    "regressors": option(str, "A,B,...", "The columns to use as covariates. Default: all in FILE."),
    "time": option(str, "NAME|values", "The column or axis of times, or the pixels' values."),
    "times": option(str, "FIRST:LAST|A,B,...", "The time of each frame."),
    "until": option(str, "TIME", "The last time to fit."),
    "count_lags": option(numbers, "I,...", "The lags of the counts; 0 for none. Default: 1."),
    "intensity_lags": option(
        numbers, "J,...", "The lags of the intensity; 0 for none. Default: 1."
    ),
    "method": option(str, "NAME", "offset (default), calibrated, or the paper's I and II."),
    "initial": option(number_or_word, "first|marginal|N", "The state before the first frame."),
    "errors": option(str, "auto|model|robust", "Default: robust if counts are overdispersed."),
    "bootstrap": option(int, "N", "Replicates that correct the feedback for hidden germs."),
    "steps": option(int, "N", "How many frames to forecast. Default: 1."),
    "output": output_option("Write simulated masks of the forecast: .tif, .zarr or .npy."),
}
_Frames = Annotated[
    list[str],
    typer.Argument(
        metavar="INPUT...",
        help="A stack of masks, a file a time, polygons with times, a table or a model file.",
    ),
]


@fit.command()
@takes(_SERIES, OVERWRITING, READING, RUNNING)
def series(data: _Frames, as_json: AsJson = False, **options: Any) -> None:
    """Fit and forecast the intensity of a Boolean set that changes in time."""
    print_result(vh.fit.series(data, **chosen(options)), as_json)
