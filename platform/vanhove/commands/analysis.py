"""The steps that `measure` and the fits share."""

from vanhove.engine.core import Engine
from vanhove.results.finishing import finish
from vanhove.results.result import Result
from vanhove.writers.maps import map_output, write_maps
from vanhove.writers.outputs import PathLike
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.errors import InputError
from vanhove_tiling.source import Source


def analyse(
    engine: Engine,
    source: Source,
    statistic: Statistic,
    block: object = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> Result:
    """Measure in one pass and finish; with `output`, also write the maps of local estimates."""
    maps = None if output is None else map_output(output, overwrite, source.window)
    measurement = engine.measure(source, statistic, block)
    result = finish(measurement)
    if maps is not None:
        estimates = result.estimates.items()
        layers = {name: (e.local, e.unit) for name, e in estimates if e.local is not None}
        if not layers:
            raise InputError(
                "None of these statistics has a map. Add a scalar one such as volume_fraction "
                "to --stats, or leave out the output."
            )
        write_maps(maps, layers, source.window, measurement.blocks.grid)
    return result
