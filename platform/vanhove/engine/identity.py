"""A digest of a job and its data that is the same in every process.

A pickle would not do: it varies with the order of sets, with which equal objects are shared and
with what has been cached, and it says nothing of what a file holds.

A later release must give the same digest. So of vanhove's own objects it leaves out the modules,
the wording of warnings, and attributes that have their class's default.
"""

from __future__ import annotations

import hashlib
import math
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import MISSING
from functools import cached_property
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from vanhove.engine.stamps import WHOLE_BYTES, is_scratch, stamp
from vanhove_tiling.cache import ChunkCache
from vanhove_tiling.errors import shown
from vanhove_tiling.source import Source

OWN_PACKAGES = ("vanhove", "vanhove_estimators", "vanhove_tiling")
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_PROSE = ("warnings", "scale_doubt", "depth_doubt")
_SLAB_BYTES = 2**25
_SAMPLED_BOXES = 16
_SIGNING = re.compile(r"(x-amz-[\w-]+|x-goog-[\w-]+|sig|signature|expires|se|st|token)=", re.I)


def identity(*things: object) -> str:
    """Changes with any value, array, file or user's code that `things` lead to."""
    return _Walk().digest(things).hex()


class _Walk:
    def __init__(self) -> None:
        # Each object is kept, so that no other takes its id.
        self._seen: dict[int, tuple[object, bytes]] = {}
        self._stamps: dict[str, str] = {}

    def digest(self, thing: Any) -> bytes:
        if isinstance(thing, str | PurePath):
            thing = self._text(str(thing))
        if thing is None or isinstance(thing, int | float | complex | str | range | np.number):
            plain = thing.item() if isinstance(thing, np.number) else thing
            return hashlib.sha256(repr(plain).encode()).digest()
        if isinstance(thing, bytes | bytearray):
            return hashlib.sha256(thing).digest()
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, b"cycle"
            whole = hashlib.sha256(type(thing).__qualname__.encode())
            for part in self._parts(thing):
                whole.update(self.digest(part))
            self._seen[id(thing)] = thing, whole.digest()
        return self._seen[id(thing)][1]

    def _text(self, text: str) -> str:
        if is_scratch(text) and Path(text).exists():
            return self._stamp(text)
        if "://" not in text:
            return text
        # A signature expires, and its successor leads to the same data. Other parameters may not.
        query = text.partition("?")[2].split("&")
        return " ".join([shown(text), *(part for part in query if not _SIGNING.match(part))])

    def _stamp(self, location: str) -> str:
        if location not in self._stamps:
            self._stamps[location] = stamp(location)
        return self._stamps[location]

    def _parts(self, thing: Any) -> Iterator[object]:
        if isinstance(thing, np.ndarray):
            yield from _array_parts(thing)
        elif type(thing) in (list, tuple):
            yield from thing
        elif isinstance(thing, set | frozenset):
            yield from sorted(map(self.digest, thing))
        elif type(thing) is dict:
            yield from thing.items()
        elif isinstance(thing, type | FunctionType | CodeType | ModuleType):
            yield from _code_parts(thing)
        elif hasattr(thing, "py_func"):  # compiled by numba
            yield thing.py_func
        elif _is_lazy_array(thing):
            yield from map(self._stamp, _files_behind(thing))
            yield from _lazy_array_parts(thing)
        elif not isinstance(thing, ChunkCache):
            if isinstance(thing, Source):
                yield from map(self._stamp, thing.locations)
            yield from _object_parts(thing)


def _array_parts(array: np.ndarray[Any, Any]) -> Iterator[object]:
    yield from (str(array.dtype), array.shape)
    if isinstance(array, np.ma.MaskedArray):
        yield from (np.asarray(array), np.asarray(np.ma.getmask(array)))
    elif array.dtype.hasobject:
        yield array.tolist()
    else:
        # A broadcast array is hashed once, and not once for each repetition.
        distinct = array[(*(slice(None if step else 1) for step in array.strides), ...)]
        digest = hashlib.sha256()
        flags: Any = ["external_loop", "buffered", "zerosize_ok"]
        size = _SLAB_BYTES // max(array.itemsize, 1)
        slabs: Any = np.nditer(distinct, flags, order="C", buffersize=size)
        for slab in slabs:
            digest.update(slab.tobytes())
        yield from (distinct.shape, digest.digest())


