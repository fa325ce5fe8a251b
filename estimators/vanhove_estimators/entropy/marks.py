"""From columns of vectors or angles to marks on a manifold, and a random number for each point."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from vanhove_estimators.entropy.manifolds import Manifold, Torus, normalised
from vanhove_estimators.poisson import mix, random_key, uniform
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, show_rows
from vanhove_tiling.jit import kernel
from vanhove_tiling.points import Points

_FORMS = {
    "circle": "one angle, or the 2 components of a vector",
    "axis2": "one angle, or the 2 components of a vector",
    "sphere": "the 3 components of a vector, or 2 angles (polar, azimuth)",
    "axis3": "the 3 components of a vector, or 2 angles (polar, azimuth)",
    "rotation": "the 4 components of a quaternion (w, x, y, z), or 3 Euler angles (Bunge)",
}
_ROUNDING = 1.001  # tables give pi as 3.142
# Far from the streams that models draw their points from.
_STREAM = 57


class NotRadians(InputError):
    """Angles of no stated unit go beyond a full turn."""


@dataclass(frozen=True)
class Marks:
    """How `columns` give marks. Where `degrees` is None, angles must look like radians."""

    manifold: Manifold
    columns: tuple[str, ...]
    degrees: bool | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        manifold, count = self.manifold, len(self.columns)
        if count not in (manifold.dimension, manifold.coordinates):
            raise InputError(
                f"marks names {count} column{'s' * (count != 1)}, and a mark of the manifold "
                f"{manifold.name} is {_FORMS[manifold.name]}. Correct --marks or --manifold."
            )
        if len(set(self.columns)) < count:
            raise InputError(f"marks names a column twice: {', '.join(self.columns)}. Correct it.")
        if self._are_polar and self.degrees is None:
            raise InputError(
                f"marks names 2 columns, and a vector of the manifold {manifold.name} has 3. Name "
                "all 3; or, if these are a polar angle and an azimuth, give --degrees or --radians."
            )
        if not self.are_angles and self.degrees is not None:
            raise InputError(
                f"These {count} columns are a vector, which has no unit of angle. "
                "Leave out --degrees and --radians."
            )

    @property
    def are_angles(self) -> bool:
        return len(self.columns) == self.manifold.dimension

    def of(self, points: Points) -> Floats:
        values = np.column_stack([points.marks[name] for name in self.columns])
        return self.convert(values, points.rows)

    def convert(self, values: Floats, rows: np.ndarray | None = None) -> Floats:
        """Marks from rows of values in the order of the columns."""
        rows = np.arange(len(values)) if rows is None else rows
        if not self.are_angles:
            self._refuse(~np.logical_or.reduce(list(values.T != 0)), rows, "a zero vector")
            return normalised(values)
        if self.degrees is None and (np.abs(values) > _ROUNDING * math.tau).any():
            raise NotRadians("Some angles exceed 2 pi. Give --degrees or --radians.")
        angles = np.radians(values) if self.degrees else values
        if isinstance(self.manifold, Torus):
            return np.mod(angles, self.manifold.periods)
        if self._are_polar:
            beyond = (angles[:, 0] < 0) | (angles[:, 0] > _ROUNDING * math.pi)
            self._refuse(beyond, rows, "a polar angle that is not from 0 to half a turn")
        return _of_angles(angles)

    def lots(self, points: Points, marks: Floats, draw: int = 0) -> Floats:
        """A uniform number for each point, from the seed and that point alone."""
        places = np.ascontiguousarray(points.xyz).view(np.uint64)
        key = np.uint64(random_key(self.seed, 0, _STREAM))
        return _hashed(key, places, np.ascontiguousarray(marks), draw)

    @property
    def _are_polar(self) -> bool:
        return self.are_angles and self.manifold.name in ("sphere", "axis3")

    def _refuse(self, bad: np.ndarray, rows: np.ndarray, what: str) -> None:
        if bad.any():
            raise InputError(
                f"The marks {', '.join(self.columns)} have {what} in "
                f"{show_rows(np.sort(rows[bad]).tolist())}. Correct or remove them."
            )


def _of_angles(angles: Floats) -> Floats:
    if angles.shape[1] == 1:
        return np.column_stack([np.cos(angles), np.sin(angles)])
    if angles.shape[1] == 2:
        polar, azimuth = angles.T
        sine = np.sin(polar)
        return np.column_stack([sine * np.cos(azimuth), sine * np.sin(azimuth), np.cos(polar)])
    # Bunge's angles turn about z, then the new x, then the new z.
    first, tilt, last = angles.T / 2
    cosine, sine, total, lag = np.cos(tilt), np.sin(tilt), first + last, first - last
    return np.column_stack(
        [cosine * np.cos(total), sine * np.cos(lag), sine * np.sin(lag), cosine * np.sin(total)]
    )


@kernel
def _hashed(key: np.uint64, words: np.ndarray, marks: Floats, draw: int) -> Floats:
    lots = np.empty(len(words))
    for i in range(len(words)):
        state = key
        for k in range(words.shape[1]):
            state = mix(state ^ words[i, k])
        # Marks tell coincident points apart. Rounding hides how they were written.
        for k in range(marks.shape[1]):
            state = mix(state ^ np.uint64(abs(marks[i, k]) * 2**20 + 0.5))
        lots[i] = uniform(state, draw)
    return lots
