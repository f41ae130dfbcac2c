"""Memory that is done with: keeping the garbage collector from needless work, and giving back what is free."""

import atexit
import contextlib
import gc
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the collector during work that makes many objects and no garbage, such as imports or reading markers."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            # This files all objects as old ones. They would otherwise be looked at once in each generation.
            gc.freeze()
            gc.unfreeze()
        gc.enable()


def leave_without_collecting() -> None:
    """Skip the slow search for garbage with which Python ends. A command may do so once its files are closed."""
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)


def give_back_free_memory() -> None:
    """Linux's C library keeps what one thread has freed, where other threads cannot use it."""
    if sys.platform == "linux":
        import ctypes

        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # Alpine's lacks it.
            trim(0)
