"""Telling the C library to reuse freed memory, for commands that work through large arrays and then end."""

import ctypes
import platform
from contextlib import suppress

# The options of glibc's mallopt.
_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8


def reuse_freed_memory() -> None:
    """Left alone, glibc hands each large array back to the system, and a fifth of scoring is page faults."""
    if platform.libc_ver()[0] == "glibc":
        for option, value in ((_TRIM_THRESHOLD, 2**31 - 1), (_MMAP_MAX, 0), (_ARENA_MAX, 1)):
            ctypes.CDLL(None).mallopt(option, value)
        import numpy as np

        # NumPy asks for huge pages under a large array, and all that later reuses its place has them too.
        with suppress(MemoryError):
            np.empty(2**30, dtype=np.uint8)
