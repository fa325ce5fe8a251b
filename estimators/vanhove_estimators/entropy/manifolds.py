"""The spaces that marks live in. Marks are rows of coordinates; distances are in radians."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from vanhove_estimators.geometry import unit_ball
from vanhove_tiling.arrays import Floats, Integers
from vanhove_tiling.errors import InputError, listed, positive, unknown
from vanhove_tiling.jit import kernel

MAX_ANGLES = 3


class Manifold(Protocol):
    """A closed manifold that looks the same from each of its points."""

    @property
    def name(self) -> str: ...

    @property
    def dimension(self) -> int: ...

    @property
    def coordinates(self) -> int:
        """The length of a mark's row."""

    @property
    def volume(self) -> float: ...

    @property
    def injectivity_radius(self) -> float: ...

    def distance(self, a: Floats, b: Floats) -> Floats:
        """The geodesic distances between marks, which broadcast."""

    def volume_density(self, distance: Floats) -> Floats:
        """The volume element in normal coordinates, over the Euclidean one."""

    def sample(self, uniforms: Floats) -> Floats:
        """Uniform marks, from `coordinates` uniform numbers each."""

    def chart(self, marks: Floats) -> tuple[Integers, Floats]:
        """The face of each mark, and its place in that face's unit cube."""

    def chart_volume(self, places: Floats) -> Floats:
        """The volume element at places of the unit cube, which is the same on each face."""


@dataclass(frozen=True)
class Round:
    """Unit vectors. If `axial`, u and -u are one mark. Arcs are `scale` times their angle."""

    name: str
    coordinates: int
    axial: bool
    scale: float = 1.0

    @property
    def dimension(self) -> int:
        return self.coordinates - 1

    @property
    def volume(self) -> float:
        sphere = self.coordinates * unit_ball(self.coordinates)
        return sphere * self.scale**self.dimension / (1 + self.axial)

    @property
    def injectivity_radius(self) -> float:
        return self.scale * math.pi / (1 + self.axial)

    def distance(self, a: Floats, b: Floats) -> Floats:
        cosine = np.einsum("...k,...k->...", a, b)
        angle: Floats = np.arccos(np.clip(np.abs(cosine) if self.axial else cosine, -1, 1))
        return self.scale * angle

    def volume_density(self, distance: Floats) -> Floats:
        return np.sinc(distance / (self.scale * math.pi)) ** (self.dimension - 1)

    def sample(self, uniforms: Floats) -> Floats:
        return normalised(ndtri(uniforms))

    def chart(self, marks: Floats) -> tuple[Integers, Floats]:
        """The equiangular cube. Opposite faces of axes are one."""
        faces, tangents = _on_cube(np.ascontiguousarray(marks))
        return faces >> int(self.axial), np.arctan(tangents) * (2 / math.pi) + 0.5

    def chart_volume(self, places: Floats) -> Floats:
        squares = np.tan((places - 0.5) * (math.pi / 2)) ** 2
        element: Floats = (1 + squares).prod(-1) / (1 + squares.sum(-1)) ** (self.coordinates / 2)
        return element * (self.scale * math.pi / 2) ** self.dimension


@dataclass(frozen=True)
class Torus:
    """Angles from 0 to their periods."""

    periods: tuple[float, ...]
    name: str = "torus"

    @property
    def dimension(self) -> int:
        return len(self.periods)

    @property
    def coordinates(self) -> int:
        return len(self.periods)

    @property
    def volume(self) -> float:
        return math.prod(self.periods)

    @property
    def injectivity_radius(self) -> float:
        return min(self.periods) / 2

    def distance(self, a: Floats, b: Floats) -> Floats:
        steps = np.abs(a - b)
        wrapped = np.minimum(steps, np.subtract(self.periods, steps))
        lengths: Floats = np.sqrt(np.einsum("...k,...k->...", wrapped, wrapped))
        return lengths

    def volume_density(self, distance: Floats) -> Floats:
        return np.ones_like(distance)

    def sample(self, uniforms: Floats) -> Floats:
        return np.asarray(uniforms * np.array(self.periods))

    def chart(self, marks: Floats) -> tuple[Integers, Floats]:
        return np.zeros(len(marks), np.int64), marks / np.array(self.periods)

    def chart_volume(self, places: Floats) -> Floats:
        return np.full(places.shape[:-1], self.volume)


ROUND = {
    manifold.name: manifold
    for manifold in (
        Round("circle", 2, axial=False),
        Round("axis2", 2, axial=True),
        Round("sphere", 3, axial=False),
        Round("axis3", 3, axial=True),
        Round("rotation", 4, axial=True, scale=2.0),
    )
}
NAMES = (*ROUND, "torus")


def manifold_named(name: object, angles: int = 2, period: object = None) -> Manifold:
    """A manifold by name. A torus has `angles` angles, each of period 2 pi by default."""
    key = str(name).strip().lower()
    if key not in NAMES:
        raise unknown("manifold", name, NAMES)
    if key != "torus":
        if period is not None:
            raise InputError(f"The option period is for a torus, not for {key}. Leave it out.")
        return ROUND[key]
    if not 1 <= angles <= MAX_ANGLES:
        raise InputError(f"A torus has 1 to {MAX_ANGLES} angles, not {angles}. Give a column each.")
    periods = [positive("period", p) for p in listed(math.tau if period is None else period)]
    if len(periods) not in (1, angles):
        raise InputError(f"period has {len(periods)} values. Give one, or one for each angle.")
    return Torus(tuple(periods * (angles // len(periods))))


@kernel
def _on_cube(vectors: Floats) -> tuple[Integers, Floats]:
    """The face that each vector points to, with opposite ones in pairs, and where it meets it."""
    count, size = vectors.shape
    faces, tangents = np.empty(count, np.int64), np.empty((count, size - 1))
    for i in range(count):
        axis, longest = 0, 0.0
        for k in range(size):
            length = abs(vectors[i, k])
            axis, longest = k if length > longest else axis, max(length, longest)
        faces[i] = 2 * axis + (vectors[i, axis] < 0)
        for k in range(size - 1):
            tangents[i, k] = vectors[i, k + (k >= axis)] / vectors[i, axis]
    return faces, tangents


def normalised(vectors: Floats) -> Floats:
    """Rows at unit length, however long or short they are. None may be zero."""
    squares = np.einsum("ik,ik->i", vectors, vectors)
    if (extreme := ~((squares > 1e-200) & (squares < 1e200))).any():
        vectors = vectors / np.where(extreme, np.abs(vectors).max(1), 1)[:, None]
        squares = np.einsum("ik,ik->i", vectors, vectors)
    unit: Floats = vectors / np.sqrt(squares)[:, None]
    return unit
