"""The typical grain of a Boolean model: how far it reaches, its mean sizes, and how it is drawn."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ellipe

from vanhove_estimators.boolean.painting import Frame, paint_balls, paint_turned
from vanhove_estimators.geometry import unit_ball
from vanhove_estimators.laws import Law
from vanhove_tiling.arrays import Floats
from vanhove_tiling.bits import Words


class Grain(ABC):
    """A random convex set about the origin, chosen by one uniform mark."""

    @property
    @abstractmethod
    def reach(self) -> float:
        """No part of a grain is farther than this from its germ."""

    @abstractmethod
    def means(self, ndim: int) -> dict[str, float]:
        """The mean sizes, under the names that a fit gives them."""

    @abstractmethod
    def paint(
        self, words: Words, frame: Frame, spacing: Floats, germs: Floats, marks: Floats
    ) -> None: ...

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The grain as a model file states it."""


@dataclass(frozen=True)
class Ball(Grain):
    """A disc or a ball."""

    radius: Law

    @property
    def reach(self) -> float:
        return self.radius.high

    def means(self, ndim: int) -> dict[str, float]:
        moment = self.radius.moment
        ball = unit_ball(ndim)
        return {
            "grain_volume": ball * moment(ndim),
            "grain_boundary": ndim * ball * moment(ndim - 1),
            "radius_mean": moment(1),
            **{f"radius_moment{k}": moment(k) for k in range(2, ndim + 1)},
            "radius_variance": max(moment(2) - moment(1) ** 2, 0.0),
        }

    def paint(
        self, words: Words, frame: Frame, spacing: Floats, germs: Floats, marks: Floats
    ) -> None:
        paint_balls(words, frame, spacing, germs, self.radius.quantile(marks))

    def describe(self) -> dict[str, Any]:
        return {"radius": self.radius.describe()}


@dataclass(frozen=True)
class Turned(Grain):
    """An ellipse or a rectangle, turned by `angle` degrees or uniformly at random."""

    half_axes: tuple[float, float]
    rounded: bool
    angle: float | None

    @property
    def reach(self) -> float:
        return max(self.half_axes) if self.rounded else math.hypot(*self.half_axes)

    def means(self, ndim: int) -> dict[str, float]:
        b, a = sorted(self.half_axes)
        if self.rounded:
            perimeter = 4 * a * float(ellipe(1 - (b / a) ** 2))
            return {"grain_volume": math.pi * a * b, "grain_boundary": perimeter}
        return {"grain_volume": 4 * a * b, "grain_boundary": 4 * (a + b)}

    def paint(
        self, words: Words, frame: Frame, spacing: Floats, germs: Floats, marks: Floats
    ) -> None:
        angles = (
            np.pi * marks if self.angle is None else np.full_like(marks, np.radians(self.angle))
        )
        paint_turned(words, frame, spacing, germs, angles, self.half_axes, self.rounded)

    def describe(self) -> dict[str, Any]:
        a, b = self.half_axes
        shape = {"ellipse": [a, b]} if self.rounded else {"rectangle": [2 * a, 2 * b]}
        return shape if self.angle is None else {**shape, "angle": self.angle}
