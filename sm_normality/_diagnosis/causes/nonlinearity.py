"""
Curvature in a regressor: its square, its square and cube, or its log, as added terms.

Each term is made orthogonal to the design, so that one product gives the share R^2 of the residuals
that each explains (Frisch and Waugh, 1933). The best has the least d log(1 - R^2) + k log n, with d
the residual degrees of freedom and k its columns. The choice among m terms costs 2 log m more.

A log that can take its regressor's place adds no column, and is preferred if it is nearly as good.
A cube needs strong evidence over a square. Other regressors then get a term each, while that is
both clear and worth having, so that one step mends them all.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._code.expressions import NP, Code
from ..._graphics.views import Marks
from ..._inputs.origin import Design
from ..._models.error_models import STRONG
from ..._models.families.regression.rebuild import RegressionRebuild
from ..._notes import list_words
from ..._nulls.simulation import Step
from ..._typing import FloatArray
from ..fit_cause import FitCause, FitFinding, Improvement
from ..plain import allowed_loss, is_transformed
from ..regression.fit import DiagnosedFit
from ..regression.trial import Term, Trial, new_directions
from ..regression.variables import Variable, smooth_in
from ..words import as_sentence, share_of

# Least squares loses a constant beside a column larger than this, and cannot tell a variable
# from its square if its mean is so many deviations from zero.
_LARGEST_TERM, _FAR_FROM_ZERO = 1e8, 10
# A term that all but fits one far row is a dummy for it, and no evidence of a curve. Rows with
# less variance than the second were fitted exactly before.
_NEARLY_ALL, _EXACT = 0.99, 1e-6
_MOST_CURVES = 3
# The degrees of a term -> what it is called.
_WORDS = {(2,): "square", (2, 3): "square and cube", (3,): "cube", (): "log"}
_CONSTANT = (0,)
_COLUMN_NAMES = {2: "squared", 3: "cubed"}


class Nonlinearity(FitCause):
    name = words = "nonlinearity"
    is_in_mean = True
    part, turn = "terms", 0
    # A curve that is under 5% of the residuals' variance changes few conclusions.
    least_gain = 0.05

    def obstacle(self, fit: DiagnosedFit) -> str | None:
        if reason := super().obstacle(fit):
            return reason
        return None if fit.variables else "No regressor is a plain number with over two values"

    def improve(self, fit: DiagnosedFit, trial: Trial) -> Improvement | None:
        curved, terms, cost = trial, _terms_of(fit), 0.0
        for _ in range(_MOST_CURVES):
            if not (scored := CurveSearch(curved, terms).scored()):
                break
            term, gain, penalty = _plainest(scored, fit, curved)
            is_clear = gain - penalty > max(STRONG, self.least_gain * len(fit.rows))
            if curved is trial or is_clear:
                curved = replace(curved, terms=(*(curved.terms or ()), term), like=None)
                terms, cost = [t for t in terms if t.variable is not term.variable], cost + penalty
            if not is_clear:
                break
        return None if curved is trial else describe_terms(trial, curved, cost)

    def repeat(self, fit: DiagnosedFit, trial: Trial, steps: list[Step]) -> list[Step]:
        """In place of the projection, which has the data's terms. The first is sought again."""
        assert trial.terms is not None
        straight = replace(trial, terms=trial.terms[1:], like=None)
        curves = CurveSearch(straight, _terms_of(fit))
        return [CurveRemoved(curves, straight.residuals - trial.residuals)]

    def picture(self, found: FitFinding, fit: DiagnosedFit) -> tuple[Variable, Marks]:
        assert found.trial.terms is not None
        term = found.trial.terms[0]
        if term.degrees == _CONSTANT:
            return Variable(fit.scale * fit.base.fitted), Marks()
        curve = smooth_in(fit.scale * fit.base.residuals, term.variable.values, term.columns)
        return term.variable, Marks(centre=(curve, "Fitted curve"))

    def mend_regression(self, found: FitFinding, rebuild: RegressionRebuild) -> None:
        for term in found.trial.terms or ():
            column = term.variable.column
            if column is None:
                rebuild.add_constant()
            elif not (term.can_replace and rebuild.replace_by_log(column)):
                action = f"add the {_WORDS[term.degrees]} of {term.variable}"
                rebuild.add_terms(action, column, partial(_as_code, term))


