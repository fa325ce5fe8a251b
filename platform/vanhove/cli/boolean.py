"""`vanhove fit boolean`."""

from typing import Annotated, Any

import typer

import vanhove as vh
from vanhove.cli.app import fit
from vanhove.cli.options import (
    BOOTSTRAP,
    MAPPING,
    READING,
    REPLICATE_SIZE,
    AsJson,
    Inputs,
    chosen,
    one_or_all,
    option,
    takes,
)
from vanhove.cli.printing import print_result
from vanhove.cli.running import RUNNING

_FITTING = {
    "envelope": Annotated[
        bool | None, typer.Option(help="Test the model. Default: whenever there is a bootstrap.")
    ],
    "beta_radius": option(float, "R", "Discs have radii R times Beta(1, alpha): estimate alpha."),
}


@fit.command()
@takes(BOOTSTRAP, REPLICATE_SIZE, _FITTING, READING, MAPPING, RUNNING)
def boolean(data: Inputs, as_json: AsJson = False, **options: Any) -> None:
    """Fit a Boolean model: the intensity of grains and their mean size."""
    print_result(vh.fit.boolean(one_or_all(data), **chosen(options)), as_json)
