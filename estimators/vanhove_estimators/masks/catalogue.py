"""The statistics of masks by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from numpy.typing import ArrayLike

from vanhove_estimators.masks.arguments import distances
from vanhove_estimators.masks.contact import ContactDistribution
from vanhove_estimators.masks.covariance import Covariance
from vanhove_estimators.masks.densities import BoundaryDensity, VolumeFraction
from vanhove_estimators.masks.euler import (
    EulerDensity,
    EulerNumber,
    MeanCurvatureDensity,
    checked_connectivity,
)
from vanhove_estimators.masks.hitting import Hitting
from vanhove_estimators.masks.lines import ChordLength, LinealPath
from vanhove_estimators.masks.tangents import TangentDensity
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.errors import InputError, unknown
from vanhove_tiling.window import PixelWindow

_DIRECTED: dict[str, Callable[..., Statistic]] = {
    "covariance": Covariance,
    "lineal_path": LinealPath,
    "chord_length": ChordLength,
}
_PROBABILITIES = ("hitting_probability", "coverage_probability")


@dataclass(frozen=True)
class MaskCatalogue:
    """Builds the statistics of a mask from their names and the options that they share."""

    window: PixelWindow
    rmax: object = None
    at: object = None
    connectivity: int | None = None
    test_set: ArrayLike | None = None

    def defaults(self) -> list[str]:
        """The scalar estimates, and whatever else the options call for."""
        has_distances = self.rmax is not None or self.at is not None
        return self.everything() if has_distances else [*self._scalars(), *self._probabilities()]

    def everything(self) -> list[str]:
        along_axes = [f"covariance_{axis}" for axis in "xyz"[: self.window.ndim]]
        curves = ["covariance", *along_axes, "contact_distribution", "lineal_path", "chord_length"]
        return [*self._scalars(), *self._probabilities(), *curves]

    def build(self, name: str) -> tuple[str, Statistic]:
        """The statistic that reports `name`, under one key for all that it reports."""
        if name in _PROBABILITIES:
            if self.test_set is None:
                raise InputError(f"{name} needs a test set. Give one with --test-set.")
            return "hitting", Hitting.of(self.test_set, self.window.ndim)
        builders = self._scalars() | self._curves()
        if name in ("mean_curvature_density", *(f"{curve}_z" for curve in _DIRECTED)):
            if self.window.ndim == 2:
                raise InputError(f"{name} is for volumes, and this mask is planar. Leave it out.")
        elif name not in builders:
            raise unknown("statistic", name, [*builders, *_PROBABILITIES])
        return name, builders[name]()

    def _probabilities(self) -> tuple[str, ...]:
        return () if self.test_set is None else _PROBABILITIES

    def _scalars(self) -> dict[str, Callable[[], Statistic]]:
        connectivity = checked_connectivity(self.connectivity, self.window.ndim)
        return {
            "volume_fraction": VolumeFraction,
            "boundary_density": BoundaryDensity,
            **({"mean_curvature_density": MeanCurvatureDensity} if self.window.ndim == 3 else {}),
            "euler_density": partial(EulerDensity, connectivity),
            "tangent_density": TangentDensity,
            "euler_number": partial(EulerNumber, connectivity),
        }

    def _curves(self) -> dict[str, Callable[[], Statistic]]:
        builders: dict[str, Callable[[], Statistic]] = {
            "contact_distribution": lambda: ContactDistribution(self._distances(None))
        }
        axes = dict(zip("xyz", reversed(range(self.window.ndim)), strict=False))
        for curve in _DIRECTED:
            builders[curve] = partial(self._directed, curve, "", None)
            for letter, axis in axes.items():
                builders[f"{curve}_{letter}"] = partial(self._directed, curve, f"_{letter}", axis)
        return builders

    def _directed(self, curve: str, suffix: str, axis: int | None) -> Statistic:
        return _DIRECTED[curve](curve + suffix, self._distances(axis), axis)

    def _distances(self, axis: int | None) -> tuple[float, ...]:
        spacing = self.window.spacing
        step = min(spacing) if axis is None else spacing[axis]
        return distances(self.window, step, self.rmax, self.at)
