"""A likelihood's linear indices at new rows, with the offsets and the weights of those."""

from __future__ import annotations

import numpy as np

from ...._claims.glm import BinomialFamily, Generalised
from ...._claims.laws import Law
from ...._claims.likelihood import Likelihood
from ...._typing import BoolArray, FloatArray
from ...prediction.least_squares import LinearFit
from ...prediction.new_rows import NewRows
from ...prediction.request import PredictionRequest
from .trial import LikelihoodTrial

# The designs of a likelihood's other indices, by statsmodels' names.
_OTHER_DESIGNS = "exog_infl", "exog_precision"
# The same columns at the fit's rows and at the new ones.
Designs = tuple[FloatArray, FloatArray]


class NewIndices:
    """
    A trial keeps only its fitted indices, so each is regressed on its design in the kept rows.

    What that leaves of the mean's index in an outlier's row is one of the `shifts`.
    """

    def __init__(
        self,
        trial: LikelihoodTrial,
        designs: Designs,
        new: NewRows,
        weights: FloatArray,
        is_kept: BoolArray,
    ) -> None:
        likelihood, self._place = trial.likelihood, trial.likelihood.mean_places[-1]
        own_offsets, offsets = _offsets(trial, new, weights)
        self._values = [index.fitted for index in likelihood.indices]
        for place, index in enumerate(likelihood.indices):
            if place in likelihood.mean_places:
                found, left = _carried_over(index.fitted - own_offsets, designs, is_kept)
                self._values[place], self.shifts = found + offsets, left[~is_kept]
            elif index.design is not None:
                wider = _with_other_designs(trial, designs, new)
                self._values[place] = _carried_over(index.fitted, wider, is_kept)[0]
        self.of_mean = self._values[self._place]
        own, rows = map(_with_a_constant, designs) if likelihood.has_thresholds else designs
        working = LinearFit(own, trial.working.sqrt_weights * is_kept)
        self.standard_errors = np.sqrt(working.variances(rows))

    def law(self, likelihood: Likelihood, of_mean: FloatArray) -> Law:
        """With this index for the mean."""
        values = list(self._values)
        values[self._place] = of_mean
        return likelihood.law_at(*values)


def _carried_over(
    index: FloatArray, designs: Designs, is_kept: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """An index at the new rows; and what its design leaves of it at the fit's."""
    own, rows = designs
    coefficients = LinearFit(own, is_kept.astype(float)).coefficients(index)
    return rows @ coefficients, index - own @ coefficients


def _with_a_constant(design: FloatArray) -> FloatArray:
    return np.column_stack([design, np.ones(len(design))])


def _with_other_designs(trial: LikelihoodTrial, designs: Designs, new: NewRows) -> Designs:
    """Those of its zeros or its precision need not be given if they are linear in the mean's."""
    fit, (own, rows) = trial.data.specification, map(_with_a_constant, designs)
    assert fit is not None
    for name in fit.row_options.keys() & set(_OTHER_DESIGNS):
        columns = fit.row_options[name]
        found = new.linear_in_design(columns) if new.given(name) is None else None
        own = np.column_stack([own, columns[trial.data.rows]])
        rows = np.column_stack([rows, new.numbers(name, columns) if found is None else found])
    return own, rows


def new_weights(
    base: LikelihoodTrial, new: NewRows, request: PredictionRequest
) -> tuple[FloatArray, FloatArray]:
    """Those of the new rows' laws; and what each total is divided by, for the response's units."""
    own, fit, ones = base.likelihood, base.data.specification, np.ones(len(new))
    assert fit is not None
    name = "trials" if fit.has_two_responses else "weights"
    is_glm = isinstance(own, Generalised)
    request.check_has_only(*fit.row_options, *([name] if is_glm else []))
    if not isinstance(own, Generalised):
        return ones, ones
    by_row = np.ones(len(fit.endog))
    by_row[base.data.rows] = own.weights
    weights = new.numbers(name, by_row, is_positive=True)
    if isinstance(own.family, BinomialFamily) and (weights % 1).any():
        raise ValueError(f"{name}= are a binomial's trials, and so must be whole numbers.")
    return weights, weights if own.family.is_of_totals and name == "weights" else ones


def _offsets(
    trial: LikelihoodTrial, new: NewRows, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Of the fit's rows and of the new ones. A law of counts has a GLM's weights among them."""
    data, fit = trial.data, trial.data.specification
    assert fit is not None
    own, offsets = np.broadcast_to(fit.offset, len(fit.endog))[data.rows], np.zeros(len(new))
    if (given := new.numbers("offset", fit.row_options.get("offset"))) is not None:
        offsets = offsets + given
    if (logs := fit.row_options.get("exposure")) is not None:
        offsets = offsets + np.log(new.numbers("exposure", np.exp(logs), is_positive=True))
    if "var_weights" in fit.row_options and not hasattr(trial.likelihood, "weights"):
        return own + np.log(fit.row_options["var_weights"][data.rows]), offsets + np.log(weights)
    return own, offsets
