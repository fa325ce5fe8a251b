"""What a result holds, apart from the forms that it can take."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from vanhove.engine.core import Measurement
from vanhove.results.table import ResultTable
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_tiling.arrays import Floats
from vanhove_tiling.source import Source

#: Draws on the Matplotlib axis that it is given.
Drawing = Callable[[Any], None]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Content:
    """`Result` describes the fields. Those with an underscore are for any of vanhove's modules."""

    estimates: dict[str, Estimate]
    curves: dict[str, Curve]
    window: dict[str, Any]
    counts: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    run: dict[str, Any] = field(default_factory=dict)
    truth: dict[str, float] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    replicates: dict[str, Floats] = field(default_factory=dict)
    _title: str = "vanhove"
    _call: str | None = None
    _table: ResultTable | None = None
    _source: Source | None = None
    _measurement: Measurement | None = None
    #: Pictures other than curves, by name.
    _drawings: Mapping[str, Drawing] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        known: dict[str, Any] = {**self.estimates, **self.curves}
        if name not in known and self._table:
            known |= self._table.columns
        if name not in known:
            raise KeyError(f"{name!r} is not in this result, which has: {', '.join(known)}")
        return known[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*self.estimates, *self.curves])

    def __len__(self) -> int:
        return self._table.length if self._table else len(self.estimates) + len(self.curves)
