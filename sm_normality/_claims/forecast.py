"""A forecast as it was read: its form, and what its rows are."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._notes import Kind, Note
from .forms import Form

HORIZON_NAMES = ("horizon", "h", "step")
IN_SAMPLE = Kind(
    "These predictions are of rows that the model was given. If its parameters were estimated on "
    "the same rows, bias and spread are partly fitted away, and the p-value is too high."
)


@dataclass(frozen=True, eq=False)
class Forecast:
    form: Form
    # Its rows' index, with any columns that label them; None if it has no labels.
    labels: pd.DataFrame | None = None
    # Which of its object's forecasts it is, by "series", "model" or "horizon".
    keys: dict[Hashable, Hashable] = field(default_factory=dict)
    # From the observations: how many rows lie between a label and the date that it forecasts.
    lead: Callable[[pd.Series], int] | None = None
    # If all rows share one regression's estimates: the variance of their common error, over that
    # of the noise; and the degrees of freedom of the scale.
    estimates: tuple[float, float] | None = None
    notes: tuple[Note, ...] = ()


def labelled(index: pd.Index | None) -> pd.DataFrame | None:
    return None if index is None else pd.DataFrame(index=index)


def labels_of_prediction(prediction: Any) -> pd.DataFrame | None:
    """Those of the rows of a prediction of statsmodels, if it has any."""
    index = getattr(prediction, "row_labels", None)
    return None if index is None else labelled(pd.Index(index))
