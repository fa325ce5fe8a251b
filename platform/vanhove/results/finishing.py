"""From the sums of a pass to its result."""

from collections import defaultdict
from dataclasses import replace

from vanhove.engine.core import Measurement
from vanhove.results.result import Result
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_estimators.statistic import Findings
from vanhove_tiling.errors import InputError

_MOST_NAMES = 6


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
    return Result(
        estimates={name: found for name, found in findings.items() if isinstance(found, Estimate)},
        curves={name: found for name, found in findings.items() if isinstance(found, Curve)},
        counts=counts,
        window={"volume": measurement.census["volume"], **blocks.window.describe()},
        warnings=[*measurement.warnings, *blocks.warnings, *_caveats(findings)],
        run=measurement.run,
        _source=measurement.source,
        _measurement=measurement,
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
            f"The intervals of {_some(doubtful)} are not to be trusted: the correlation range is "
            "too long for the blocks of this window, or the structure changes across it."
        )
    return caveats


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")
