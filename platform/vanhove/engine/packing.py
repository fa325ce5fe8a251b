"""The values of tasks as bytes: a line of JSON, then .npy arrays. Reading them runs no code."""

from __future__ import annotations

import dataclasses
import io
import json
import sys
from typing import Any

import numpy as np
import shapely

from vanhove.engine.identity import OWN_PACKAGES

_SEQUENCES = {"list": list, "tuple": tuple}


def pack(value: object) -> bytes:
    """Raises TypeError for anything but plain values, arrays and our own records of them."""
    arrays = io.BytesIO()
    return json.dumps(_tree(value, arrays)).encode() + b"\n" + arrays.getvalue()


def unpack(data: bytes) -> Any:
    stream = io.BytesIO(data)
    return _value(json.loads(stream.readline()), stream)


def _tree(value: Any, arrays: io.BytesIO) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind is np.ndarray and value.dtype.hasobject:
        return ["objects", value.shape, [_tree(item, arrays) for item in value.flat]]
    if kind is np.ndarray or isinstance(value, np.generic):
        np.lib.format.write_array(arrays, np.asarray(value), allow_pickle=False)
        return ["array" if kind is np.ndarray else "scalar"]
    if kind in (list, tuple):
        return [kind.__name__, [_tree(item, arrays) for item in value]]
    if isinstance(value, dict):
        return ["dict", [[_tree(k, arrays), _tree(v, arrays)] for k, v in value.items()]]
    if kind is bytes:
        return ["bytes", value.hex()]
    if isinstance(value, shapely.Geometry):
        return ["geometry", value.wkb_hex]
    fields = [_tree(getattr(value, name), arrays) for name in _fields(kind)]
    return ["record", kind.__module__, kind.__name__, fields]


def _value(tree: Any, arrays: io.BytesIO) -> Any:
    match tree:
        case ["array" | "scalar" as kind]:
            array = np.lib.format.read_array(arrays, allow_pickle=False)
            return array if kind == "array" else array[()]
        case ["objects", shape, items]:
            return np.fromiter((_value(item, arrays) for item in items), object).reshape(shape)
        case ["list" | "tuple" as kind, items]:
            return _SEQUENCES[kind](_value(item, arrays) for item in items)
        case ["dict", pairs]:
            return {_value(key, arrays): _value(item, arrays) for key, item in pairs}
        case ["bytes", text]:
            return bytes.fromhex(text)
        case ["geometry", text]:
            return shapely.from_wkb(text)
        case ["record", module, name, fields]:
            kind = getattr(sys.modules[module], name)
            return _record(kind, [_value(field, arrays) for field in fields])
    return tree


def _fields(kind: Any) -> list[str]:
    if isinstance(kind, type) and kind.__module__.partition(".")[0] in OWN_PACKAGES:
        if dataclasses.is_dataclass(kind):
            return [field.name for field in dataclasses.fields(kind)]
        if issubclass(kind, tuple):
            return list(getattr(kind, "_fields", ()))
    raise TypeError(f"a {getattr(kind, '__name__', kind)} cannot be saved")


def _record(kind: Any, values: list[Any]) -> Any:
    names = _fields(kind)
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values)
    record = object.__new__(kind)
    for name, value in zip(names, values, strict=True):
        object.__setattr__(record, name, value)
    return record
