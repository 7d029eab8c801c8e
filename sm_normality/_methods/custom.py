"""A user's function as a statistic."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._inputs.arguments import check_choice, check_flag
from .._statistics.batch import Batch
from .._typing import FloatArray, Tail
from .base import NormalityTest


@dataclass(eq=False, repr=False, kw_only=True)
class CallableTest(NormalityTest):
    """Calls `function` on standardised samples, which frees it of location and scale."""

    function: Callable[..., Any] = field(repr=False)
    tail: Tail = "upper"  # type: ignore[misc]
    vectorized: bool | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self.tail = check_choice("tail", self.tail, ("upper", "lower", "both"))  # type: ignore[assignment]
        self.name = self.title = getattr(self.function, "__name__", "custom").strip("<>")
        try:
            has_axis = "axis" in inspect.signature(self.function).parameters
        except (TypeError, ValueError):
            has_axis = False
        if self.vectorized is None:
            self.vectorized = has_axis
        self._axis = {"axis": -1} if has_axis else {}
        check_flag("vectorized", self.vectorized)

    def compute(self, sample: Batch) -> FloatArray:
        z = sample.z.copy()  # The function may sort its argument in place.
        if self.vectorized:
            return _statistic_of(self.function(z, **self._axis))
        return np.array([_statistic_of(self.function(row)) for row in z])


def _statistic_of(returned: Any) -> FloatArray:
    """SciPy's tests return an object that holds the statistic."""
    return getattr(returned, "statistic", returned)