def _as_code(term: Term, variable: Code) -> dict[str, Code]:
    base = variable.less(term.centre)
    base = base if term.unit == 1 else base / term.unit
    powers = {_COLUMN_NAMES[degree]: base**degree for degree in term.degrees}
    return powers or {"log": NP.log(variable)}


def describe_terms(straight: Trial, curved: Trial, cost: float) -> Improvement:
    """Its size is the share of the residuals' variance that the terms explain."""
    terms = curved.terms or ()
    share = float(1 - np.sum(curved.residuals**2) / np.sum(straight.residuals**2))
    bent = [term for term in terms if term.degrees != _CONSTANT]
    faults = ["the model lacks a constant"] if len(bent) < len(terms) else []
    added = ["a constant"] if faults else []
    if bent:
        faults.append(f"the mean curves in {list_words([str(term.variable) for term in bent])}")
        added += [f"the {_WORDS[term.degrees]} of {term.variable}" for term in bent]
    gist, amount = ", and ".join(faults), f"{share_of(share)} of the residuals' variance"
    text = f"{as_sentence(gist)}: using {list_words(added)} explains {amount}"
    is_plain = not any(term.degrees for term in terms)
    return Improvement(
        curved, cost, text, share, gist, f"{'the curve' if bent else 'that'} is {amount}", is_plain
    )


def _terms_of(fit: DiagnosedFit) -> list[Term]:
    """The terms that may be added."""
    terms = [] if fit.has_constant else [Term(Variable(np.ones(len(fit.rows))), _CONSTANT)]
    for variable in fit.variables:
        values = variable.values
        is_far = fit.has_constant and abs(values.mean()) > _FAR_FROM_ZERO * values.std()
        centre = variable.centre if is_far else 0.0
        size = np.abs(values - centre).max()
        for degrees in ((2,), (2, 3)):
            is_usable = 1 / _LARGEST_TERM < size ** degrees[-1] < _LARGEST_TERM
            unit = 1.0 if is_usable else 10 ** math.floor(math.log10(size))
            terms.append(Term(variable, degrees, centre, unit))
        if variable.is_positive and not is_far and not is_transformed(variable.name):
            terms.append(Term(variable, ()))
    return terms


def log_terms(fit: DiagnosedFit) -> list[Term]:
    return [term for term in _terms_of(fit) if not term.degrees]


def with_logs_in_place(logs: list[Term], trial: Trial, fit: DiagnosedFit) -> Trial:
    """The trial with these terms, and without their variables."""
    assert fit.regression is not None
    # In the coordinates of the trial's own basis, which spares a decomposition of the design.
    coordinates = trial.regressors.T @ fit.regression.regressors_at(fit.rows)
    columns = [term.variable.column for term in logs if term.variable.column is not None]
    others = trial.regressors @ Design(np.delete(coordinates, columns, axis=1)).basis()
    terms = *(trial.terms or ()), *(replace(term, can_replace=True) for term in logs)
    return replace(trial, regressors=others, terms=terms, like=None)


def _is_a_dummy(block: FloatArray, free: FloatArray) -> bool:
    """Whether these directions take nearly all that is `free` of some row's residual."""
    return bool((((block**2).sum(axis=1) > _NEARLY_ALL * free) & (free > _EXACT)).any())


class ScoredTerm(NamedTuple):
    term: Term
    # The fall in the deviance, and what is charged for it.
    gain: float
    penalty: float


