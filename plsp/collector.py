"""Python's collector of cycles, paused while a large plan or model is worked on."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def paused() -> Iterator[None]:
    """Rows, labels, events and terms form no cycles, but scanning them again and again is a large part of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
