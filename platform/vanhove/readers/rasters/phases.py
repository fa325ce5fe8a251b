"""Which pixels of a raster are the set, and which lie outside the window."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vanhove.options import ReadOptions
from vanhove.readers.rasters.raster import Raster, Values
from vanhove_tiling.arrays import Flags
from vanhove_tiling.errors import InputError, listed, number


class NoPhaseError(InputError):
    """An image has several values, and the user has not said which are the set."""


@dataclass(frozen=True)
class PhaseRule:
    """The set is the pixels with a value in `phases`, or else those at or above `threshold`."""

    name: str
    phases: tuple[float, ...] = ()
    threshold: float | None = None
    nodata: float | None = None
    #: For an image taken as two-valued: its values, against which every pixel is checked.
    only: tuple[float, ...] = ()

    @staticmethod
    def of(raster: Raster, options: ReadOptions) -> PhaseRule:
        if raster.dtype.kind not in "biuf":
            raise InputError(
                f"{raster.name} holds values of type {raster.dtype}. A mask needs real numbers "
                "or Booleans."
            )
        if "phase" in options and "threshold" in options:
            raise InputError("Both --phase and --threshold are given. Give one of them.")
        rule = PhaseRule(raster.name, nodata=nodata_of(options.get("nodata"), raster.nodata))
        if "threshold" in options:
            return replace(rule, threshold=number("threshold", options["threshold"]))
        if "phase" not in options:
            return rule
        phases = tuple(_value("phase", value) for value in listed(options["phase"]))
        if not phases:
            raise InputError("phase is empty. Give the value of the pixels that are the set.")
        if rule.nodata in phases:
            raise InputError(
                f"The phase {rule.nodata:g} is the nodata value of {raster.name}. "
                "Give --nodata none to read it as an ordinary value."
            )
        return replace(rule, phases=phases)

    @property
    def is_named(self) -> bool:
        return bool(self.phases) or self.threshold is not None

    def two_valued(self, seen: Iterable[float], greys: Mapping[float, int]) -> PhaseRule:
        """The rule for an image with just the values `seen`: the larger is the set, unless 0.

        Where a palette shows both as greys, the lighter is the set, as in a grey image.
        """
        only = tuple(sorted(seen))
        if len(only) > 2:
            raise self.not_two_valued(only)
        shades = {v: greys[v] if greys.keys() >= set(only) else v for v in only}
        if len(only) == 1 and not shades[only[0]]:
            return replace(self, only=only)
        return replace(self, phases=tuple(sorted(only, key=shades.__getitem__)[-1:]), only=only)

    def valid(self, values: Values) -> Flags | None:
        """The pixels in the window, or None for all."""
        absent = values.absent
        if values.data.dtype.kind == "f":
            absent = _either(absent, np.isnan(values.data))
        if self.nodata is not None:
            absent = _either(absent, _equal(values.data, self.nodata))
        return None if absent is None or not absent.any() else ~absent

    def classify(self, values: Values) -> tuple[Flags, Flags | None]:
        """The pixels in the set, and those in the window."""
        data, valid = values.data, self.valid(values)
        if self.threshold is not None:
            foreground = data >= self.threshold
        elif data.dtype.kind == "b" and self.phases == (1,):
            foreground = data
        else:
            foreground = _among(data, self.phases)
        if valid is not None:
            foreground = foreground & valid
        if self.only:
            self._check_no_third(values, foreground, valid)
        return foreground, valid

    def distinct(self, values: Values) -> list[float]:
        valid = self.valid(values)
        data = values.data if valid is None else values.data[valid]
        if data.size == 0:
            return []
        low, high = data.min(), data.max()
        # Sorting is far slower than comparing, and most images that get here are two-valued.
        both = np.count_nonzero((data == low) | (data == high)) == data.size
        found: list[float] = np.unique([low, high] if both else data).tolist()
        return found

    def not_two_valued(self, seen: Iterable[float]) -> InputError:
        return NoPhaseError(
            f"{self.name} has more than two values ({show_values(seen)}), so the set is not clear. "
            "Name it with --phase V[,V] or --threshold T."
        )

    def _check_no_third(self, values: Values, foreground: Flags, valid: Flags | None) -> None:
        known = foreground | _among(values.data, [v for v in self.only if v not in self.phases])
        if not (known if valid is None else known | ~valid).all():
            raise self.not_two_valued({*self.only, *self.distinct(values)})


def show_values(values: Iterable[float]) -> str:
    names = [f"{value:g}" for value in sorted(values)]
    return ", ".join(names if len(names) <= 12 else [*names[:8], "...", names[-1]])


def _value(name: str, value: object) -> float:
    if isinstance(value, bool | np.bool_ | int | np.integer):
        return int(value)  # a float would round labels past 2^53
    return number(name, value)


def nodata_of(given: object, own: float | None) -> float | None:
    if isinstance(given, str) and given.lower() == "none":
        return None
    nodata = own if given is None else given
    if isinstance(nodata, float) and not math.isfinite(nodata):
        return nodata
    return None if nodata is None else _value("nodata", nodata)


def _equal(data: NDArray[Any], value: float) -> Flags:
    if data.dtype.kind != "f" and float(value).is_integer():
        value = int(value)  # compared in the array's own type, several times faster
    with np.errstate(over="ignore"):
        same: Flags = data == value
    return same


def _among(data: NDArray[Any], values: Iterable[float]) -> Flags:
    found = None
    for value in values:
        found = _either(found, _equal(data, value))
    return np.zeros(data.shape, np.bool_) if found is None else found


def _either(first: Flags | None, second: Flags) -> Flags:
    return second if first is None else first | second