class CurveSearch:
    """The search over the terms that a trial does not have."""

    def __init__(self, trial: Trial, terms: list[Term]) -> None:
        self.trial, sqrt_weights = trial, trial.sqrt_weights[:, None]
        free, nobs = 1 - trial.projection.leverages(), len(sqrt_weights)
        # A direction for each term. That of a cube is what it adds to the square just before it.
        self.terms, directions = list[Term](), np.empty((len(terms), nobs))
        for term in terms:
            count = len(self.terms)
            block = new_directions(trial.projection, term.columns * sqrt_weights)
            has_square = bool(count) and self.terms[-1].variable is term.variable
            if term.width > 1 and block.shape[1] == 1 and not has_square:
                term = replace(term, degrees=(3,))  # The design has the square.
            if block.shape[1] < term.width or _is_a_dummy(block, free):
                continue
            if term.width > 1:
                if not has_square:
                    continue
                along = directions[count - 1] @ block
                block = block @ [[-along[1]], [along[0]]]
            self.terms.append(term)
            directions[count] = block[:, 0]
        widths = np.array([term.width for term in self.terms], int)
        self._directions = directions[: len(widths)].T
        # The directions that each term has, in its column.
        self._members = np.eye(len(widths)) + np.eye(len(widths), k=1) * (widths > 1)
        self._penalties = widths * math.log(nobs) + 2 * math.log(len(widths) or 1)
        self._handicaps = STRONG * (widths - 1)

    def _gains(self, along: FloatArray, residuals: FloatArray) -> FloatArray:
        left = 1 - along**2 @ self._members / (residuals**2).sum(axis=1, keepdims=True)
        return -self.trial.degrees_of_freedom * np.log(np.maximum(left, 1e-300))

    def curves(self, residuals: FloatArray) -> FloatArray:
        """For each row, the part that its best term explains."""
        along = residuals @ self._directions
        choices = (self._gains(along, residuals) - self._penalties - self._handicaps).argmax(axis=1)
        return (along * self._members.T[choices]) @ self._directions.T

    def scored(self) -> list[ScoredTerm]:
        """Each term in the data, best first."""
        residuals = self.trial.residuals[None]
        (gains,) = self._gains(residuals @ self._directions, residuals)
        order = np.argsort(self._penalties + self._handicaps - gains, kind="stable")
        return [ScoredTerm(self.terms[i], gains[i], self._penalties[i]) for i in order]


def _plainest(scored: list[ScoredTerm], fit: DiagnosedFit, trial: Trial) -> ScoredTerm:
    """A missing constant; or of the best one's variable, its log or square if nearly as good."""
    best = scored[0]
    # Any curve can imitate a missing constant.
    if constant := next(
        (s for s in scored if s.term.degrees == _CONSTANT and s.gain - s.penalty > STRONG), None
    ):
        return constant
    own = [s for s in scored if s.term.variable is best.term.variable]
    logs = (s for s in own if not s.term.degrees)
    if (log := next(logs, None)) is None or log.gain <= STRONG:
        return best
    lost = best.gain - log.gain + _gain_of_its_line(fit, trial, log.term)
    saved = best.term.width * math.log(len(fit.rows))  # What BIC charges for the columns.
    is_as_good = lost <= saved + allowed_loss(best.gain)
    if is_as_good:
        return log._replace(term=replace(log.term, can_replace=True))
    # Beside the variable itself, its square is the usual term.
    squares = (s for s in own if s.term.degrees == (2,))
    return next((s for s in squares if best.gain - s.gain <= allowed_loss(best.gain)), best)


def _gain_of_its_line(fit: DiagnosedFit, trial: Trial, log: Term) -> float:
    """The deviance that a trial with a variable's log would lose without the variable itself."""
    both = replace(trial, terms=(*(trial.terms or ()), log), like=None)
    alone = with_logs_in_place([log], trial, fit)
    ratio = np.sum(alone.residuals**2) / max(np.sum(both.residuals**2), 1e-300)
    return trial.degrees_of_freedom * math.log(ratio)


@dataclass(frozen=True, eq=False)
class CurveRemoved(Step):
    """Takes residuals of errors plus the data's `curve`, with the term that a search finds."""

    search: CurveSearch
    curve: FloatArray

    def apply(self, paths: FloatArray) -> FloatArray:
        residuals = self.search.trial.projection.apply(paths) + self.curve
        return residuals - self.search.curves(residuals)