def _is_lazy_array(thing: Any) -> bool:
    is_array = all(hasattr(thing, name) for name in ("__getitem__", "shape", "dtype"))
    return is_array and len(thing.shape) >= 2


def _files_behind(array: Any) -> Iterator[str]:
    """The file or store that a Zarr, HDF5 or xarray array reads, where it tells."""
    candidates = (
        getattr(array, "store_path", None),
        getattr(getattr(array, "file", None), "filename", None),
        getattr(array, "encoding", {}).get("source"),
    )
    for location in (str(found).removeprefix("file://") for found in candidates if found):
        if location.startswith("/") and Path(location).exists():
            yield location


def _lazy_array_parts(array: Any) -> Iterator[object]:
    shape, dtype = tuple(array.shape), np.dtype(array.dtype)
    yield from (shape, str(dtype))
    size = math.prod(shape) * dtype.itemsize
    if size <= WHOLE_BYTES:
        rows, rest = (
            max(1, shape[0] * _SLAB_BYTES // max(size, 1)),
            [slice(0, n) for n in shape[1:]],
        )
        boxes = [(slice(i, min(i + rows, shape[0])), *rest) for i in range(0, shape[0], rows)]
    else:
        yield getattr(array, "name", None)  # Dask's is a digest of the array's recipe
        corners = (
            np.random.default_rng(0).integers(shape, size=(_SAMPLED_BOXES, len(shape))).tolist()
        )
        boxes = [
            tuple(slice(i, min(i + 16, n)) for i, n in zip(at, shape, strict=True))
            for at in corners
        ]
    for box in boxes:
        yield _Walk().digest(np.asanyarray(array[box]))  # by itself, so that it is not kept


def _is_own(thing: Any) -> bool:
    return (getattr(thing, "__module__", None) or "").partition(".")[0] in OWN_PACKAGES


def _is_installed(thing: Any) -> bool:
    """Whether a name is enough to tell a class or function. Users edit theirs between runs."""
    module = getattr(thing, "__module__", None) or "builtins"
    if module.partition(".")[0] in (*OWN_PACKAGES, *sys.stdlib_module_names):
        return True
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return module != "__main__" and (file.startswith(_INSTALLED) or "site-packages" in file)


def _code_parts(code: Any) -> Iterator[object]:
    if isinstance(code, CodeType):
        yield from (code.co_code, code.co_consts, code.co_names)
        return
    yield getattr(code, "__qualname__", code.__name__)
    if isinstance(code, ModuleType):
        return
    installed = _is_installed(code)
    if installed and not _is_own(code):
        yield code.__module__
    if isinstance(code, FunctionType):
        yield from _function_parts(code, installed)
    elif not installed:
        yield code.__bases__
        for name, member in vars(code).items():
            inner = (getattr(member, a) for a in ("fget", "func", "__func__") if hasattr(member, a))
            if name in ("__call__", "__getitem__") or not name.startswith(("__", "_abc_")):
                yield name, next(inner, member)


def _function_parts(function: FunctionType, installed: bool) -> Iterator[object]:
    if installed and "<" not in function.__qualname__:
        return
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    yield [cell.cell_contents for cell in function.__closure__ or ()]
    if not installed:
        yield [function.__globals__.get(name) for name in _names(function.__code__)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _object_parts(thing: Any) -> Iterator[object]:
    """What pickle would rebuild `thing` from, less whatever it has cached."""
    yield type(thing)
    try:
        recipe = thing.__reduce_ex__(4)
    except (TypeError, RuntimeError):  # a lock or an open file, which holds no setting
        yield getattr(thing, "__name__", None)
        return
    if isinstance(recipe, str):
        yield recipe
        return
    maker, arguments, *rest = recipe
    state, items = rest[0] if rest else None, rest[1:]
    if isinstance(state, Mapping) or state is None:
        state = sorted(
            (str(name), value)
            for name, value in (state or {}).items()
            if _is_setting(type(thing), str(name), value)
        )
    yield from (maker, arguments, state)
    yield from (list(each) for each in items if isinstance(each, Iterator))


def _is_setting(kind: type, name: str, value: object) -> bool:
    default = getattr(kind, name, MISSING)
    if isinstance(default, cached_property):
        return False
    is_default = (
        isinstance(default, bool | int | float | str | None)
        and type(value) is type(default)
        and value == default
    )
    return not (_is_own(kind) and (is_default or name in _PROSE))
