"""Poisson points with independent marks on a manifold."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from vanhove_estimators.entropy.manifolds import Torus, manifold_named
from vanhove_estimators.entropy.mark_laws import MarkLaw
from vanhove_estimators.poisson import PoissonProcess
from vanhove_estimators.simulated import SimulatedPoints
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, listed, positive, unknown
from vanhove_tiling.grid import Box
from vanhove_tiling.points import Points, PointSource
from vanhove_tiling.region import Region

_REGION_KEYS = ("bounds", "law", "kappa", "mean")


class MarkedPoisson:
    """A Poisson process whose points carry independent directions, axes, angles or rotations.

    The marks are the columns ux, uy[, uz]; for rotations qw, qx, qy, qz; on a torus a, b[, c].

    Args:
        intensity: Points a unit area or volume.
        manifold: "circle", "axis2", "sphere", "axis3", "torus" or "rotation".
        law: "uniform"; "von_mises" on the circle and the torus; "von_mises_fisher" on the sphere;
            or "watson" on any but the torus.
        kappa: The concentration. Watson's law is a girdle where it is negative.
        mean: A vector; by default the x axis in the plane, the z axis in space, or no rotation.
            On a torus, one to three angles in radians; by default (0, 0).
        region: A box with another law: its `bounds` (x0, x1, y0, y1[, z0, z1]), and those of
            `law`, `kappa` and `mean` that differ.

    Examples:
        >>> model = MarkedPoisson(1, manifold="sphere", law="von_mises_fisher", kappa=2)
        >>> round(model.truth()["entropy"], 6)
        2.051615
        >>> list(model.sample(size=(10, 10), seed=1).to_pandas())
        ['x', 'y', 'ux', 'uy', 'uz']
    """

    def __init__(
        self,
        intensity: float,
        *,
        manifold: str = "sphere",
        law: str = "uniform",
        kappa: float | None = None,
        mean: Sequence[float] | None = None,
        region: Mapping[str, Any] | None = None,
    ) -> None:
        self.intensity = positive("intensity", intensity)
        space = manifold_named(manifold, 2 if mean is None else len(listed(mean)))
        self.manifold, self._law = space.name, MarkLaw(space, law, kappa, mean)
        self._given = {"law": law, "kappa": kappa, "mean": mean, "region": region}
        self._planted = None if region is None else self._plant(region)

    def sample(
        self, size: Sequence[float], seed: int = 0, *, replicate: int = 0, unit: str | None = None
    ) -> PointSource:
        """One realisation, seen from the origin to `size` (x, y or x, y, z) and simulated lazily.

        It depends on `seed` and `replicate` alone, and a larger window extends it.
        """
        window = Region.of_size(size, unit)
        if self._planted and self._planted[0].ndim != window.ndim:
            raise InputError(
                f"The region has {self._planted[0].ndim} axes, and size has {window.ndim}. "
                "Give two bounds for each axis."
            )
        return MarkedPoints(self, window, seed, replicate, self._law, self._planted)

    def truth(self, ndim: int = 2) -> dict[str, float]:
        """The intensity; and the entropy of the marks, unless a region has another law."""
        entropy = {} if self._planted else {"entropy": self._law.entropy()}
        return {"intensity": self.intensity, **entropy}

    def _plant(self, region: object) -> tuple[Region, MarkLaw]:
        if not isinstance(region, Mapping) or "bounds" not in region:
            raise InputError(
                f"region is {region!r}. Give a table with bounds = [X0, X1, Y0, Y1], and the law, "
                "kappa or mean that holds there."
            )
        for key in region.keys() - set(_REGION_KEYS):
            raise unknown("key of region:", key, _REGION_KEYS)
        keys = dict(region) if region.get("law") == "uniform" else {**self._given, **region}
        law = MarkLaw(self._law.manifold, keys["law"], keys.get("kappa"), keys.get("mean"))
        return Region.of_bounds(region["bounds"]), law

    def __repr__(self) -> str:
        given = {"intensity": self.intensity, "manifold": self.manifold, **self._given}
        arguments = (f"{name}={value!r}" for name, value in given.items() if value is not None)
        return f"MarkedPoisson({', '.join(arguments)})"


class MarkedPoints(SimulatedPoints):
    def __init__(
        self,
        model: MarkedPoisson,
        window: Region,
        seed: int,
        replicate: int,
        law: MarkLaw,
        planted: tuple[Region, MarkLaw] | None,
    ) -> None:
        super().__init__(model, window, seed, replicate, model.intensity)
        self._law, self._planted, size = law, planted, law.manifold.coordinates
        names = ("qw", "qx", "qy", "qz") if size == 4 else ("ux", "uy", "uz")
        self.marks = (("a", "b", "c") if isinstance(law.manifold, Torus) else names)[:size]

    def _pieces(self, box: Box[float]) -> Iterator[Points]:
        process = PoissonProcess(self._density, self._key)
        return itertools.starmap(self._marked, process.pieces(box, len(self.marks)))

    def _marked(self, xyz: Floats, uniforms: Floats) -> Points:
        marks = self._law.sample(uniforms)
        if self._planted:
            region, law = self._planted
            inside = region.contains(xyz)
            marks[inside] = law.sample(uniforms[inside])
        return Points(np.ascontiguousarray(xyz), dict(zip(self.marks, marks.T, strict=True)))
