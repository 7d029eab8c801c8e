"""What a cause of non-normality is asked, and what its search finds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from .._code.expressions import Code, NoCode
from .._graphics.views import Marks
from .._models.error_models import STRONG
from .._models.rebuild import Rebuild
from .._nulls.simulation import Step
from .._typing import FloatArray
from .baseline import Baseline, Setting
from .remedy import QUANTILES, MendedSeries, Remedy
from .shocks import Whitener

# BIC's penalty, in logs of n, for a parameter found by searching over dates.
SEARCHED = 2.5


@dataclass(frozen=True, eq=False)
class ScaledAndShifted(Step):
    """Gives clean replicates what was found in the data: a deviation and a mean for each row."""

    spread: FloatArray | float = 1.0
    centre: FloatArray | float = 0.0

    def apply(self, paths: FloatArray) -> FloatArray:
        return paths * self.spread + self.centre


@dataclass(frozen=True)
class Finding:
    """
    One candidate cause, as found in the values or in their shocks.

    `repair` does the whole search again on each replicate. `restore` puts what was found
    here into clean replicates first, so that they give it what the data gave it.
    """

    cause: Cause
    text: str
    size: float
    repaired: FloatArray
    # What the likelihood of the repaired values overstates: the penalty, less twice the log
    # Jacobian.
    cost: float
    repair: Step | None
    restore: Step | None = None
    # Whether `repaired` are the values, and not their shocks.
    on_values: bool = False
    # Its outliers, or the first row after its break.
    rows: tuple[int, ...] = ()
    # Those of its outliers that later values follow.
    steps: tuple[int, ...] = ()
    # To draw: a mean in standard units, or a deviation relative to the usual one.
    centre: FloatArray | None = field(default=None, repr=False)
    spread: FloatArray | None = field(default=None, repr=False)
    # For a verdict: a clause, if `text` would be too long; and one on what it does.
    gist: str = ""
    effect: str = ""
    # In a series: whether that effect matters, whatever it does to the shape.
    is_large: bool = False
    # Whether its repair is a log, a root or a reciprocal, which a reader can interpret.
    is_plain: bool = False
    # Whether a random walk could look just the same.
    may_be_a_walk: bool = False
    # Whether `repaired` lack nothing but an autoregression, so that a second cause can be sought.
    leaves_shocks: bool = True

    @property
    def is_a_small_break(self) -> bool:
        """Whether it is one in the variance that intervals can bear."""
        return self.cause.rescales and not self.is_large


Findings = tuple[Finding, ...]


class Cause:
    """
    One cause of non-normality: its search, its picture and its step.

    A search gives `Finding`s, each with its sentence, its cost, and the repair that its retest
    repeats. A cause defines one search at least. All else has a default.
    """

    # Its stable identifier, as in ``Diagnosis.cause``.
    name: str
    # As in "the evidence points to ...": and the same where rows have no dates, if that differs.
    words: str
    words_of_rows: ClassVar[str] = ""
    # What tables show for its name where rows have no dates, if that would be untrue.
    label_of_rows: ClassVar[str] = ""

    # Where it lies: in the order of the rows; in the mean; in a fit's variables; in the spread that
    # those give each row; or in the shape of the shocks alone.
    is_in_order: ClassVar[bool] = False
    is_in_mean: ClassVar[bool] = False
    is_in_fit: ClassVar[bool] = False
    is_in_spread: ClassVar[bool] = False
    is_shape: ClassVar[bool] = False
    # Causes that it is too like to be reported beside.
    imitates: ClassVar[tuple[str, ...]] = ()

    # The evidence that it needs to be named. As a second cause it needs strong evidence at least.
    least_evidence: float = STRONG
    # With less evidence for each row, it is real but too slight for a regression to be changed.
    least_gain: ClassVar[float] = 0.0

    # What its repair does or needs.
    sets_rows_aside: ClassVar[bool] = False
    rescales: ClassVar[bool] = False
    transforms: ClassVar[bool] = False
    needs_regressors: ClassVar[bool] = False
    needs_garch: ClassVar[bool] = False
    # The laws of the errors that allow for it, by arch's names.
    laws: ClassVar[tuple[str, ...]] = ()

    @property
    def is_in_errors(self) -> bool:
        """Whether a model of the errors, with a law and a GARCH variance, can allow for it."""
        return self.is_shape or self.needs_garch or self.sets_rows_aside

    def described(self, setting: Setting) -> str:
        """In words that are true of these rows."""
        return self.words if setting.is_dated else self.words_of_rows or self.words

    def applies_to(self, baseline: Baseline) -> bool:
        """Whether it has a meaning here, and so a row among the candidates."""
        return True

    def in_values(self, baseline: Baseline) -> list[Finding]:
        """Its forms in the values; the autoregression is fitted again after each repair."""
        return []

    def in_shocks(self, shocks: FloatArray, setting: Setting) -> list[Finding]:
        """Its forms in the shocks of an autoregression, after any other cause's repair."""
        return []

    def why_not(self, baseline: Baseline) -> str:
        """Why its search found nothing."""
        return "Could not be looked for"

    def mark(self, found: Finding, marks: Marks, baseline: Baseline) -> Marks:
        """The `marks` on the plot of the series, with its own."""
        setting = baseline.setting
        breaks = [(row, f"Break at {setting.moment(row)}") for row in found.rows]
        marks = replace(marks, breaks=[*marks.breaks, *breaks])
        if found.centre is not None:
            marks = replace(
                marks, centre=(setting.mean + setting.scale * found.centre, "Fitted mean")
            )
        if found.spread is not None:
            middle = marks.centre[0] if marks.centre else np.full(len(baseline.z), setting.mean)
            band = two_deviations(baseline.sample.values - middle, found.spread, middle)
            marks = replace(marks, spread=band)
        return marks

    def mend_series(
        self, found: Finding, y: Code, baseline: Baseline, whitener: Whitener
    ) -> MendedSeries:
        """The series `y` after its repair; `whitener` is the autoregression that this leaves."""
        raise NoCode

    def mend_groups(self, found: Finding, baseline: Baseline) -> Remedy:
        """For raw values in groups, called y and groups."""
        raise NoCode

    def mend_model(self, found: Finding, rebuild: Rebuild) -> None:
        """Make its change to a model."""
        raise NoCode

    def does_harm(self, found: Finding, baseline: Baseline) -> bool:
        """Whether its change would make this regression's inference worse."""
        return False

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        """In words, where no code can be written."""
        return Remedy(f"allow for {self.described(baseline.setting)}, and test again")


class ShapeCause(Cause):
    """One in the shape of the shocks."""

    is_shape = True
    # That of a t with about 4 degrees of freedom, for which least squares loses 30% in efficiency.
    least_gain = 0.2

    def mend_model(self, found: Finding, rebuild: Rebuild) -> None:
        """Its `laws` are given to the errors, once every other change is made."""

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        return Remedy(QUANTILES)


def two_deviations(
    residuals: FloatArray, spread: FloatArray, middle: FloatArray | float = 0.0
) -> tuple[FloatArray, FloatArray, str]:
    """The band about a `middle` for residuals whose deviations are in proportion to `spread`."""
    half = 2 * spread * residuals.std() / np.sqrt(np.mean(spread**2))
    return middle - half, middle + half, "Two standard deviations"
