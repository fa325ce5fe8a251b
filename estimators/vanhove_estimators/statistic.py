"""The protocol that every statistic follows, ours and users' alike."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.estimates import Curve, Estimate
from vanhove_tiling.errors import InputError
from vanhove_tiling.source import Sums
from vanhove_tiling.window import PixelWindow

Findings = Mapping[str, Estimate | Curve]

# Room for a few Boolean arrays and one of floats, which is what most NumPy statistics take.
_DEFAULT_WORKSPACE = 16.0


@runtime_checkable
class Statistic(Protocol):
    """Something to measure, in three steps: declare a halo, sum over a tile, finish the total.

    A statistic may also have a number `workspace`: the bytes that it needs for each pixel or point
    while it measures (16 if absent). Tiles are sized from it.
    """

    def halo(self, window: Any) -> Any:
        """How far beyond its core a tile must see: one reach, or one an axis in array order."""

    def measure(self, tile: Any) -> Sums:
        """Named sums over the core of `tile`, one for each of its blocks. They must add up."""

    def finish(self, blocks: BlockSums) -> Findings:
        """Named estimates and curves, made with `blocks.estimate` and `blocks.curve`."""


class Catalogue(Protocol):
    """The statistics of one kind of data, by name."""

    def defaults(self) -> list[str]: ...

    def everything(self) -> list[str]: ...

    def build(self, name: str) -> tuple[str, Statistic]:
        """The statistic that reports `name`. Names that share a statistic share its key."""


def halo_of(statistics: Sequence[Statistic], window: Any) -> tuple[Any, ...]:
    """The reach along each axis that serves all of `statistics`."""
    halos = [statistic.halo(window) for statistic in statistics]
    axes = [tuple(h) if hasattr(h, "__len__") else (h,) * window.ndim for h in halos]
    if any(len(h) != window.ndim or not all(0 <= reach < math.inf for reach in h) for h in axes):
        raise InputError(f"halo() gave {halos}. Return one reach of 0 or more, or one an axis.")
    longest = tuple(max(reaches) for reaches in zip(*axes, strict=True))
    return tuple(map(math.ceil, longest)) if isinstance(window, PixelWindow) else longest


def workspace_of(statistics: Sequence[Statistic]) -> float:
    """The bytes an element that `statistics` need when they measure one after another."""
    return max(getattr(statistic, "workspace", _DEFAULT_WORKSPACE) for statistic in statistics)


@dataclass(frozen=True)
class Together:
    """Statistics that share one read. Each keeps its sums under its own name."""

    parts: Mapping[str, Statistic]

    @property
    def workspace(self) -> float:
        return workspace_of(list(self.parts.values()))

    def halo(self, window: Any) -> tuple[Any, ...]:
        return halo_of(list(self.parts.values()), window)

    def measure(self, tile: Any) -> Sums:
        return {
            f"{name}/{key}": sums
            for name, part in self.parts.items()
            for key, sums in part.measure(tile).items()
        }

    def finish(self, blocks: BlockSums) -> Findings:
        findings: dict[str, Estimate | Curve] = {}
        for name, part in self.parts.items():
            for key, finding in part.finish(blocks.part(name)).items():
                if key in findings:
                    raise InputError(f"Two statistics both report {key!r}. Rename or drop one.")
                findings[key] = finding
        return findings


class Census:
    """Measures nothing, for a pass that needs only the census that every pass takes."""

    workspace = 1.0

    def halo(self, window: Any) -> int:
        return 0

    def measure(self, tile: Any) -> Sums:
        return {}

    def finish(self, blocks: BlockSums) -> Findings:
        return {}
