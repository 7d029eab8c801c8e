"""Python's cycle collector, paused while a screen runs."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def paused_collector() -> Iterator[None]:
    """
    A table keeps a few small records for each series, and none of them is garbage.

    Walking them again and again takes a fifth of a large screen's time. Arrays are still freed
    as usual, by their reference counts. Only the run that paused the collector restarts it.
    """
    pauses = gc.isenabled()
    if pauses:
        gc.disable()
    try:
        yield
    finally:
        if pauses:
            gc.enable()
