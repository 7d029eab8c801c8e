"""What a user asks to have predicted, once it is checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.arguments import check_integer, check_numbers, unknown_option
from ..._typing import FloatArray

DEFAULT_LEVELS = 0.05, 0.25, 0.5, 0.75, 0.95
# What a fit may have for each row, beside its regressors.
PER_ROW = "weights exposure offset trials groups exog_re exog_infl exog_precision".split()  # noqa: SIM905
# More are a slip, and would take minutes to simulate.
_MOST_STEPS = 100_000


@dataclass(frozen=True)
class PredictionRequest:
    """The arguments of ``Diagnosis.predict``; its `levels` rise."""

    new_rows: Any
    levels: FloatArray
    steps: int | None
    observed: Any
    per_row: dict[str, Any]

    @property
    def is_of_later_values(self) -> bool:
        return self.steps is not None or self.observed is not None

    def check_is_of_rows(self) -> None:
        if self.is_of_later_values:
            raise TypeError(
                "steps= and observed= are for a series or a model of time. This is a regression: "
                "pass a frame of new rows."
            )

    def check_has_only(self, *known: str) -> None:
        if extra := [name for name in self.per_row if name not in known]:
            raise TypeError(f"This prediction does not use {extra[0]}=, so leave that out.")


def read_request(
    new_rows: Any, levels: Any, steps: Any, observed: Any, per_row: dict[str, Any]
) -> PredictionRequest:
    if "exog" in per_row:
        raise TypeError("Pass the regressors first, as new_rows, in place of exog=.")
    if unknown := [name for name in per_row if name not in PER_ROW]:
        raise unknown_option(unknown[0], [*PER_ROW, "new_rows", "levels", "steps", "observed"])
    if isinstance(new_rows, int | np.integer):
        raise TypeError(f"new_rows must be a frame. To forecast a series, pass steps={new_rows}.")
    if steps is not None and observed is not None:
        raise TypeError(
            "Pass steps= to forecast from the end, or observed= for one step ahead of each later "
            "value; not both."
        )
    steps = None if steps is None else check_integer("steps", steps, 1, _MOST_STEPS)
    given = {name: values for name, values in per_row.items() if values is not None}
    return PredictionRequest(new_rows, _checked_levels(levels), steps, observed, given)


def _checked_levels(levels: Any) -> FloatArray:
    checked = np.sort(check_numbers("levels", levels if np.ndim(levels) else [levels]))
    if not (len(checked) and checked[0] > 0 and checked[-1] < 1):
        raise ValueError(
            "levels are probabilities strictly between 0 and 1, such as [0.05, 0.95] for a 90% "
            f"interval; not {levels!r:.60}."
        )
    return checked
