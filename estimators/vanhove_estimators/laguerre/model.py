"""The Poisson-Laguerre model, and its generators as lazy marked points."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vanhove_estimators.laguerre.weight_law import WeightLaw
from vanhove_estimators.poisson import PoissonProcess
from vanhove_estimators.simulated import SimulatedPoints
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, positive
from vanhove_tiling.grid import Box
from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.region import Region

# A section leaves out the weights that reach a given point first with a chance below e^-40.
_COVERED = 40.0
_SHOWN_KNOTS = 16


class Laguerre:
    """Generators at the points of a stationary Poisson process, with independent weights.

    The cell of the generator (x, h) holds the points y where |y − x|² + h is least.

    Args:
        intensity: Generators a unit area or volume, those with empty cells included.
        h: The law of the weights. A number gives the Poisson-Voronoi tessellation. Others are
            `{"law": "uniform", "low": 0, "high": 1}`,
            `{"law": "atoms", "values": [1, 8], "shares": [0.2, 0.8]}` and
            `{"law": "table", "values": [0, 1, 3], "cdf": [0, 0.8, 1]}`, which is linear in between.
        section: Whether the model is spatial, and a sample is its section by the plane z = 0.

    Examples:
        >>> model = Laguerre(intensity=2, h={"law": "uniform", "low": 0, "high": 1})
        >>> model.distribution([0.25, 1]).tolist()
        [0.5, 2.0]
        >>> model.sample(size=(30, 20), seed=1).marks
        ('h',)
    """

    def __init__(
        self, intensity: float, h: float | Mapping[str, Any] = 0, *, section: bool = False
    ) -> None:
        if not isinstance(section, bool):
            raise InputError(f"section is {section!r}. Give true or false.")
        self.intensity, self.section = positive("intensity", intensity), section
        self._h, self._law = h, WeightLaw.of(h)

    def sample(
        self, size: Sequence[float], seed: int = 0, *, unit: str | None = None, replicate: int = 0
    ) -> PointSource:
        """The generators from the origin to `size` (x, y or x, y, z), simulated lazily.

        The realisation depends on `seed` and `replicate` alone: a larger window extends it.
        """
        return self._realise(Region.of_size(size, unit), seed, replicate)

    def _realise(self, window: Region, seed: int, replicate: int) -> PointSource:
        return LaguerrePoints(self, self._law, window, seed, replicate)

    def distribution(self, z: ArrayLike) -> Floats:
        """The intensity of generators with weight at most z: F, or for a section the spatial H."""
        return self.intensity * self._law.moment(z, 0)

    def truth(self, ndim: int = 2) -> dict[str, float]:
        """The exact values of what `fit.laguerre` estimates. A section has no finite intensity."""
        return {} if self.section else {"intensity": self.intensity}

    def __repr__(self) -> str:
        h = repr(self._h) if len(self._law.knots) <= _SHOWN_KNOTS else "{...}"
        return f"Laguerre(intensity={self.intensity!r}, h={h}{', section=True' * self.section})"


class LaguerrePoints(SimulatedPoints):
    """The generators of a realisation that lie in a window."""

    marks = ("h",)

    def __init__(
        self, model: Laguerre, law: WeightLaw, window: Region, seed: int, replicate: int
    ) -> None:
        if model.section and window.ndim == 3:
            raise InputError("A section is planar. Give two sizes, or leave out section.")
        self.model, self._law = model, law
        self._top = _covering_weight(law, model.intensity) if model.section else law.knots[-1]
        super().__init__(
            model, window, seed, replicate, float(self.curves(np.array(self._top))["F"])
        )

    def _pieces(self, box: Box[float]) -> Iterator[Points]:
        lo, hi = box.lo[::-1], box.hi[::-1]
        if self.model.section:
            depth = math.sqrt(self._top - self._law.knots[0])
            lo, hi = (-depth, *lo), (depth, *hi)
        process = PoissonProcess(self.model.intensity, self._key)
        for places, draws in process.pieces(Box(lo, hi), marks=1):
            h = self._law.quantile(draws[:, 0])
            points = Points(places[:, ::-1][:, : box.ndim], {"h": h})
            if self.model.section:
                h += places[:, 0] ** 2
                points = points[h <= self._top]
            yield points

    def curves(self, z: Floats) -> dict[str, Floats]:
        """The true values of the curves of a fit."""
        law = self.model.distribution(z)
        if not self.model.section:
            return {"F": law}
        return {"F": 2 * self.model.intensity * self._law.moment(z, 0.5), "H": law}


def _covering_weight(law: WeightLaw, intensity: float) -> float:
    """A weight by which balls that grow about the spatial generators have covered all but e^-40."""
    rate = 4 / 3 * math.pi * intensity
    age = (_COVERED / rate) ** (2 / 3)
    while rate * law.moment(law.knots[0] + age, 1.5) < _COVERED:
        age *= 1.1
    return float(law.knots[0] + age)
