"""Where replicates are observed: in the data's window, or in a part of a huge one."""

from __future__ import annotations

import inspect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from vanhove.engine.core import Engine
from vanhove.readers import opening
from vanhove.resampling.views import Cropped, Held, Placed, WithHoles
from vanhove_estimators.block_sums import BlockSums
from vanhove_estimators.poisson import random_key
from vanhove_tiling.errors import InputError, per_axis
from vanhove_tiling.grid import Box
from vanhove_tiling.masks import MaskSource, Planes
from vanhove_tiling.points import PointSource
from vanhove_tiling.region import Region
from vanhove_tiling.source import Source
from vanhove_tiling.window import PixelWindow, Window

#: By default, replicates of larger data get a window that holds about this much.
REPLICATE_PIXELS = 2**22
REPLICATE_POINTS = 2**16

_HELD_PIXELS = 2**27


def realise(
    model: Any, size: Sequence[float], seed: int, replicate: int, **sampling: Any
) -> Source:
    """`model.sample`, for our models and for users' own, which may return arrays or tables."""
    accepted = inspect.signature(model.sample).parameters
    keywords = {key: value for key, value in sampling.items() if key in accepted}
    if "replicate" in accepted:
        found = model.sample(size, seed, replicate=replicate, **keywords)
    else:
        found = model.sample(size, random_key(seed, replicate) >> 32, **keywords)
    if isinstance(found, Source):
        return found
    is_image = isinstance(found, np.ndarray) and found.dtype.kind in "biu"
    if is_image:
        phase = 1 if found.dtype.kind == "b" else None
        return opening.open(found, phase=phase, pixel_size=sampling.get("pixel_size"))
    return opening.open(found, window=[end for side in size for end in (0, side)])


def checked_model(model: Any) -> Any:
    if isinstance(model, type) or not callable(getattr(model, "sample", None)):
        raise InputError(
            f"{model!r} is not a model. Give a model file, or an object with a method "
            "sample(size, seed), such as vanhove.models.Boolean(...)."
        )
    return model


@dataclass(frozen=True)
class Stage:
    """The window of replicates, with its holes and pixels."""

    window: Window
    kind: str
    #: Its volume over that of the data's window.
    volume_ratio: float = 1.0
    #: For masks, the data in this window, and whether they have holes.
    mask: MaskSource | None = None
    holed: bool = False
    frames: int | None = None

    @staticmethod
    def of(
        engine: Engine, source: Source, size: object = None, blocks: BlockSums | None = None
    ) -> Stage:
        """`size` is the user's `replicate_size`; `blocks` are those of any pass over the data."""
        if isinstance(source, MaskSource):
            return _mask_stage(engine, source, size, blocks)
        window = source.window
        if source.kind == "frames" or not isinstance(window, Region):
            if size is not None:
                raise InputError("replicate_size does not apply to a series. Leave it out.")
            return Stage(window, source.kind, frames=len(source))  # type: ignore[arg-type]
        share = 1.0
        if isinstance(source, PointSource):
            share = REPLICATE_POINTS / max(source.total, 1)
        part = region_part(window, size, share)
        return Stage(part, source.kind, part.volume / window.volume)

    @property
    def size(self) -> tuple[float, ...]:
        """The sides of the window, in x, y, z order and the data's units."""
        return tuple(self.window.sides.tolist())

    @property
    def warnings(self) -> list[str]:
        if self.volume_ratio == 1:
            return []
        return [
            f"Replicates cover {self.volume_ratio:.3g} of the window. Their variance is scaled to "
            "the whole and their bias is kept. A larger --replicate-size makes both surer."
        ]

    def facts(self) -> dict[str, Any]:
        return {"replicate_size": list(self.size), "volume_ratio": self.volume_ratio}

    def observe(self, model: Any, seed: int, replicate: int) -> Source:
        """A realisation of `model`, seen as the data were."""
        window = self.window
        sampling: dict[str, Any] = {"unit": window.unit, "frames": self.frames}
        if isinstance(window, PixelWindow):
            sampling["pixel_size"] = window.spacing[::-1]
        elif isinstance(window, Region):
            # Our models of points need not be stationary, and so cannot be moved.
            if self.kind == "points" and hasattr(model, "_realise"):
                return self._checked(model._realise(window, seed, replicate))
            sampling["exact"] = True
            if window.polygon is not None:
                sampling["window"] = shapely.transform(window.polygon, lambda xy: xy - window.lo)
        found = self._checked(realise(model, self.size, seed, replicate, **sampling))
        if isinstance(found, MaskSource) and self.mask is not None:
            if found.window.shape != self.mask.window.shape:
                raise InputError(
                    f"The model gave a mask of shape {found.window.shape} for data of shape "
                    f"{self.mask.window.shape}. Let its sample() take pixel_size, and (x, y) sizes."
                )
            return WithHoles(found, self.mask, self.holed)
        if isinstance(found, PointSource) and isinstance(window, Region):
            return found if found.window == window else Placed(found, window, window.lo)
        return found

    def _checked(self, found: Source) -> Source:
        if found.kind != self.kind:
            raise InputError(
                f"The model gives {found.kind}, and the data are {self.kind}. Give another model."
            )
        return found


