"""The statistics of shapes by name."""

from vanhove_estimators.shapes.fibres import Rose, SizeDensity
from vanhove_estimators.shapes.polygons import DENSITIES, PolygonDensities
from vanhove_estimators.statistic import Statistic
from vanhove_tiling.errors import InputError, listed, number, unknown
from vanhove_tiling.shapes import Form

MAX_ANGLES = 720

_SECTOR = 10.0


class ShapeCatalogue:
    """Builds the statistics of lines, polygons or surfaces. `at` holds the angles of the rose."""

    def __init__(self, form: Form, ndim: int, at: object = None) -> None:
        self._form = form
        self._statistics: dict[str, Statistic] = {}
        if form == "lines":
            self._statistics["length_density"] = SizeDensity("length_density", 1)
            self._statistics["rose"] = Rose("rose", _angles(at))
            if ndim == 3:
                middles = tuple(_SECTOR * (i + 0.5) for i in range(round(90 / _SECTOR)))
                self._statistics["rose_elevation"] = Rose("rose_elevation", middles, True)
        elif at is not None:
            raise InputError(f"The option at does not apply to {form}. Leave it out.")
        elif form == "surfaces":
            self._statistics["surface_density"] = SizeDensity("surface_density", 2)
        else:
            for name in (name for name in DENSITIES if "." not in name):
                family = [each for each in DENSITIES if each.partition(".")[0] == name]
                self._statistics[name] = PolygonDensities(family)

    def defaults(self) -> list[str]:
        return self.everything()

    def everything(self) -> list[str]:
        return list(self._statistics)

    def build(self, name: str) -> tuple[str, Statistic]:
        if name not in self._statistics:
            error = unknown(f"statistic of {self._form}:", name, self._statistics)
            raise InputError(f"{error} With --pixel-size, those of masks apply.")
        return name, self._statistics[name]


def _angles(at: object) -> tuple[float, ...]:
    if at is None:
        return tuple(_SECTOR * i for i in range(round(180 / _SECTOR)))
    angles = sorted({number("at", angle) for angle in listed(at)})
    if not 0 < len(angles) <= MAX_ANGLES or angles[0] < 0 or angles[-1] >= 180:
        raise InputError(
            f"For lines, at holds the directions of the rose. Give 1 to {MAX_ANGLES} angles in "
            "degrees, from 0 up to but not including 180."
        )
    return tuple(angles)
