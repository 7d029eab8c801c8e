"""Curvature in a regressor: its square, its square and cube, or its log, as added terms."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._nulls.simulation import Step
from ..._typing import FloatArray, IntArray
from .trial import Term, Trial, new_directions
from .variables import Variable

# Least squares loses a constant beside a column larger than this, and cannot tell a variable
# from its square if its mean is so many deviations from zero.
_LARGEST_TERM, _FAR_FROM_ZERO = 1e8, 10
# A term that all but fits one far row is a dummy for it, and no evidence of a curve. Rows with
# less variance than the second were fitted exactly before.
_NEARLY_ALL, _EXACT = 0.99, 1e-6
_WORDS = {(2,): "its square makes", (2, 3): "its square and cube make", (): "its log makes"}


def terms_of(variables: list[Variable], has_constant: bool) -> list[Term]:
    """Those that may be added."""
    terms = []
    for variable in variables:
        values = variable.values
        is_far = has_constant and abs(values.mean()) > _FAR_FROM_ZERO * values.std()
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
        blocks = [
            (term, new_directions(trial.projection, term.columns * sqrt_weights)) for term in terms
        ]
        free = 1 - (trial.projection.basis**2).sum(axis=1)
        blocks = [
            (term, block)
            for term, block in blocks
            if block.shape[1] == term.width and not _is_a_dummy(block, free)
        ]
        self.terms, nobs = [term for term, _ in blocks], len(sqrt_weights)
        self._directions = np.hstack([np.empty((nobs, 0)), *(block for _, block in blocks)])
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

    def repair(self) -> tuple[Trial, float, str, float]:
        """The trial with the best term, its cost, a sentence, and the share that it explains."""
        residuals = self.trial.residuals
        (choice,), (curve,) = self.search(residuals[None])
        term, share = self.terms[choice], float(curve @ curve / (residuals @ residuals))
        amount = "over 99%" if share > 0.99 else f"{share:.0%}"
        text = (
            f"The mean curves in {term.variable}: {_WORDS[term.degrees]} up {amount} of the "
            "residuals' variance"
        )
        return replace(self.trial, term=term, like=None), self._penalties[choice], text, share


@dataclass(frozen=True, eq=False)
class Straightened(Step):
    """Takes residuals of errors plus the data's `curve`, with the term that a search finds."""

    curves: CurveSearch
    curve: FloatArray

    def apply(self, paths: FloatArray) -> FloatArray:
        residuals = self.curves.trial.projection.apply(paths) + self.curve
        return residuals - self.curves.search(residuals)[1]