def _part_sides(lengths: Sequence[float], size: object, share: float) -> list[float]:
    """In array order: `size`, or else as near a cube as fits with `share` of the volume."""
    if size is not None:
        return list(map(min, per_axis("replicate_size", size, len(lengths)), lengths))
    if share >= 1:
        return list(lengths)
    volume, sides = share * math.prod(lengths), list(lengths)
    for done, axis in enumerate(np.argsort(lengths)):
        sides[axis] = min(lengths[axis], volume ** (1 / (len(lengths) - done)))
        volume /= sides[axis]
    return sides


def region_part(window: Region, size: object, share: float) -> Region:
    """The part of `window` in a box about its middle."""
    sides = np.array(_part_sides(window.extent.shape, size, share)[::-1])
    if (sides >= window.extent.shape[::-1]).all():
        return window
    middle = np.add(window.lo, window.hi) / 2
    if window.polygon is not None:
        middle = shapely.get_coordinates(window.polygon.representative_point())[0]
    lo = np.maximum(np.minimum(middle - sides / 2, window.hi - sides), window.lo)
    if window.polygon is None:
        return Region(tuple(lo.tolist()), tuple((lo + sides).tolist()), unit=window.unit)
    pieces = shapely.get_parts(window.polygon.intersection(shapely.box(*lo, *(lo + sides))))
    return Region.of_polygon(shapely.union_all(pieces[shapely.area(pieces) > 0]), unit=window.unit)


def _mask_stage(
    engine: Engine, source: MaskSource, size: object, blocks: BlockSums | None
) -> Stage:
    window = source.window
    if blocks is None:
        blocks = engine.census(source).blocks
    # Twice the pixels of a replicate are not worth an approximation.
    share = REPLICATE_PIXELS / window.extent.size
    sides = _part_sides(window.sides[::-1].tolist(), size, share if share < 0.5 else 1)
    shape = [max(1, round(side / h)) for side, h in zip(sides, window.spacing, strict=True)]
    box = _fullest(blocks, shape)
    part = source if box == window.extent else Cropped(source, box)
    if box.size <= _HELD_PIXELS:
        part = held(engine, part)
    census = (Engine() if isinstance(part, Held) else engine).census(part).census
    ratio = 1.0 if box == window.extent else census["volume"] / float(blocks.volume.sum())
    return Stage(part.window, source.kind, ratio, part, census["pixels"] < box.size)


def held(engine: Engine, mask: MaskSource) -> Held:
    """`mask` in memory, so that it is read once and travels with the replicates."""
    plan = Engine(memory=engine.memory).plan(mask, (0,) * mask.window.ndim, 1.0)
    planes = Planes.empty(mask.window.extent)
    for tile in plan.read():
        planes.add(tile.core, Planes(tile.foreground, tile.valid))
    return Held(mask.name, mask.window, planes)


def _fullest(blocks: BlockSums, shape: Sequence[int]) -> Box[int]:
    """The box of `shape` that starts at a block and holds the most of the window."""
    grid, volume = blocks.grid, blocks.volume
    for axis, (n, side) in enumerate(zip(shape, grid.side, strict=True)):
        span = min(-(-n // side), volume.shape[axis])
        volume = np.lib.stride_tricks.sliding_window_view(volume, span, axis).sum(-1)
    # The first of the fullest, whatever rounding the tiling has left in their volumes.
    first = np.argwhere(volume >= volume.max() * (1 - 1e-9))[0]
    ends = zip(first.tolist(), grid.side, grid.extent.hi, shape, strict=True)
    return Box.of_shape(shape).shifted([min(i * side, end - n) for i, side, end, n in ends])
