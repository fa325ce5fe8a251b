"""The sums of a whole pass, kept a block, and the estimates that they give."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vanhove_estimators.block_errors import BlockErrors, Range, block_errors
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_tiling.arrays import Flags, Floats
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Grid
from vanhove_tiling.source import Sums

# From sums to a value. Each sum comes with one leading axis, which the function must keep.
Formula = Callable[[Sums], ArrayLike]

_NO_DATA = "the window holds nothing to estimate it from"
# An influence this small beside its estimate is the rounding error of the jackknife.
_ROUNDING = 1e-14


class _Lazy(Mapping[str, Floats]):
    """Sums that are transformed when a formula first asks for them."""

    def __init__(self, sums: Sums, transform: Callable[[NDArray[Any]], Floats]) -> None:
        self._sums, self._transform = sums, transform
        self._done: dict[str, Floats] = {}

    def __getitem__(self, key: str) -> Floats:
        if key not in self._done:
            self._done[key] = self._transform(self._sums[key])
        return self._done[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sums)

    def __len__(self) -> int:
        return len(self._sums)


def part_of(sums: Sums, name: str) -> Sums:
    """The sums that `Together` keeps under `name`."""
    prefix = f"{name}/"
    return {key.removeprefix(prefix): sums[key] for key in sums if key.startswith(prefix)}


@dataclass(frozen=True, eq=False)
class BlockSums:
    """The sums of one statistic over the whole window, block by block.

    A formula turns sums into a value. It is applied to the total, and again with each block left
    out in turn, which gives that block's influence and so the standard error.
    """

    sums: Sums
    #: How much of the window each block holds.
    volume: Floats
    grid: Grid[Any]
    window: Any
    range: Range = field(default_factory=Range)
    warnings: list[str] = field(default_factory=list)

    def estimate(self, formula: Formula, unit: str = "", undefined: str = _NO_DATA) -> Estimate:
        """The estimate `formula(sums)`. `undefined` says why, should it not be finite."""
        (value,), errors = self._with_errors(formula)
        local = np.full(self.volume.shape, np.nan)
        local[self._occupied] = _apply(formula, self._alone)[:, 0]
        (half_width,) = errors.half_width
        return Estimate(
            float(value),
            float(errors.se[0]),
            (float(value - half_width), float(value + half_width)),
            unit,
            bool(errors.reliable[0]),
            undefined if np.isnan(value) else None,
            local,
        )

    def curve(
        self,
        x: ArrayLike,
        formula: Formula,
        unit: str = "",
        x_unit: str | None = None,
        undefined: str = _NO_DATA,
    ) -> Curve:
        """The curve `formula(sums)`, whose last axis runs over `x`: lengths, unless `x_unit`."""
        value, errors = self._with_errors(formula)
        return Curve(
            np.asarray(x, np.float64),
            value,
            errors.se,
            (value - errors.half_width, value + errors.half_width),
            unit,
            self.window.unit if x_unit is None else x_unit,
            # Among many arguments, a few look correlated by chance.
            bool(errors.reliable.mean() > 0.75),
            undefined if np.isnan(value).any() else None,
        )

    def value(self, formula: Formula) -> Floats:
        """`formula` at the total, as a vector and without errors."""
        values: Floats = _apply(formula, self._total)[0]
        return values

    def standard_error(self, formula: Formula) -> Floats:
        return self._with_errors(formula)[1].se

    def influence(self, formula: Formula) -> tuple[Floats, Floats]:
        """The value of `formula`, and each block's share in its error along the leading axes."""
        values = _apply(formula, self._left_out)
        share = self._share[self._occupied][:, None]
        change = (values[0] - values[1:]) * (1 - share)
        change -= share * change.sum(0)
        change[np.abs(change) <= _ROUNDING * np.abs(values[0])] = 0
        influence = np.zeros((*self.volume.shape, values.shape[1]))
        influence[self._occupied] = change
        return values[0], influence

    def warn(self, message: str) -> None:
        """Add a warning to the result."""
        self.warnings.append(message)

    def part(self, name: str) -> BlockSums:
        return replace(self, sums=part_of(self.sums, name))

    def _with_errors(self, formula: Formula) -> tuple[Floats, BlockErrors]:
        value, influence = self.influence(formula)
        known = np.isfinite(influence).reshape(-1, len(value)).all(0)
        errors = block_errors(np.where(known, influence, 0.0), self._share, self.range)
        blank = np.where(known, 1.0, np.nan)
        reliable = np.where(known, errors.reliable, np.isnan(value))
        return value, replace(
            errors, se=errors.se * blank, half_width=errors.half_width * blank, reliable=reliable
        )

    @cached_property
    def _occupied(self) -> Flags:
        return self.volume > 0

    @cached_property
    def _share(self) -> Floats:
        share: Floats = self.volume / self.volume.sum()
        return share

    @cached_property
    def _total(self) -> Sums:
        axes = tuple(range(self.volume.ndim))
        return _Lazy(self.sums, lambda sums: sums.sum(axes)[None].astype(np.float64))

    @cached_property
    def _left_out(self) -> Sums:
        """The total, then the total without each block, scaled back up to the whole window."""
        occupied, axes = self._occupied, tuple(range(self.volume.ndim))
        rest = 1 - self._share[occupied]
        kept = np.append(1.0, np.where(rest > 0, rest, np.nan))

        def leave_out(sums: NDArray[Any]) -> Floats:
            total = sums.sum(axes)[None]
            rows: Floats = (np.concatenate([total, total - sums[occupied]]).T / kept).T
            return rows

        return _Lazy(self.sums, leave_out)

    @cached_property
    def _alone(self) -> Sums:
        occupied = self._occupied
        share = self._share[occupied]
        return _Lazy(self.sums, lambda sums: (sums[occupied].T / share).T)


def _apply(formula: Formula, sums: Sums) -> Floats:
    with np.errstate(all="ignore"):
        values = np.asarray(formula(sums), np.float64)
    if values.ndim not in (1, 2):
        raise InputError(
            f"A formula returned shape {values.shape}. Each sum has a leading axis that the "
            "formula must keep: index and reduce with [..., i] and axis=-1."
        )
    return np.where(np.isfinite(values), values, np.nan).reshape(len(values), -1)
