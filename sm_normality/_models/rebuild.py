"""
A user's fit, to be built again with some changes, as code.

A cause says what to change, and the model's family says how. So neither knows of the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._code.data import SEASON, rows_of_fit
from .._code.expressions import LEN, Code, NoCode
from .._code.rows import RowPicker
from .._inputs.timeline import Timeline
from .._typing import FloatArray, IntArray
from .._warnings import own_warnings


@dataclass(frozen=True)
class DiagnosedRows:
    """The residuals in which the changes were found. A change counts its rows among these."""

    # The place of each among the model's residuals.
    places: IntArray
    timeline: Timeline
    z: FloatArray


class Rebuild:
    """
    Each change that is made adds its words to `actions`.

    A change that a family cannot write raises `NoCode`, as all do by default. One that its other
    changes allow for, or that means nothing to it, is passed over.
    """

    # Whether it can have regressors, and whether its errors can have other laws and variances.
    takes_regressors, models_errors = False, False
    can_leave_out = False

    def __init__(self, diagnosed: DiagnosedRows) -> None:
        self.diagnosed = diagnosed
        self.actions: list[str] = []
        # Sentences on what else had to change.
        self.remarks: list[str] = []
        self.has_dummies = False
        self.left_out: Sequence[int] = ()
        # What its code calls the user's data, and where a fit has those.
        self._names: dict[str, Code] = {}

    def named(self, name: str, data: Code) -> Code:
        """The user's data under a short name, which `setup` defines."""
        self._names[name] = data
        return Code(name, data.run)

    @property
    def setup(self) -> str:
        """The line to go above its code; empty if that needs none."""
        sources = ", ".join(data.text for data in self._names.values())
        return f"{', '.join(self._names)} = {sources}" if sources else ""

    @property
    def rows(self) -> RowPicker:
        """Writes the code that picks or dates the model's rows, for a regressor."""
        raise NoCode

    @property
    def only_adds(self) -> bool:
        """Whether its changes only add parameters to an optimised fit of the same data."""
        return False

    @property
    def changes_units(self) -> bool:
        """Whether the new fit rescales data that the user's did not."""
        return False

    def code(self) -> Code:
        """The new fit."""
        raise NotImplementedError

    def keep_standard_errors(self) -> None:
        """Once it is changed: take a plainer covariance if the user's would then fail."""

    def add_regressors(self, action: str, columns: dict[str, Code]) -> None:
        """Add these, each with a value for every row of the response."""
        raise NoCode

    def add_dummies(self, rows: Sequence[int]) -> None:
        """Give each of these rows its own mean."""
        raise NoCode

    def add_interventions(self, rows: Sequence[int], steps: Sequence[int]) -> None:
        """The same, where the series follows those among the `steps`."""
        self.add_dummies(rows)

    def leave_out(self, rows: Sequence[int]) -> None:
        """Fit the model without these rows, if it `can_leave_out`."""
        if not self.can_leave_out:
            raise NoCode
        self.left_out = rows
        self.actions.append(f"leave out {self.diagnosed.timeline.some_places(rows)}")

    @property
    def sets_rows_aside(self) -> bool:
        return self.has_dummies or bool(self.left_out)

    def shift_level(self, row: int) -> None:
        """Let the mean change at this row."""
        raise NoCode

    def add_trend(self, degree: int) -> None:
        """Let the mean be a polynomial in time."""
        raise NoCode

    def add_season(self, period: int) -> None:
        """Give each place in a cycle its own mean."""
        raise NoCode

    def break_variance(self, row: int, ratio: float) -> None:
        """Let the standard deviation change by this ratio at this row."""
        raise NoCode

    def cluster_variance(self, volatility: FloatArray) -> None:
        """Let the variance follow recent shocks, as this volatility of the residuals does."""
        raise NoCode

    def choose_errors(self, laws: Sequence[str]) -> None:
        """If it `models_errors`, give them the likeliest of these laws, or of all."""

    def transform_response(self, power: float) -> None:
        """Model this power of the response, or its log for 0."""
        raise NoCode

    def for_arch(self) -> tuple[Code, dict[str, Any], str]:
        """For arch: the series to model, the options of its mean, and the words for that."""
        raise NoCode

    def _place(self, row: int) -> str:
        return self.diagnosed.timeline.moment(row)


class RegressorRebuild(Rebuild):
    """Of a fit of statsmodels, whose mean is changed by added `columns`."""

    takes_regressors = True

    def __init__(
        self, diagnosed: DiagnosedRows, name: str, data: Code, cov_type: str, held_back: int = 0
    ) -> None:
        super().__init__(diagnosed)
        self.cov_type = cov_type
        # Its response, or the frame of its formula.
        self.given = self.named(name, data)
        self._rows = rows_of_fit(self.given, diagnosed.places + held_back, diagnosed.timeline)
        self.columns: dict[str, Code] = {}

    @property
    def rows(self) -> RowPicker:
        return self._rows

    def keep_standard_errors(self) -> None:
        kind = self.cov_type.lower()
        # HC2 and HC3 divide by 1 - h, and a dummy's row has the leverage h = 1. A jackknife leaves
        # out each cluster, which can empty a regressor.
        is_jackknife = kind.startswith("cluster-")
        may_fail = is_jackknife or (kind in ("hc2", "hc3") and self.has_dummies)
        if may_fail and not _gives_standard_errors(self.code()):
            plainer, words = ("cluster", "plain clustered") if is_jackknife else ("HC1", "HC1")
            self.remarks.append(f"It has {words} errors, as {self.cov_type!r} then fails.")
            self.cov_type = plainer

    def add_regressors(self, action: str, columns: dict[str, Code]) -> None:
        self.actions.append(action)
        self.columns |= columns

    def add_dummies(self, rows: Sequence[int]) -> None:
        action = f"add {describe_dummies(rows, self.diagnosed.timeline)}"
        self.add_regressors(action, self.rows.dummies(rows))
        self.has_dummies = True

    def shift_level(self, row: int) -> None:
        action = f"add a regressor that is 1 from {self._place(row)} on"
        self.add_regressors(action, self._step(row))

    def _step(self, row: int) -> dict[str, Code]:
        return {"after_break": 1.0 * self.rows.since(row)}

    def add_trend(self, degree: int) -> None:
        self._add_powers_of_time(1, degree)

    def _add_powers_of_time(self, lowest: int, degree: int) -> None:
        share = self.rows.time() / LEN(self.rows.data)
        line = {"trend": share} if lowest == 1 else {}
        powers = {f"trend_{power}": share**power for power in range(max(lowest, 2), degree + 1)}
        self.add_regressors(f"add a trend of degree {degree}", line | powers)

    def add_season(self, period: int) -> None:
        action = f"add seasonal dummies of period {period}"
        self.add_regressors(action, {SEASON: self.rows.cycle(period)})


def _gives_standard_errors(fit: Code) -> bool:
    try:
        with own_warnings("ignore"), np.errstate(all="ignore"):
            return bool(np.isfinite(fit.run().bse).all())
    except (ValueError, np.linalg.LinAlgError):
        return False


def describe_dummies(rows: Sequence[int], timeline: Timeline) -> str:
    return f"a dummy for {'each of ' if len(rows) > 1 else ''}{timeline.places(rows)}"
