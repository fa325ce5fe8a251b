"""Zarr arrays of others' making: v2 or v3, plain, OME-Zarr, or written by xarray."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import zarr

from vanhove.options import ReadOptions
from vanhove.readers.locations import unreadable
from vanhove.readers.rasters.arrays import ArrayRaster, only_image
from vanhove.readers.rasters.labelled import dataset_raster
from vanhove.readers.rasters.raster import Georeference, Raster, Values
from vanhove.readers.units import short_unit
from vanhove_tiling.errors import InputError, whole
from vanhove_tiling.grid import Box


class _ZarrRaster(ArrayRaster):
    """As Zarr defines, a chunk that is absent holds the fill value."""

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        try:
            yield from super().read(boxes)
        except Exception as error:  # each codec has errors of its own
            raise unreadable(self.name, error) from error


def zarr_raster(node: Any, name: str, options: ReadOptions) -> Raster:
    """An array or group, or the one at a URL. A group must leave no doubt which image is meant."""
    try:
        node = zarr.open(node, mode="r") if isinstance(node, str) else node
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{name} is a folder, but holds neither images, a Zarr array nor a whole tile store. "
            "Give the file or the array itself."
        ) from error
    if isinstance(node, zarr.Array):
        return _ZarrRaster(node, name)
    attributes: Any = node.attrs.asdict()
    if pyramids := attributes.get("ome", attributes).get("multiscales"):
        return _ome_raster(node, pyramids[0], name, options.get("band"))
    members = node.members(max_depth=None)
    arrays = {key: array for key, array in members if isinstance(array, zarr.Array)}
    image = arrays[
        only_image({key: a.ndim for key, a in arrays.items()}, name, options.get("layer"))
    ]
    axes = getattr(image.metadata, "dimension_names", None) or image.attrs.get("_ARRAY_DIMENSIONS")
    if isinstance(axes, Sequence) and "/" not in image.path.removeprefix(node.path).lstrip("/"):
        return dataset_raster(node.store_path, name, options, engine="zarr", consolidated=False)
    return _ZarrRaster(image, name)


def _ome_raster(group: Any, pyramid: dict[str, Any], name: str, band: int | None) -> Raster:
    """The finest level of an OME-Zarr image. `band` counts its channels."""
    try:
        level = pyramid["datasets"][0]
        array = group[level["path"]]
        axes = pyramid.get("axes") or list("tczyx"[-array.ndim :])
        axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in axes]
        scale = [1.0] * array.ndim
        for step in (
            *level.get("coordinateTransformations", ()),
            *pyramid.get("coordinateTransformations", ()),
        ):
            scale = [s * t for s, t in zip(scale, step.get("scale", [1] * array.ndim), strict=True)]
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise unreadable(name, f"its OME metadata lack {error}") from error

    names = [str(axis["name"]).lower() for axis in axes]
    ndim = 3 if "z" in names and array.shape[-3] > 1 else 2
    leading = [i for i in range(array.ndim - ndim) if array.shape[i] > 1]
    count = array.shape[leading[0]] if leading else 1
    if names[-ndim:] != list("zyx"[-ndim:]) or len(leading) > 1:
        raise InputError(
            f"{name} has axes {', '.join(names)} of shape {array.shape}. "
            "Save one time point of it, with z, y and x last."
        )
    if (band is None and count > 1) or whole("band", band or 1) > count:
        raise InputError(f"{name} has {count} channels or times. Choose one with --band N, from 1.")
    prefix = tuple((band or 1) - 1 if i in leading else 0 for i in range(array.ndim - ndim))
    raster = _ZarrRaster(array, name, prefix)
    raster.format, raster.has_bands = "OME-Zarr", True
    units = {short_unit(axis.get("unit")) for axis in axes[-ndim:]}
    if len(units) > 1:
        raster.scale_doubt = (
            f"The axes of {name} differ in unit, so lengths are in voxels. Give --pixel-size."
        )
    elif units != {None} or set(scale[-ndim:]) != {1}:
        transform = (scale[-1], 0.0, 0.0, 0.0, scale[-2], 0.0)
        raster.georeference = Georeference(transform, unit=units.pop(), depth=scale[-ndim])
    return raster
