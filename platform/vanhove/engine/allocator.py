"""Keeps the C library from handing every tile's memory back to the system."""

import ctypes
import os
import sys
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGEST_REUSED, _MOST_KEPT = 32 * 2**20, 128 * 2**20


@cache
def keep_freed_memory() -> None:
    """Let glibc keep up to 128 MiB that were freed, unless VANHOVE_TRIM_MEMORY is set.

    Each tile frees what the next one needs. By default, and always on Dask's workers, glibc unmaps
    arrays of this size at once, and faulting their pages in again takes longer than measuring.
    """
    if sys.platform == "linux" and "VANHOVE_TRIM_MEMORY" not in os.environ:
        mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
        if mallopt is not None:
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
            mallopt(_M_TRIM_THRESHOLD, _MOST_KEPT)
