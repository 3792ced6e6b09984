"""How glibc's allocator should treat a service. With any other C library, nothing is done.

Left alone, it spreads threads over many heaps, each of which stays as large as at its worst moment.
It also hands large buffers straight back to the system, so that every fetch pays for fresh pages.
"""

import ctypes
import platform
import threading

_TRIM_SECONDS = 10.0
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from malloc.h
_SETTINGS = {_ARENA_MAX: 1, _MMAP_THRESHOLD: 32 * 2**20, _TRIM_THRESHOLD: 256 * 2**20}
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    """Have all threads that start from now on reuse each other's freed memory."""
    if _GLIBC:
        for setting, value in _SETTINGS.items():
            _GLIBC.mallopt(setting, value)


def trim_until(stopping: threading.Event) -> None:
    """Every few seconds, give the heap's free pages back to the system."""
    while _GLIBC and not stopping.wait(_TRIM_SECONDS):
        _GLIBC.malloc_trim(0)
