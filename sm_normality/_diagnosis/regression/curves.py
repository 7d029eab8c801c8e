"""
The term that a regression lacks: a regressor's square, square and cube, log, root or reciprocal.

Each term is made orthogonal to the design, so that one product gives the share R^2 of the residuals
that each explains (Frisch and Waugh, 1933). The best has the least d log(1 - R^2) + k log n, with d
the residual degrees of freedom and k its columns. The choice among m regressors costs 2 log m more;
one regressor's terms are too much alike to count apart.

A log, root or reciprocal that can take its regressor's place adds no column, and is preferred if it
is nearly as good (Box and Tidwell, 1962). A cube needs strong evidence over a square, and a spline
over them all.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._inputs.origin import Design
from ..._models.error_models import STRONG
from ..._nulls.simulation import Step
from ..._typing import FloatArray
from ..plain import allowed_loss, is_transformed
from .regressors import Regressors
from .splines import best_spline, between_bins
from .terms import Constant, PlainPower, Polynomial, ScoredTerm, Term
from .trial import LEAST_FREE, Trial, new_directions
from .variables import Variable

# Least squares loses a constant beside a column larger than this, and cannot tell a variable
# from its square if its mean is so many deviations from zero.
_LARGEST_TERM, _FAR_FROM_ZERO = 1e8, 10
# A term that all but fits one far row is a dummy for it, and no evidence of a curve.
_NEARLY_ALL = 0.99
# A cubic is hard to read, and a spline harder, so one column is preferred with this share of their
# gain. What it leaves is then the lesser part, for the next diagnosis to judge.
_SHARE_OF_A_CUBIC, _SHARE_OF_A_SPLINE = 0.75, 0.5
# The terms of each regressor take the memory of five columns of the design.
_MOST_SEARCHED = 30
_LOG, _ROOT, _RECIPROCAL = 0.0, 0.5, -1.0


def first_term(fit: Regressors, trial: Trial) -> ScoredTerm | None:
    """The plainest of those that are nearly the best, with a spline among them."""
    simple = best_term(fit, trial, likely_terms(fit, trial))
    if simple is None or (spline := best_spline(fit, trial)) is None:
        return simple
    is_clear = spline.evidence > max(simple.evidence, 0) + STRONG
    is_plain = simple.term.width == 1 and simple.gain > _SHARE_OF_A_SPLINE * spline.gain
    return spline if is_clear and not is_plain else simple


def best_term(fit: Regressors, trial: Trial, terms: list[Term]) -> ScoredTerm | None:
    """The plainest of these that is nearly the best; None if the trial has them all."""
    scored = CurveSearch(trial, terms).scored()
    return _plainest(scored, fit, trial) if scored else None


def terms_of(fit: Regressors) -> list[Term]:
    """The terms that may be added."""
    fitted = None if fit.has_constant else fit.fitted_values
    terms: list[Term] = [] if fitted is None else [Constant(Variable(fitted))]
    for variable in fit.variables:
        values = variable.values
        is_far = fit.has_constant and abs(values.mean()) > _FAR_FROM_ZERO * values.std()
        centre = variable.centre if is_far else 0.0
        size = np.abs(values - centre).max()
        for degrees in ((2,), (2, 3)):
            is_usable = 1 / _LARGEST_TERM < size ** degrees[-1] < _LARGEST_TERM
            unit = 1.0 if is_usable else 10 ** math.floor(math.log10(size))
            terms.append(Polynomial(variable, degrees, centre, unit))
        if values.min() >= 0 and not is_far and not is_transformed(variable.name):
            powers = (_LOG, _ROOT, _RECIPROCAL) if variable.is_positive else (_ROOT,)
            terms += [PlainPower(variable, power) for power in powers]
    return terms


def likely_terms(fit: Regressors, trial: Trial) -> list[Term]:
    """The same; but of many regressors, only those whose bins explain most of the residuals."""
    terms = terms_of(fit)
    if len(fit.variables) <= _MOST_SEARCHED:
        return terms
    ranked = sorted(fit.variables, key=lambda each: -between_bins(each, trial.residuals))
    unlikely = {variable.column for variable in ranked[_MOST_SEARCHED:]}
    return [term for term in terms if term.variable.column not in unlikely]


def log_terms(fit: Regressors) -> list[PlainPower]:
    return [term for term in terms_of(fit) if isinstance(term, PlainPower) and term.power == _LOG]


def with_terms_in_place(plain: list[PlainPower], trial: Trial, fit: Regressors) -> Trial:
    """The trial with these terms, and without their variables."""
    assert fit.regression is not None
    # In the coordinates of the trial's own basis, which spares a decomposition of the design.
    coordinates = trial.regressors.T @ fit.regression.regressors_at(fit.rows)
    columns = [term.variable.column for term in plain if term.variable.column is not None]
    others = trial.regressors @ Design(np.delete(coordinates, columns, axis=1)).basis()
    terms = *(trial.terms or ()), *(replace(term, can_replace=True) for term in plain)
    return replace(trial, regressors=others, terms=terms, like=None)


def _is_a_dummy(block: FloatArray, free: FloatArray) -> bool:
    """Whether these directions take nearly all that is `free` of some row's residual."""
    return bool((((block**2).sum(axis=1) > _NEARLY_ALL * free) & (free > LEAST_FREE)).any())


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
            if isinstance(term, Polynomial) and block.shape[1] == 1 < term.width and not has_square:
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
        variables = {term.variable.column for term in self.terms}
        self._penalties = widths * math.log(nobs) + 2 * math.log(len(variables) or 1)
        self._handicaps = STRONG * (widths - 1)

    def _gains(self, along: FloatArray, residuals: FloatArray) -> FloatArray:
        explained = along**2 @ self._members / (residuals**2).sum(axis=1, keepdims=True)
        return self.trial.fall_in_deviance(1 - explained)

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


