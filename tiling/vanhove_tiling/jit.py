"""Compiler settings that every numba kernel shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache the machine code where possible."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast("Function", numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast("Function", numba.njit(**options)(function))


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops vectorise."""
    return cast("Function", numba.njit(forceinline=True, error_model="numpy")(function))


def bare(function: Function) -> Function:
    """An inlined helper that allocates nothing, and so need not count references to arrays."""
    compile_ = numba.njit(forceinline=True, error_model="numpy", _nrt=False)
    return cast("Function", compile_(function))


def fused(function: Function) -> Function:
    """As `inline`, with fused multiply-adds, for loops that the latency of each step bounds."""
    options = {"forceinline": True, "error_model": "numpy", "fastmath": {"contract"}}
    return cast("Function", numba.njit(**options)(function))
