"""xarray's labelled arrays, whose coordinates give the pixel size."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from vanhove.options import ReadOptions
from vanhove.readers.locations import unreadable
from vanhove.readers.rasters.arrays import ArrayRaster, only_image
from vanhove.readers.rasters.conventions import (
    STACKED,
    Coding,
    axis_kind,
    is_in_degrees,
    stated_crs,
)
from vanhove.readers.rasters.raster import UNKNOWN_DEPTH, Georeference, Raster, Values, chosen_band
from vanhove.readers.units import DEGREES, crs_unit, is_length, ratio_of_units, short_unit
from vanhove_tiling.errors import InputError
from vanhove_tiling.grid import Box

MAX_COORDINATES = 2**25


class LabelledRaster(ArrayRaster):
    """An xarray Variable, read as its attributes say."""

    def __init__(self, variable: Any, name: str, prefix: tuple[int, ...] = ()) -> None:
        super().__init__(variable, name, prefix)
        self._coding = Coding.of(variable)
        self.dtype, self.nodata = self._coding.dtype, self._coding.nodata

    def read(self, boxes: Sequence[Box[int]]) -> Iterator[Values]:
        for values in super().read(boxes):
            yield values if values.absent is not None else self._coding.read(values.data)


def check_coordinates(shapes: Mapping[str, tuple[int, ...]], image: str, name: str) -> None:
    """xarray loads the coordinates along each axis as soon as it opens a file."""
    if (longest := max(shapes[image])) > MAX_COORDINATES and (longest,) in shapes.values():
        raise InputError(
            f"{name} claims {longest:,} coordinates along one axis, which is past the limit of "
            f"{MAX_COORDINATES:,}. Check that the file is sound, or save it without coordinates."
        )


def open_dataset(location: Any, name: str, group: str = "", **how: Any) -> Any:
    """A NetCDF file or Zarr group as a lazy xarray Dataset, its values as they are stored."""
    import xarray as xr

    undecoded: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    settings = {"decode_coords": "all", "cache": False, "mask_and_scale": False, **undecoded, **how}
    try:
        if group:  # through the tree, since its coordinates may be its parent's
            dataset = xr.open_datatree(location, **settings)[group].to_dataset()
        else:
            dataset = xr.open_dataset(location, **settings)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise unreadable(name, error) from error
    packed = any(
        {"scale_factor", "add_offset"} & v.attrs.keys() for v in dataset.variables.values()
    )
    return xr.decode_cf(dataset, **undecoded) if packed else dataset


def dataset_raster(location: Any, key: str, name: str, options: ReadOptions, **how: Any) -> Raster:
    """The variable at the path `key`, or if that is empty the only image."""
    group, _, variable = key.rpartition("/")
    dataset = open_dataset(location, name, group, **how)
    raster = xarray_raster(dataset, options.get("band"), variable or None, name)
    raster.format = "Zarr" if how["engine"] == "zarr" else "NetCDF"
    return raster


def variable_of(dataset: Any, name: str | None, layer: str | None) -> Any:
    """One image of a Dataset, with what the Dataset says of its CRS."""
    shapes = {key: variable.shape for key, variable in dataset.data_vars.items()}
    labels = [key for key, shape in shapes.items() if len(shape) < 2]
    array = dataset.set_coords(labels)[only_image(shapes, name or "the dataset", layer)]
    shared = {key: value for key, value in dataset.attrs.items() if key in ("crs", "crs_wkt")}
    return _on_its_coordinates(array.assign_attrs({**shared, **array.attrs}))


def _on_its_coordinates(array: Any) -> Any:
    """An axis without coordinates takes those of x or y that run along it under another name."""
    for key, coordinate in array.coords.items():
        is_spare = coordinate.ndim == 1 and coordinate.dims[0] not in array.coords
        if is_spare and axis_kind(array, key) in ("x", "y"):
            return _on_its_coordinates(array.swap_dims({coordinate.dims[0]: key}))
    return array


def _stacked_axes(array: Any, band: int | None) -> list[Any]:
    """The axes that `band` chooses along. A map has depth only along an axis that says so."""
    kinds = {dim: axis_kind(array, dim) for dim in array.dims if array.sizes[dim] > 1}
    if stacked := [dim for dim, kind in kinds.items() if kind == STACKED]:
        return stacked
    others = [dim for dim, kind in kinds.items() if kind not in ("x", "y")]
    if len(kinds) != 3 or not others:
        return []
    crs = stated_crs(array)
    is_flat = any(is_in_degrees(array, dim) for dim in kinds) or (crs and crs_unit(crs) == DEGREES)
    is_deep = kinds[others[0]] == "z" or is_length(short_unit(array[others[0]].attrs.get("units")))
    return others[:1] if band is not None or is_flat or (crs and not is_deep) else []


def xarray_raster(
    array: Any, band: int | None, layer: str | None = None, name: str | None = None
) -> Raster:
    """A DataArray, or a variable of a Dataset. Axes that are x, y and z may come in any order."""
    is_dataset = hasattr(array, "data_vars")
    array = variable_of(array, name, layer) if is_dataset else _on_its_coordinates(array)
    name = name or str(array.name or "the array")
    stacked = _stacked_axes(array, band)
    bands = array.sizes[stacked[0]] if stacked else 1
    array = array.isel(dict.fromkeys(stacked[:1], chosen_band(band, bands, name)))
    kinds = {dim: axis_kind(array, dim) for dim in array.dims}
    if {"x", "y"} <= set(kinds.values()):
        array = array.transpose(*sorted(kinds, key=lambda d: (kinds[d] == "x", kinds[d] == "y")))
    array = array.squeeze([dim for dim in array.dims[:-2] if array.sizes[dim] == 1])
    if len(stacked) > 1:
        raise InputError(f"{name} has the axes {', '.join(stacked)}. Select one step of either.")

    raster = LabelledRaster(array.variable, name)
    raster.bands = bands
    if raster.chunks is None and (stored := array.encoding.get("preferred_chunks")):
        raster.chunks = tuple(stored.get(dim, 1) for dim in array.dims)
    if array.ndim in (2, 3) and all(dim in array.coords for dim in array.dims[-2:]):
        raster.georeference = _georeference(array)
        if array.ndim == 3 and raster.georeference.depth is None:
            raster.depth_doubt = UNKNOWN_DEPTH
    return raster


def _georeference(array: Any) -> Georeference:
    *planes, rows, columns = array.dims
    crs, unit = stated_crs(array), short_unit(array[columns].attrs.get("units"))
    if crs is None and is_in_degrees(array, columns):
        crs = "EPSG:4326"
    of_crs = crs and crs_unit(crs)
    if of_crs == DEGREES or ratio_of_units(unit, of_crs) is not None or unit is None:
        unit = of_crs or unit
    (y0, dy), (x0, dx) = (_start_and_step(array[dim], unit) for dim in (rows, columns))
    depths = [abs(_start_and_step(array[dim], unit)[1]) for dim in planes if dim in array.coords]
    return Georeference((dx, 0.0, x0 - dx / 2, 0.0, dy, y0 - dy / 2), crs, unit, *depths)


def _start_and_step(coordinate: Any, unit: str | None) -> tuple[float, float]:
    values, own = np.asarray(coordinate), short_unit(coordinate.attrs.get("units"))
    ratio = 1.0 if unit in (None, DEGREES) else ratio_of_units(own or unit, unit)
    if ratio and values.dtype.kind in "iuf" and len(values) > 1:
        rounding = 2 * np.spacing(np.abs(values).max()) if values.dtype.kind == "f" else 0
        values = np.unwrap(values.astype(float), period=360) if unit == DEGREES else values
        even, step = np.linspace(float(values[0]), float(values[-1]), len(values), retstep=True)
        if step and np.abs(values - even).max() <= max(0.05 * abs(step), rounding):
            return float(values[0]) * ratio, float(step) * ratio
    raise InputError(
        f"The coordinate {coordinate.name!r} is not a row of evenly spaced lengths"
        f"{f' in {unit}' * (not ratio)}. Select one value of it, resample it, or drop it and "
        "give pixel_size."
    )
