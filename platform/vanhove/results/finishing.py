"""How results are made: from the sums of a pass, from findings, or from another result."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from vanhove.engine.core import Engine, Measurement
from vanhove.results.result import Result
from vanhove.writers.maps import map_output, write_maps
from vanhove.writers.outputs import PathLike
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_estimators.statistic import Findings, Statistic
from vanhove_tiling.errors import InputError
from vanhove_tiling.source import Source
from vanhove_tiling.window import Window

_MOST_NAMES = 6
_DOUBT = "The intervals of"


def finish(measurement: Measurement) -> Result:
    blocks = replace(measurement.blocks, warnings=[])
    findings = measurement.statistic.finish(blocks)
    for name, finding in findings.items():
        if not isinstance(finding, Estimate | Curve):
            raise InputError(
                f"finish() gave a {type(finding).__name__} for {name!r}. "
                "Return what blocks.estimate() or blocks.curve() makes."
            )
    counts = {name: n for name, n in measurement.census.items() if isinstance(n, int)}
    return result_of(
        findings,
        blocks.window,
        measurement.census["volume"],
        counts=counts,
        warnings=[*measurement.warnings, *blocks.warnings, *_caveats(findings)],
        run=measurement.run,
        _source=measurement.source,
        _measurement=measurement,
    )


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


def result_of(findings: Findings, window: Window, volume: float, **fields: Any) -> Result:
    """`volume` is that of `window` without its holes."""
    return Result(
        estimates={name: found for name, found in findings.items() if isinstance(found, Estimate)},
        curves={name: found for name, found in findings.items() if isinstance(found, Curve)},
        window={"volume": volume, **window.describe()},
        **fields,
    )


def extended(
    result: Result, warnings: Iterable[str] = (), **additions: Mapping[str, Any]
) -> Result:
    """`result` with more warnings, and more or other items in any of its dictionaries."""
    merged: dict[str, Any] = {
        name: {**getattr(result, name), **more} for name, more in additions.items()
    }
    return replace(result, warnings=[*result.warnings, *warnings], **merged)


def without_doubts(result: Result) -> Result:
    """For a result whose errors no longer rest on blocks, less the warning about those."""
    return replace(
        result, warnings=[text for text in result.warnings if not text.startswith(_DOUBT)]
    )


def _caveats(findings: Findings) -> list[str]:
    """One warning for each reason that something is undefined, and one for doubtful intervals."""
    undefined = defaultdict(list)
    for name, finding in findings.items():
        if finding.reason:
            undefined[finding.reason].append(
                f"part of {name}" if isinstance(finding, Curve) else name
            )
    caveats = [f"Undefined, since {why}: {_some(names)}." for why, names in undefined.items()]
    if doubtful := [name for name, finding in findings.items() if not finding.reliable]:
        caveats.append(
            f"{_DOUBT} {_some(doubtful)} are not to be trusted: the correlation range is "
            "too long for the blocks of this window, or the structure changes across it."
        )
    return caveats


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")
