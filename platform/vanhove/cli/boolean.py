"""`vanhove fit boolean`."""

from typing import Any

import vanhove as vh
from vanhove.cli.app import fit
from vanhove.cli.options import (
    MAPPING,
    READING,
    AsJson,
    Input,
    chosen,
    takes,
)
from vanhove.cli.printing import print_result
from vanhove.cli.running import RUNNING


@fit.command()
@takes(READING, MAPPING, RUNNING)
def boolean(data: Input, as_json: AsJson = False, **options: Any) -> None:
    """Fit a Boolean model: the intensity of grains and their mean size."""
    print_result(vh.fit.boolean(data, **chosen(options)), as_json)
