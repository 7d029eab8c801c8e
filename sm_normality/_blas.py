"""The arithmetic of a run: one BLAS thread, and no warnings from NumPy."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController


class _SingleThreadedBlas:
    """
    Holds BLAS to one thread while any run is under way.

    Its threads only slow these small products down, and their number changes the rounding.
    Runs are counted so that the last one out restores the user's setting.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._runs:
                self._limit = _blas().limit(limits=1)
            self._runs += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                self._limit.restore_original_limits()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


single_threaded_blas = _SingleThreadedBlas()


@contextmanager
def repeatable_arithmetic() -> Iterator[None]:
    """One BLAS thread. Overflow and the like give values that the callers check, not warnings."""
    with single_threaded_blas, np.errstate(all="ignore"):
        yield
