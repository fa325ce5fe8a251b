"""Zarr arrays of others' making: v2 or v3, plain, OME-Zarr, or written by xarray."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import zarr

from vanhove.options import ReadOptions
from vanhove.readers.kinds import ends_in
from vanhove.readers.locations import unreadable
from vanhove.readers.rasters.arrays import ArrayRaster, chosen_layer, only_image
from vanhove.readers.rasters.labelled import check_coordinates, dataset_raster
from vanhove.readers.rasters.raster import Raster, Values, chosen_band
from vanhove.readers.units import short_unit
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box


class _ZarrRaster(ArrayRaster):
    """As Zarr defines, a chunk that is absent holds the fill value."""

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        try:
            yield from super().read(boxes)
        except Exception as error:  # each codec has errors of its own
            raise unreadable(self.name, error) from error


def zarr_raster(location: Any, name: str, options: ReadOptions) -> Raster:
    """An array or group, or the one at a URL. A group must leave no doubt which image is meant."""
    try:
        node: Any = zarr.open(location, mode="r") if isinstance(location, str) else location
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{name} is a folder, but holds neither images, a Zarr array nor a whole tile store. "
            "Give the file or the array itself."
        ) from error
    if isinstance(node, zarr.Array):
        return _variable_of_parent(location, node, name, options) or _ZarrRaster(node, name)
    layer = options.get("layer")
    if _pyramid_of(node) and layer is None:
        return _ome_raster(node, name, options.get("band"))
    members = dict(node.members(max_depth=None))
    if images := [key for key, member in members.items() if _pyramid_of(member)]:
        if layer is None:  # the labels of an image are read only on request
            images = [key for key in images if "labels" not in key.split("/")] or images
        return _ome_raster(members[chosen_layer(images, name, layer)], name, options.get("band"))
    shapes = {key: array.shape for key, array in members.items() if isinstance(array, zarr.Array)}
    key = only_image(shapes, name, layer)
    if not _has_named_axes(members[key]):
        return _ZarrRaster(members[key], name)
    check_coordinates(shapes, key, name)
    raster = dataset_raster(node.store_path, key, name, options, engine="zarr", consolidated=False)
    if node.metadata.zarr_format == 2 and raster.nodata == 0 and "nodata" not in options:
        raster.warnings = (
            f"The fill value of {name} is 0, which xarray and GDAL take for nodata, but which is "
            "also Zarr's default. Give --nodata none if 0 is a value, or --nodata 0 if it is not.",
        )
    return raster


def _variable_of_parent(
    location: Any, array: Any, name: str, options: ReadOptions
) -> Raster | None:
    """An array of xarray's or OME's has its coordinates or its scale in the group above."""
    if not isinstance(location, str) or ends_in(location, ".zarr"):
        return None
    parent, _, key = location.rstrip("/").rpartition("/")
    try:
        group = zarr.open_group(parent, mode="r")
    except (OSError, ValueError):
        return None
    if pyramid := _pyramid_of(group):
        levels = [level.get("path") for level in pyramid.get("datasets", ())]
        return (
            _ome_raster(group, name, options.get("band"), levels.index(key))
            if key in levels
            else None
        )
    return zarr_raster(group, name, {**options, "layer": key}) if _has_named_axes(array) else None


def _has_named_axes(array: Any) -> bool:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return isinstance(names, Sequence)


def _pyramid_of(node: Any) -> Any:
    pyramids = node.attrs.get("ome", node.attrs).get("multiscales")
    return pyramids[0] if isinstance(pyramids, list | tuple) and pyramids else None


def _ome_raster(group: Any, name: str, band: int | None, depth: int = 0) -> Raster:
    """A level, by default the finest, of an OME-Zarr image. `band` counts its channels."""
    pyramid = _pyramid_of(group)
    try:
        level = pyramid["datasets"][depth]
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
    chosen = chosen_band(band, count, name)
    prefix = tuple(chosen if i in leading else 0 for i in range(array.ndim - ndim))
    raster = _ZarrRaster(array, name, prefix)
    raster.format, raster.bands = "OME-Zarr", count
    units = [short_unit(axis.get("unit")) for axis in axes[::-1][:ndim]]
    if any(units) or set(scale[-ndim:]) != {1}:
        raster.take_voxel(scale[::-1][:ndim], units)
    return raster