def _plainest(scored: list[ScoredTerm], fit: Regressors, trial: Trial) -> ScoredTerm:
    """A missing constant; or for the best one's variable, the plainest that is nearly as good."""
    best = scored[0]
    # Any curve can imitate a missing constant.
    constants = (s for s in scored if isinstance(s.term, Constant) and s.evidence > STRONG)
    if constant := next(constants, None):
        return constant
    own = [s for s in scored if s.term.variable is best.term.variable]
    if in_place := _in_place(own, fit, trial):
        return in_place
    # Beside the variable itself, its square is the usual term, and a root or a reciprocal is not.
    usual = [s for s in own if not isinstance(s.term, PlainPower) or s.term.power == _LOG] or own
    squares = (s for s in usual if isinstance(s.term, Polynomial) and s.term.degrees == (2,))
    best = usual[0]
    return next((s for s in squares if best.gain - s.gain <= _may_lose(best)), best)


def _may_lose(best: ScoredTerm) -> float:
    """The deviance that a plainer term may lose to this one."""
    of_a_cubic = (1 - _SHARE_OF_A_CUBIC) * best.gain if best.term.width > 1 else 0
    return max(float(allowed_loss(best.gain)), of_a_cubic)


def _in_place(own: list[ScoredTerm], fit: Regressors, trial: Trial) -> ScoredTerm | None:
    """Of one variable's terms, best first: a plain power that can take its place, the log first."""
    best = own[0]
    saved = best.term.width * math.log(len(fit.rows))  # What BIC charges for the columns.
    chosen, least = None, saved + _may_lose(best)
    for term, gain, penalty in own:
        if not isinstance(term, PlainPower) or gain <= STRONG:
            continue
        lost = best.gain - gain + _gain_of_its_line(fit, trial, term)
        in_place = ScoredTerm(replace(term, can_replace=True), gain, penalty)
        if term.power == _LOG and lost <= saved + _may_lose(best):
            return in_place
        if lost <= least:
            chosen, least = in_place, lost
    return chosen


def _gain_of_its_line(fit: Regressors, trial: Trial, term: PlainPower) -> float:
    """The deviance that a trial with this term would lose without its variable."""
    both, alone = trial.with_term(term), with_terms_in_place([term], trial, fit)
    left = np.sum(both.residuals**2) / max(np.sum(alone.residuals**2), np.finfo(float).tiny)
    return float(trial.fall_in_deviance(left))


@dataclass(frozen=True, eq=False)
class CurveRemoved(Step):
    """Takes residuals of errors plus the data's `curve`, with the term that a search finds."""

    search: CurveSearch
    curve: FloatArray

    def apply(self, paths: FloatArray) -> FloatArray:
        residuals = self.search.trial.projection.apply(paths) + self.curve
        return residuals - self.search.curves(residuals)
