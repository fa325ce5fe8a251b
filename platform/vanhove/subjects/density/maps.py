"""What the maps of all estimators share: their limits, and their picture."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from vanhove.results.content import Drawing
from vanhove.results.places import label_axes
from vanhove_estimators.density.sets import Observed
from vanhove_tiling.arrays import Floats
from vanhove_tiling.errors import InputError, per_axis
from vanhove_tiling.grid import Grid
from vanhove_tiling.region import Region

MAX_PIXELS = 2**34
#: How many pixels the client holds while it writes a map.
PIXELS_AT_ONCE = 2**23


def pixel_grid(observed: Observed, resolution: object, most: int = MAX_PIXELS) -> Grid[float]:
    """Pixels as near to `resolution` as will fill the window exactly."""
    extent = observed.region.extent
    sides = per_axis("resolution", resolution, extent.ndim)
    count = math.prod(max(n / side, 1) for n, side in zip(extent.shape, sides, strict=True))
    if count > most * (1 + 1e-9):
        raise InputError(
            f"The map would have {count:,.0f} pixels, and the limit is {most:,}. "
            "Give a coarser --resolution."
        )
    return observed.grid(sides)


def draw_values(ax: Any, values: Floats, region: Region, unit: str) -> None:
    image = ax.imshow(values, origin="lower", extent=region.bounds[:4])
    ax.figure.colorbar(image, ax=ax).set_label(f"density ({unit})", parse_math=False)
    label_axes(ax, f"x ({region.unit})", f"y ({region.unit})")


def search_drawings(details: Mapping[str, Any], unit: str) -> dict[str, Drawing]:
    """A picture of the criterion of each rule that chose a bandwidth."""
    searches = details.get("bandwidth_search", {}).items()
    return {f"{rule}_criterion": partial(_draw_search, rule, s, unit) for rule, s in searches}


def _draw_search(rule: str, search: Mapping[str, list[float]], unit: str, ax: Any) -> None:
    ax.semilogx(search["bandwidth"], search["criterion"], ".-")
    ax.set_xlabel(f"bandwidth ({unit})", parse_math=False)
    ax.set_ylabel(f"{rule} criterion")
