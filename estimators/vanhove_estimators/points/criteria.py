"""Minimum contrast and Palm likelihood, and the search for their optimum."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vanhove_estimators.points.families import Family
from vanhove_tiling.arrays import Flags, Floats

_GRID = {1: 48, 2: 14}
_MOST_STEPS = 60
_NUDGE = 1e-4
_SETTLED = 1e-12
# Losses cannot rank points this close, though gradients can.
_CLOSE = 1e-5


@dataclass(frozen=True, eq=False)
class Optimum:
    theta: Floats
    #: Which parameters are not at a bound.
    free: Flags
    hessian: Floats


@dataclass(frozen=True, eq=False)
class Criterion(ABC):
    """A loss that is a sum over `r`, of the model's `curve` and of data with `r` as last axis."""

    family: Family
    curve: str
    r: Floats

    @abstractmethod
    def terms(self, model: Floats, data: Floats) -> Floats: ...

    @abstractmethod
    def slopes(self, model: Floats, data: Floats) -> Floats:
        """The derivatives of `terms` by the model's values."""

    def loss(self, theta: Sequence[Floats], data: Floats) -> Floats:
        total: Floats = self.terms(self.family.curve(self.curve, theta, self.r), data).sum(-1)
        return total

    def gradient(self, theta: Sequence[Floats], data: Floats) -> Floats:
        """A row for each set of parameters, or of data."""
        slopes = self.slopes(self.family.curve(self.curve, theta, self.r), data)
        rows: Floats = (self.family.derivatives(self.curve, theta, self.r) * slopes).sum(-1).T
        return rows

    def minimise(self, data: Floats) -> Optimum:
        """The best point of a grid, then Newton's method within the bounds.

        It ends on a zero of the gradient, which rounding in the data moves far less than it moves
        the end of a search by values; so the tiling cannot show in the fit.
        """
        low, high = self.family.bounds()
        axes = np.linspace(low, high, _GRID[len(low)]).T
        losses = self.loss([axis[..., None] for axis in np.ix_(*axes)], data)
        best = np.unravel_index(losses.argmin(), losses.shape)
        theta, loss = axes[range(len(low)), best], losses[best]
        for _ in range(_MOST_STEPS):
            gradient, hessian = self._local_shape(theta, data)
            free = ~((theta <= low) & (gradient >= 0) | (theta >= high) & (gradient <= 0))
            step = _descent(gradient, hessian, free)
            while True:
                trial = np.clip(theta + step, low, high)
                reached = self.loss(list(trial), data)
                if reached <= loss or not np.abs(step).max() > _CLOSE:
                    break
                step /= 2
            moved, theta, loss = np.abs(trial - theta).max(), trial, reached
            if not moved > _SETTLED:
                break
        return Optimum(theta, (low < theta) & (theta < high), hessian)

    def moved(self, optimum: Optimum, data: Floats) -> Floats:
        """The optimum for each of several data close to its own, by one step of Newton's method."""
        inverse = np.linalg.pinv(optimum.hessian * np.outer(optimum.free, optimum.free))
        at = list(optimum.theta[:, None, None])
        thetas: Floats = optimum.theta - self.gradient(at, data) @ inverse
        return thetas

    def _local_shape(self, theta: Floats, data: Floats) -> tuple[Floats, Floats]:
        count = len(theta)
        nudges = _NUDGE * np.concatenate([np.zeros((1, count)), np.eye(count), -np.eye(count)])
        gradients = self.gradient(list((theta + nudges).T[..., None]), data)
        hessian = (gradients[1 : 1 + count] - gradients[1 + count :]) / (2 * _NUDGE)
        return gradients[0], (hessian + hessian.T) / 2


def _descent(gradient: Floats, hessian: Floats, free: Flags) -> Floats:
    """Newton's step, turned downhill where the curvature is negative, and at most 1 long."""
    curvatures, axes = np.linalg.eigh(hessian * np.outer(free, free))
    along = (gradient * free) @ axes
    step: Floats = -axes @ (along / np.maximum(np.abs(curvatures), np.abs(along) + 1e-300))
    return step * free


class Contrast(Criterion):
    """Σ (model^q - estimate^q)². The data are the estimate to the power q."""

    def terms(self, model: Floats, data: Floats) -> Floats:
        return np.square(self.powered(model) - data)

    def slopes(self, model: Floats, data: Floats) -> Floats:
        powered = self.powered(model)
        return 2 * self.family.power * (powered - data) * powered / model

    def powered(self, values: Floats) -> Floats:
        """The power is a half or a quarter, and roots are far faster than powers."""
        root = np.sqrt(values)
        return root if self.family.power == 0.5 else np.sqrt(root)


class Palm(Criterion):
    """The data are the pairs at each distance, and those expected of a Poisson process."""

    def terms(self, model: Floats, data: Floats) -> Floats:
        values: Floats = data[1] * (model - 1) - data[0] * np.log(model)
        return values

    def slopes(self, model: Floats, data: Floats) -> Floats:
        values: Floats = data[1] - data[0] / model
        return values
