"""The quantiles that a model has predicted, as the frame that a user gets."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._notes import list_words
from ..._typing import BoolArray, FloatArray
from ..limits import limit_of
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
    # For a plot: a series before them, any values that they are of, and a regressor to put along x.
    past: pd.Series | None = None
    observed: FloatArray | None = None
    along: pd.Series | None = None

    def frame(self, levels: FloatArray) -> pd.DataFrame:
        table = np.full((len(self.index), len(levels)), np.nan)
        table[slice(None) if self.is_known is None else self.is_known] = np.sort(self.quantiles)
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


def describe_method(allowed: list[str], shape: Shape) -> str:
    allowed = list(dict.fromkeys(allowed))
    model = f"The model allows for {list_words(allowed)}" if allowed else "The model is unchanged"
    return f"{model}, and its errors have {shape.words}."


def within_range(
    quantiles: FloatArray, response: FloatArray, drifts: bool = False
) -> tuple[FloatArray, str]:
    """
    Held to the values that such a response can take; and a sentence, if that has moved any.

    It is taken to keep its sign, to stay a share unless it `drifts`, and to stop at a pile.
    """
    response = response[np.isfinite(response)]
    least, most, limit = response.min(), response.max(), limit_of(response, has_repair=False)
    lower = 0.0 if least >= 0 else -np.inf
    upper = 0.0 if most <= 0 else 1.0 if least >= 0 and most <= 1 and not drifts else np.inf
    if limit and not drifts:
        lower = least if limit.ends_below else lower
        upper = most if limit.ends_above else upper
    held = quantiles.clip(lower, upper)
    if limit and not (response % 1).any():
        held = held.round() + 0.0
    ends = [f"{end:g}" for end in (lower, upper) if (quantiles != held)[held == end].any()]
    return held, f"No quantile goes beyond {list_words(ends)}, as no value did." if ends else ""
