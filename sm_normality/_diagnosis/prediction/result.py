"""The quantiles that a model has predicted, as the frame that a user gets."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._notes import list_words
from ..._typing import BoolArray, FloatArray
from .shapes import Shape


@dataclass(frozen=True)
class Prediction:
    """`quantiles` has a row for each label of the `index` that `is_known`, or for all."""

    quantiles: FloatArray
    index: pd.Index
    # The response's name, and the number of its values that the errors' shape was seen in.
    name: Hashable
    nobs: int
    # Sentences on how they were made, and on why they may be wrong.
    method: list[str]
    doubts: list[str] = field(default_factory=list)
    is_known: BoolArray | None = None
    # For a plot: a series before them, any values that they are of, and how to find an x axis.
    past: pd.Series | None = None
    observed: FloatArray | None = None
    along: Callable[[], pd.Series | None] | None = None

    def frame(self, levels: FloatArray) -> pd.DataFrame:
        """Sorting undoes any crossing by rounding; adding zero, any negative zero."""
        table = np.full((len(self.index), len(levels)), np.nan)
        table[slice(None) if self.is_known is None else self.is_known] = (
            np.sort(self.quantiles) + 0.0
        )
        frame = pd.DataFrame(table, self.index, levels)
        frame.attrs["method"] = " ".join(filter(None, self.method))
        return frame

    def all_doubts(self, levels: FloatArray) -> list[str]:
        tails = np.minimum(levels, 1 - levels).round(12)
        if not (beyond := levels[tails * (self.nobs + 1) < 1 - 1e-9]).size:
            return self.doubts
        return [
            *self.doubts,
            f"{self.nobs:,} values cannot show a quantile at {list_words(list(map(str, beyond)))}, "
            f"which needs {math.ceil(1 / tails.min() - 1 - 1e-6):,} at least. It rests on an "
            "assumed tail.",
        ]


def describe_model(allowed: list[str], model: str = "The model") -> str:
    """A sentence without its full stop."""
    allowed = list(dict.fromkeys(allowed))
    return f"{model} allows for {list_words(allowed)}" if allowed else f"{model} is used as it is"


def describe_method(allowed: list[str], shape: Shape, model: str = "The model") -> str:
    return f"{describe_model(allowed, model)}, and its errors have {shape.words}."
