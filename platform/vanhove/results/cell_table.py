"""The result of `cells`, which has a row for each generator in place of estimates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import shapely

from vanhove.results.result import Result
from vanhove_tiling.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from vanhove.writers.ordering import Columns


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CellTable(Result):
    """`result[name]` is a column of the table. One that was written is read back when asked for."""

    _rows: Columns | Path

    def __getitem__(self, name: str) -> Any:
        if name not in self._columns:
            raise KeyError(f"{name!r} is not in this table, which has: {', '.join(self._columns)}")
        return self._columns[name]

    def __len__(self) -> int:
        return self.counts["points"]

    def to_pandas(self) -> pd.DataFrame:
        """A row for each generator, in input order."""
        import pandas as pd

        return pd.DataFrame(self._columns)

    def plot(self, *names: str, ax: Any = None) -> Any:
        """Draw planar cells, and return the figure."""
        if not self._drawings:
            raise InputError("These cells are spatial, or too many to draw. Plot their table.")
        return super().plot(*names, ax=ax)

    @cached_property
    def _columns(self) -> Columns:
        return _read(self._rows) if isinstance(self._rows, Path) else self._rows


def _read(path: Path) -> Columns:
    if path.suffix.lower() == ".gpkg":
        from pyogrio import raw

        facts, _, geometry, fields = raw.read(str(path))
        columns = dict(zip(facts["fields"], fields, strict=True))
        return {**columns, "geometry": shapely.from_wkb(geometry)}
    import pandas as pd

    is_text = path.suffix.lower() == ".csv"
    frame = pd.read_csv(path, engine="pyarrow") if is_text else pd.read_parquet(path)
    return {name: frame[name].to_numpy() for name in frame}
