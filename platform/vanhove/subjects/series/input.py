"""From the input of `fit.series` to counts and covariates that line up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from vanhove.engine.core import Engine
from vanhove.options import ReadOptions, refuse
from vanhove.readers.series.tables import Covariates, Table, is_table, table_counts
from vanhove.readers.series.times import times_of
from vanhove.subjects.series.frames import Measured, measure_frames
from vanhove_estimators.series.counts import FrameCounts
from vanhove_tiling.errors import InputError
from vanhove_tiling.frames import Frames, Times
from vanhove_tiling.region import Region
from vanhove_tiling.window import Window

_FOR_TABLES = {"columns", "layer", "unit", "seed"}


@dataclass(frozen=True)
class SeriesInput:
    """Frames that are still to be measured, or a table and its counts."""

    times: Times
    window: Window
    frames: Frames | None = None
    table: Table | None = None
    counts: FrameCounts | None = None

    @staticmethod
    def open(data: Any, options: ReadOptions, time: str | None, times: object) -> SeriesInput:
        if isinstance(data, list | tuple) and len(data) == 1 and is_table(data[0]):
            data = data[0]
        if not is_table(data):
            from vanhove.readers.series.frames import open_frames

            frames = open_frames(data, options, time, times)
            return SeriesInput(frames.times, frames.window, frames)
        refuse(options, options.keys() - _FOR_TABLES, "a table of counts")
        table = Table.read(data, "the table", options.get("columns"), options.get("layer"))
        counts = table_counts(table, time, times)
        square = Region.of_size([counts.window_area**0.5 or 1.0] * 2, options.get("unit"))
        return SeriesInput(counts.times, square, table=table, counts=counts)

    def length(self, until: object) -> int:
        """How many frames there are up to the time `until`."""
        if until is None:
            return len(self.times)
        last = times_of([until], "until", self.times).values[0]
        if not (count := int(np.searchsorted(self.times.values, last, "right"))):
            raise InputError(
                f"until is {until}, before the first frame at {self.times.label(0)}. "
                "Give a later time."
            )
        return count

    def covariates(
        self, given: Any, regressors: object, time: str | None
    ) -> tuple[Covariates, list[str]]:
        """The covariates, and a warning for columns of a table of counts that go unused."""
        given = getattr(self.frames, "covariates", None) if given is None else given
        table = None if given is None else Table.read(given, "the table of covariates")
        if table is None and regressors is not None:
            if self.table is None:
                raise InputError("regressors names columns of a table. Give it with --covariates.")
            table = self.table
        if table is not None:
            return Covariates.of(table, regressors, time, self.times), []
        unused = [] if self.table is None else self.table.others(time)
        names = ",".join(unused)
        warning = f"Unused columns: {names}. To fit them as covariates, give --regressors {names}."
        return Covariates.none(), [warning] * bool(unused)

    def measure(self, engine: Engine, length: int) -> Measured:
        if self.frames is not None:
            return measure_frames(engine, self.frames, length)
        assert self.counts is not None
        run = {"frames": length, "tiles": 0, "tiles_reused": 0}
        return Measured(self.counts.taken(np.arange(length)), [], run, {})
