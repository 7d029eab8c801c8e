"""
What a diagnosis asks of a prediction.

Each cause makes the same changes here as it does to a model for ``refit()``. One that cannot be
made is left in the errors, whose own shape then has it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..._code.data import name_power
from ..._code.expressions import NoCode
from ..._inputs.timeline import Timeline
from ..._models.rebuild import Rebuild
from ..._typing import BoolArray, FloatArray
from ..cause import Cause
from .curves import straight_beyond


class Changes(Rebuild):
    """`cause` is that of the diagnosis. The rows of a change are counted along the `timeline`."""

    def __init__(self, cause: str | None, timeline: Timeline) -> None:
        self.cause, self.times = cause, timeline.timing.times.astype(float)
        self.causes: list[Cause] = []
        self.outliers: list[int] = []
        self.power: float | None = None
        self.trend_degree, self.period, self.has_clusters = 0, 0, False
        # The first time of a new level, and of a new deviation; and that over the one before.
        self.shift: float | None = None
        self.variance_break: float | None = None
        self._ratio, self._is_differenced = 1.0, False

    def allow_for(self, cause: Cause, mend: Callable[[Changes], None]) -> None:
        self.causes.append(cause)
        with suppress(NoCode):
            mend(self)

    def add_dummies(self, rows: Sequence[int]) -> None:
        self.outliers += rows

    leave_out = add_dummies

    def transform_response(self, power: float) -> None:
        self.power = power

    def add_trend(self, degree: int) -> None:
        self.trend_degree = degree

    def add_season(self, period: int) -> None:
        self.period = period

    def shift_level(self, row: int) -> None:
        self.shift = self.times[row]

    def break_variance(self, row: int, ratio: float) -> None:
        self.variance_break, self._ratio = self.times[row], ratio

    def cluster_variance(self, volatility: FloatArray) -> None:
        self.has_clusters = True

    def take_differences(self) -> None:
        """They have no shift and no trend but their mean, and keep a season."""
        self.shift, self.trend_degree, self._is_differenced = None, 0, True
        # A test that passed the values has said little of their shocks, if the values wander.
        self.cause = self.cause or "unit_root"

    def leave_out_dated_terms(self) -> None:
        """For rows without dates."""
        self.trend_degree = self.period = 0

    def leave_mean(self) -> None:
        """For a model whose mean cannot be changed."""
        self.shift, self.trend_degree, self.period = None, 0, 0

    def leave_variance(self) -> None:
        """For a model whose own variance adapts to a break."""
        self.variance_break = None

    @property
    def has_dated_terms(self) -> bool:
        return bool(self.trend_degree or self.period)

    @property
    def has_a_break(self) -> bool:
        return (self.shift, self.variance_break) != (None, None)

    def in_words(self) -> list[str]:
        """The changes to the scale, the mean and the variance, as in "allows for ..."."""
        made = {
            "a unit root": self._is_differenced,
            "a shift in the level": self.shift is not None,
            "a trend": self.trend_degree,
            f"a season of period {self.period}": self.period,
            "a break in the variance": self.variance_break is not None,
        }
        scale = [] if self.power is None else [f"a transform to {name_power(self.power)}"]
        return scale + [words for words, is_made in made.items() if is_made]

    def columns_at(self, times: FloatArray) -> FloatArray:
        """The regressors of any shift, trend and season at these times, without a constant."""
        columns: list[np.ndarray] = [np.empty((len(times), 0))]
        if self.shift is not None:
            columns.append((times >= self.shift)[:, None])
        if self.trend_degree:
            span = self.times.min(), self.times.max()
            powers = np.arange(1, self.trend_degree + 1)
            columns.append(straight_beyond(lambda t: (t / span[1])[:, None] ** powers, times, span))
        if self.period:
            columns.append((times % self.period)[:, None] == np.arange(1, self.period))
        return np.hstack(columns)

    def has_no_season_at(self, times: FloatArray) -> BoolArray:
        """Whether each is at a place in the season where no value was ever seen."""
        period = self.period or 1
        return ~np.isin(times % period, self.times % period)

    def deviations_at(self, times: FloatArray) -> FloatArray:
        """The errors' deviation at these times, over their deviation after any break."""
        return np.where(self._is_before_its_break(times), 1 / self._ratio, 1.0)

    def degrees_at(self, times: FloatArray) -> FloatArray:
        """Of the variance there, which only the rows on that side of a break can show."""
        before = np.count_nonzero(self._is_before_its_break(self.times))
        return np.where(self._is_before_its_break(times), before, len(self.times) - before) - 1.0

    def _is_before_its_break(self, times: FloatArray) -> BoolArray:
        return times < (-np.inf if self.variance_break is None else self.variance_break)
