"""
Curvature in a regressor: its square, its square and cube, or its log, as added terms.

Each term is made orthogonal to the design, so that one product gives the share R^2 of the residuals
that each explains (Frisch and Waugh, 1933). The best has the least d log(1 - R^2) + k log n, with d
the residual degrees of freedom and k its columns. The choice among m terms costs 2 log m more.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._code.expressions import NP, Code
from ..._graphics.views import Marks
from ..._models.families.regression.rebuild import RegressionRebuild
from ..._nulls.simulation import Step
from ..._typing import FloatArray, IntArray
from ..fit_cause import FitCause, FitFinding, Improvement
from ..regression.fit import DiagnosedFit
from ..regression.trial import Term, Trial, new_directions
from ..regression.variables import Variable, smooth_in

# Least squares loses a constant beside a column larger than this, and cannot tell a variable
# from its square if its mean is so many deviations from zero.
_LARGEST_TERM, _FAR_FROM_ZERO = 1e8, 10
# A term that all but fits one far row is a dummy for it, and no evidence of a curve. Rows with
# less variance than the second were fitted exactly before.
_NEARLY_ALL, _EXACT = 0.99, 1e-6
# The degrees of a term -> what the verdict and the next step call it.
_WORDS = {
    (2,): ("its square makes", "the square"),
    (2, 3): ("its square and cube make", "the square and the cube"),
    (): ("its log makes", "the log"),
}
_COLUMN_NAMES = {2: "squared", 3: "cubed"}


class Nonlinearity(FitCause):
    name = words = "nonlinearity"
    is_in_mean = True
    part, turn = "term", 0

    def obstacle(self, fit: DiagnosedFit) -> str | None:
        if reason := super().obstacle(fit):
            return reason
        return None if fit.variables else "No regressor has more than two values"

    def improve(self, fit: DiagnosedFit, trial: Trial) -> Improvement | None:
        curves = CurveSearch(trial, _terms_of(fit))
        return curves.best() if curves.terms else None

    def repeat(self, fit: DiagnosedFit, trial: Trial, steps: list[Step]) -> list[Step]:
        """In place of the projection, which has the data's term in it."""
        straight = replace(trial, term=None, like=None)
        curves = CurveSearch(straight, _terms_of(fit))
        return [CurveRemoved(curves, straight.residuals - trial.residuals)]

    def picture(self, found: FitFinding, fit: DiagnosedFit) -> tuple[Variable, Marks]:
        term = found.trial.term
        assert term is not None
        curve = smooth_in(fit.scale * fit.base.residuals, term.variable.values, term.columns)
        return term.variable, Marks(centre=(curve, "Fitted curve"))

    def mend_regression(self, found: FitFinding, rebuild: RegressionRebuild) -> None:
        term = found.trial.term
        assert term is not None and term.variable.column is not None

        def terms_in(variable: Code) -> dict[str, Code]:
            base = variable.less(term.centre)
            base = base if term.unit == 1 else base / term.unit
            powers = {_COLUMN_NAMES[degree]: base**degree for degree in term.degrees}
            return powers or {"log": NP.log(variable)}

        action = f"add {_WORDS[term.degrees][1]} of {term.variable}"
        rebuild.add_terms(action, term.variable.column, terms_in)


def _terms_of(fit: DiagnosedFit) -> list[Term]:
    """The terms that may be added."""
    terms = []
    for variable in fit.variables:
        values = variable.values
        is_far = fit.has_constant and abs(values.mean()) > _FAR_FROM_ZERO * values.std()
        centre = variable.centre if is_far else 0.0
        size = np.abs(values - centre).max()
        for degrees in ((2,), (2, 3)):
            is_usable = 1 / _LARGEST_TERM < size ** degrees[-1] < _LARGEST_TERM
            unit = 1.0 if is_usable else 10 ** math.floor(math.log10(size))
            terms.append(Term(variable, degrees, centre, unit))
        if variable.is_positive and not is_far:
            terms.append(Term(variable, ()))
    return terms


def _is_a_dummy(block: FloatArray, free: FloatArray) -> bool:
    """Whether these directions take nearly all that is `free` of some row's residual."""
    return bool((((block**2).sum(axis=1) > _NEARLY_ALL * free) & (free > _EXACT)).any())


class CurveSearch:
    """The search over the terms that a trial does not have."""

    def __init__(self, trial: Trial, terms: list[Term]) -> None:
        self.trial, sqrt_weights = trial, trial.sqrt_weights[:, None]
        free, nobs = 1 - trial.projection.leverages(), len(sqrt_weights)
        self.terms, count = list[Term](), 0
        directions = np.empty((sum(term.width for term in terms), nobs))
        for term in terms:
            block = new_directions(trial.projection, term.columns * sqrt_weights)
            if block.shape[1] == term.width and not _is_a_dummy(block, free):
                self.terms.append(term)
                directions[count : count + term.width] = block.T
                count += term.width
        self._directions = directions[:count].T
        widths = np.array([term.width for term in self.terms], int)
        self._members = np.eye(len(widths)).repeat(widths, axis=0)
        self._penalties = widths * math.log(nobs) + 2 * math.log(len(widths) or 1)

    def search(self, residuals: FloatArray) -> tuple[IntArray, FloatArray]:
        """For each row, the best term and the part that it explains."""
        along = residuals @ self._directions
        left = 1 - along**2 @ self._members / (residuals**2).sum(axis=1, keepdims=True)
        deviances = self.trial.degrees_of_freedom * np.log(np.maximum(left, 1e-300))
        choices = (deviances + self._penalties).argmin(axis=1)
        return choices, (along * self._members.T[choices]) @ self._directions.T

    def best(self) -> Improvement:
        """Its size is the share of the residuals' variance that it explains."""
        residuals = self.trial.residuals
        (choice,), (curve,) = self.search(residuals[None])
        term, share = self.terms[choice], float(curve @ curve / (residuals @ residuals))
        amount = "over 99%" if share > 0.99 else f"{share:.0%}"
        text = (
            f"The mean curves in {term.variable}: {_WORDS[term.degrees][0]} up {amount} of the "
            "residuals' variance"
        )
        return Improvement(
            replace(self.trial, term=term, like=None), self._penalties[choice], text, share
        )


@dataclass(frozen=True, eq=False)
class CurveRemoved(Step):
    """Takes residuals of errors plus the data's `curve`, with the term that a search finds."""

    curves: CurveSearch
    curve: FloatArray

    def apply(self, paths: FloatArray) -> FloatArray:
        residuals = self.curves.trial.projection.apply(paths) + self.curve
        return residuals - self.curves.search(residuals)[1]
