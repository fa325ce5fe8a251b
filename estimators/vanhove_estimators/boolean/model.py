"""The stationary Boolean model, and its realisations as lazy masks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, overload

import numpy as np

from vanhove_estimators.boolean.discs import SimulatedDiscs
from vanhove_estimators.boolean.grains import Ball, Grain, Turned
from vanhove_estimators.laws import law_from
from vanhove_estimators.poisson import PoissonProcess, random_key
from vanhove_tiling.bits import spatial
from vanhove_tiling.errors import InputError, number, per_axis, positive
from vanhove_tiling.grid import Box
from vanhove_tiling.masks import MaskSource, Planes
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region
from vanhove_tiling.window import PixelWindow

MAX_GERMS_A_PIXEL = 100
MAX_GERMS_IN_REACH = 10**7
MAX_EXACT_GERMS_IN_REACH = 10**4


class Boolean:
    """The union of independent grains about the points of a stationary Poisson process.

    Give exactly one of `radius`, `ellipse` and `rectangle`.

    Args:
        intensity: Germs a unit area or volume.
        radius: For discs and balls: a number, or a law such as
            `{"law": "uniform", "low": 4, "high": 16}`, `{"law": "beta", "a": 1, "b": 2, "high": 9}`
            or `{"law": "lognormal", "mu": 2, "sigma": 0.3, "high": 30}`.
        ellipse: The two semi-axes of planar ellipses.
        rectangle: The two sides of planar rectangles.
        angle: Degrees from x towards y of their first axis. By default it is uniform.

    Examples:
        >>> model = Boolean(intensity=2e-3, radius=10)
        >>> round(model.truth()["volume_fraction"], 4)
        0.4665
        >>> model.sample(size=(300, 200), seed=1).to_numpy().shape
        (200, 300)
    """

    def __init__(
        self,
        intensity: float,
        radius: float | Mapping[str, Any] | None = None,
        *,
        ellipse: Sequence[float] | None = None,
        rectangle: Sequence[float] | None = None,
        angle: float | None = None,
    ) -> None:
        self.intensity = positive("intensity", intensity)
        self._grain = _grain(radius, ellipse, rectangle, angle)

    @overload
    def sample(
        self,
        size: Sequence[float],
        seed: int = 0,
        *,
        pixel_size: float | Sequence[float] = 1,
        unit: str | None = None,
        replicate: int = 0,
        exact: Literal[False] = False,
    ) -> MaskSource: ...

    @overload
    def sample(
        self,
        size: Sequence[float],
        seed: int = 0,
        *,
        unit: str | None = None,
        replicate: int = 0,
        exact: Literal[True],
    ) -> PointSource: ...

    def sample(
        self,
        size: Sequence[float],
        seed: int = 0,
        *,
        pixel_size: float | Sequence[float] = 1,
        unit: str | None = None,
        replicate: int = 0,
        exact: bool = False,
    ) -> MaskSource | PointSource:
        """One realisation, seen from the origin to `size` (x, y or x, y, z) and simulated lazily.

        Grains whose germs lie outside the window are included. The realisation depends on `seed`
        and `replicate` alone: a larger window extends it, and finer pixels resolve it. With
        `exact`, it is not a mask but the discs themselves: points with the mark `radius`.
        """
        if not isinstance(exact, bool):
            raise InputError(f"exact is {exact!r}. Give true or false.")
        if exact:
            if pixel_size != 1:
                raise InputError("Exact discs have no pixels. Leave out pixel_size, or exact.")
            return self._realise(Region.of_size(size, unit), seed, replicate)
        window = PixelWindow.of_size(size, pixel_size, unit)
        return BooleanMask(self, self._grain, window, seed, replicate)

    def truth(self, ndim: int = 2) -> dict[str, float]:
        """The exact values, in the continuum, of what `measure` and `fit.boolean` estimate."""
        means = self._grain.means(ndim)
        uncovered = math.exp(-self.intensity * means["grain_volume"])
        return {
            "volume_fraction": 1 - uncovered,
            "boundary_density": uncovered * self.intensity * means["grain_boundary"],
            "tangent_density": uncovered * self.intensity,
            "intensity": self.intensity,
            **means,
        }

    def _realise(self, window: Region, seed: int, replicate: int) -> SimulatedDiscs:
        if not isinstance(self._grain, Ball) or window.ndim != 2:
            raise InputError("Exact geometry is for discs. Give a radius and two sizes.")
        if self.intensity * min(2 * self._grain.reach, 1e100) ** 2 > MAX_EXACT_GERMS_IN_REACH:
            raise InputError(
                f"{self} has over {MAX_EXACT_GERMS_IN_REACH:,} germs within reach of a point. "
                "Check that the intensity and the radius are in the same unit."
            )
        return SimulatedDiscs(self, self._grain.radius, window, seed, replicate)

    def _parameters(self) -> dict[str, Any]:
        return {"intensity": self.intensity, **self._grain.describe()}

    def __repr__(self) -> str:
        return f"Boolean({', '.join(f'{k}={v!r}' for k, v in self._parameters().items())})"


def _grain(radius: object, ellipse: object, rectangle: object, angle: object) -> Grain:
    shapes = {"radius": radius, "ellipse": ellipse, "rectangle": rectangle}
    given = [name for name, value in shapes.items() if value is not None]
    if len(given) != 1:
        raise InputError(
            f"The Boolean model has {' and '.join(given) or 'no grain'}. "
            "Give exactly one of radius, ellipse and rectangle."
        )
    if radius is not None:
        if angle is not None:
            raise InputError("A disc has no angle. Leave it out, or give ellipse or rectangle.")
        return Ball(law_from("radius", radius))
    b, a = per_axis(given[0], shapes[given[0]], 2)
    turn = None if angle is None else number("angle", angle)
    return Turned((a, b), True, turn) if rectangle is None else Turned((a / 2, b / 2), False, turn)


class BooleanMask(MaskSource):
    """A realisation of a Boolean model on the pixels of a window."""

    def __init__(
        self, model: Boolean, grain: Grain, window: PixelWindow, seed: int, replicate: int
    ) -> None:
        if isinstance(grain, Turned) and window.ndim == 3:
            raise InputError("Ellipses and rectangles are planar. Give two sizes, or a radius.")
        if (
            model.intensity * window.pixel_volume > MAX_GERMS_A_PIXEL
            or model.intensity * min(2 * grain.reach, 1e100) ** window.ndim > MAX_GERMS_IN_REACH
        ):
            raise InputError(
                f"{model} has over {MAX_GERMS_A_PIXEL} germs a pixel, or over "
                f"{MAX_GERMS_IN_REACH:,} within reach of one. Check that the intensity, the size "
                "of the grains and the pixel size are in the same unit."
            )
        self.window, self.model, self.name = window, model, repr(model)
        self._grain, self.realisation = grain, (seed, replicate)
        self._germs = PoissonProcess(model.intensity, random_key(seed, replicate))

    def read(self, box: Box[int]) -> Planes:
        planes = Planes.empty(box)
        seen = box & self.window.extent
        planes.valid.add(seen)
        frame = (
            np.array(spatial(box.lo)),
            np.array(spatial(seen.lo)),
            np.array(spatial(seen.hi, 1)),
        )
        spacing = np.array((1.0, *self.window.spacing)[-3:])
        for germs, marks in self._germs.pieces(self._in_reach(seen), marks=1):
            self._grain.paint(planes.foreground.words, frame, spacing, germs, marks[:, 0])
        return planes

    def _in_reach(self, pixels: Box[int]) -> Box[float]:
        """The box that holds every germ whose grain can meet `pixels`."""
        lo, hi = (tuple(np.multiply(end, self.window.spacing)) for end in (pixels.lo, pixels.hi))
        return Box(lo, hi).grown((self._grain.reach,) * pixels.ndim)
