"""The rows of a result that is a table: a generator each for `cells`, a window each for `study`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from vanhove.writers.ordering import Columns

Records = Sequence[Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class ResultTable:
    #: Gives the columns. A table that was written out is read back only when it is asked for.
    read: Callable[[], Columns]
    length: int
    #: The columns that the terminal and the report show. Without any, the table is not in the JSON.
    shown: Sequence[str] = ()

    @staticmethod
    def of(columns: Columns, shown: Sequence[str] = ()) -> ResultTable:
        return ResultTable(partial(dict, columns), len(next(iter(columns.values()))), shown)

    @staticmethod
    def of_records(rows: Records, shown: Sequence[str]) -> ResultTable:
        return ResultTable.of({key: np.array([row[key] for row in rows]) for key in rows[0]}, shown)

    @cached_property
    def columns(self) -> Columns:
        return self.read()

    def records(self, names: Sequence[str] = ()) -> Records:
        names = names or list(self.columns)
        rows = zip(*(self.columns[name].tolist() for name in names), strict=True)
        return [dict(zip(names, row, strict=True)) for row in rows]
