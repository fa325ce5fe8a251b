"""Boolean sets whose intensity follows a log-linear autoregression, as lazy frames."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from vanhove_estimators.boolean.grains import Ball
from vanhove_estimators.boolean.model import Boolean, BooleanMask
from vanhove_estimators.laws import Fixed, Uniform, law_from
from vanhove_estimators.poisson import PoissonProcess, random_key
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, listed, number, positive, whole
from vanhove_tiling.frames import MAX_FRAMES, Frames, Times
from vanhove_tiling.grid import Box
from vanhove_tiling.window import PixelWindow

MAX_GERMS = 10**9
_COVARIATE_STREAM, _FRAME_STREAM = 2, 3


class BooleanSeries:
    """Planar Boolean models of discs, one a frame, with ν_t = ln λ_t given by

        ν_t = β₀ + Σ βᵢ ln(1 + n_{t−i}) + Σ αⱼ ν_{t−j} + η x_t,

    where n_t counts all germs in the window, hidden or not.

    Args:
        beta0: The intercept, for an intensity in germs a unit area.
        beta1: The coefficient of the last count, or a list for the lags 1, 2, ...
        alpha1: The same for the intensity.
        eta: The coefficient of the covariate, which a fit calls `eta_x`.
        radius: A number or a law, as for `Boolean`.
        covariate: A value for each frame. By default they are drawn independently from a normal
            law with `covariate_mean` and `covariate_sd`.
        initial: The intensity before the first frame. By default it is the one at which the mean
            recursion is at rest.

    Examples:
        >>> model = BooleanSeries(1.7, 0.65, -0.5, eta=0.5, radius=0.01)
        >>> frames = model.sample(size=(1, 1), seed=1, frames=50, pixel_size=1 / 256)
        >>> len(frames), frames[0].to_numpy().shape
        (50, (256, 256))
    """

    def __init__(
        self,
        beta0: float,
        beta1: float | Sequence[float] = 0.0,
        alpha1: float | Sequence[float] = 0.0,
        *,
        radius: float | Mapping[str, Any],
        eta: float = 0.0,
        covariate: Sequence[float] | None = None,
        covariate_mean: float = 0.5,
        covariate_sd: float = 0.2,
        initial: float | None = None,
    ) -> None:
        self._beta0, self._eta = number("beta0", beta0), number("eta", eta)
        self._beta = [number("beta1", value) for value in listed(beta1)]
        self._alpha = [number("alpha1", value) for value in listed(alpha1)]
        if abs(total := sum(self._beta + self._alpha)) >= 1:
            raise InputError(
                f"beta1 and alpha1 add up to {total:g}, so the series is not stable. "
                "Keep their sum between -1 and 1."
            )
        self._radius = law_from("radius", radius)
        self._given = (
            covariate if covariate is None else [number("covariate", x) for x in listed(covariate)]
        )
        self._normal = (
            number("covariate_mean", covariate_mean),
            positive("covariate_sd", covariate_sd),
        )
        self._initial = None if initial is None else positive("initial", initial)

    def sample(
        self,
        size: Sequence[float],
        seed: int = 0,
        *,
        frames: int,
        pixel_size: float | Sequence[float] = 1,
        unit: str | None = None,
        replicate: int = 0,
    ) -> SimulatedSeries:
        """`frames` lazy masks, at the times 1, 2, ..., seen from the origin to `size` (x, y).

        More frames extend the same series, and finer pixels resolve it. Another `size` gives
        another series, since the count in the window feeds back.
        """
        if len(listed(size)) != 2:
            raise InputError(f"size is {size!r}. A series is planar: give two lengths (x, y).")
        if (count := whole("frames", frames)) > MAX_FRAMES:
            raise InputError(f"frames is {count:,}. Give at most {MAX_FRAMES:,}.")
        window = PixelWindow.of_size(size, pixel_size, unit)
        return SimulatedSeries(self, window, count, seed, replicate)

    def truth(self, ndim: int = 2) -> dict[str, float]:
        """The exact values of what `fit.series` estimates."""
        law = self._radius
        values = {
            "beta0": self._beta0,
            **{f"beta{i}": value for i, value in enumerate(self._beta, 1)},
            **{f"alpha{j}": value for j, value in enumerate(self._alpha, 1)},
            **({"eta_x": self._eta} if self._has_covariate else {}),
            "radius": math.sqrt(law.moment(2)),
            "radius_mean": law.moment(1),
        }
        if isinstance(law, Uniform | Fixed):
            values |= {"radius_low": getattr(law, "low", law.high), "radius_high": law.high}
        return values

    @property
    def _has_covariate(self) -> bool:
        return bool(self._eta) or self._given is not None

    def _covariate(self, frames: int, seed: int, replicate: int) -> Floats:
        """The values for the frames and, where there is one, for the time after them."""
        rng = np.random.default_rng(random_key(seed, replicate, _COVARIATE_STREAM))
        if self._given is None:
            return rng.normal(*self._normal, frames + 1)
        if len(self._given) < frames:
            raise InputError(
                f"covariate has {len(self._given)} values for {frames} frames. Give one a frame."
            )
        return np.array(self._given)

    def _resting(self, area: float) -> float:
        """The ν that repeats itself if each count equals its mean."""
        if self._initial is not None:
            return math.log(self._initial)
        from scipy.optimize import brentq

        drift = self._beta0 + self._eta * (
            self._normal[0] if self._given is None else self._given[0]
        )
        beta, rest, shift = sum(self._beta), 1 - sum(self._alpha), math.log(area)

        def rise(nu: float) -> float:
            return float(drift + beta * np.logaddexp(0, nu + shift) - rest * nu)

        return float(brentq(rise, -600, 600)) if rise(-600) * rise(600) < 0 else drift

    def __repr__(self) -> str:
        beta, alpha = (v[0] if len(v) == 1 else v for v in (self._beta, self._alpha))
        radius = self._radius.describe()
        return f"BooleanSeries({self._beta0}, {beta}, {alpha}, radius={radius}, eta={self._eta})"


class DiscFrames(Frames):
    """Independent Boolean models of discs on one window, with an intensity for each frame."""

    window: PixelWindow
    _given: Floats

    def __init__(self, window: PixelWindow, times: Times, radius: object, key: int) -> None:
        self.window, self.times, self.name = window, times, "the simulated frames"
        self._radius, self._key = law_from("radius", radius), key

    @staticmethod
    def of(
        window: PixelWindow, times: Times, radius: object, intensity: Floats, key: int
    ) -> DiscFrames:
        frames = DiscFrames(window, times, radius, key)
        frames._given = intensity
        return frames

    @cached_property
    def intensity(self) -> Floats:
        return self._given

    def frame(self, index: int) -> BooleanMask:
        model = Boolean(float(self.intensity[index]), self._radius.describe())
        return BooleanMask(model, Ball(self._radius), self.window, self._key, index)

    def count(self, index: int, intensity: float) -> int:
        """The germs in the window in one frame, found a bounded number at a time."""
        process = PoissonProcess(intensity, random_key(self._key, index))
        window = Box((0.0, 0.0), tuple(self.window.sides[::-1].tolist()))
        return sum(len(germs) for germs, _ in process.pieces(window))


class SimulatedSeries(DiscFrames):
    """A realisation of `BooleanSeries`. Only the counts are made in order; masks are on demand."""

    model: BooleanSeries

    def __init__(
        self, model: BooleanSeries, window: PixelWindow, frames: int, seed: int, replicate: int
    ) -> None:
        key = random_key(seed, replicate, _FRAME_STREAM)
        super().__init__(window, Times.numbered(frames), model._radius.describe(), key)
        self.model, self.name, self.realisation = model, repr(model), (seed, replicate)
        self._x = model._covariate(frames, seed, replicate)

    @property
    def covariates(self) -> dict[str, Floats] | None:
        """The table that `fit.series` uses unless it is given another."""
        table = {"time": Times.numbered(len(self._x)).values, "x": self._x}
        return table if self.model._has_covariate else None

    @cached_property
    def intensity(self) -> Floats:
        model, area = self.model, self.window.extent.size * self.window.pixel_volume
        start, before = model._resting(area), max(len(model._beta), len(model._alpha))
        nu, z = [start] * before, [float(np.logaddexp(0, start + math.log(area)))] * before
        counted, intensities = 0.0, []
        for t in range(len(self)):
            value = model._beta0 + model._eta * self._x[t]
            value += sum(beta * z[-i] for i, beta in enumerate(model._beta, 1))
            value += sum(alpha * nu[-j] for j, alpha in enumerate(model._alpha, 1))
            intensity = math.exp(min(max(value, -600), 600))
            counted += intensity * area * any(model._beta)
            if counted > MAX_GERMS:
                raise InputError(
                    f"By frame {t + 1} the series has over {MAX_GERMS:,} germs to count. Check "
                    "that it is stable, and that beta0 is for germs a unit area; or reduce size."
                )
            intensities.append(intensity)
            nu.append(math.log(intensity))
            z.append(math.log1p(self.count(t, intensity)) if any(model._beta) else 0.0)
        return np.array(intensities)
