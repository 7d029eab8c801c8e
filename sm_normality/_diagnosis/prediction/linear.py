"""A regression's terms and spread at new rows, and how far out those rows are."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ..._statistics.groups import externally_studentised
from ..._typing import BoolArray, FloatArray
from ..regression.terms import PlainPower, Term
from ..regression.trial import Spread
from ..regression.variables import CONTRAST_DIGITS, Groups, Variable
from .curves import centred_covariate, term_at
from .least_squares import LinearFit
from .new_rows import NewRows, describe_rows

# A new row is far out if a regressor is beyond its range by this share of it; or if the row has so
# many times the largest leverage, leaving aside rows that are fitted all but exactly.
_BEYOND_RANGE, _TIMES_THE_LEVERAGE, _EXACT = 0.5, 2.0, 0.99
NO_DATES = (
    "The new rows have no dates, so their quantiles lack the trend or the season that was found. "
    "Give them dates in their index, like those of the fit."
)
NO_SPREAD = (
    "The spread of the errors varies with something that the new rows lack, so the quantiles hold "
    "only on average. Pass it as a column, or as groups=."
)


def doubts_of_design(new: NewRows, own: FloatArray, names: Sequence[Hashable]) -> list[str]:
    """Of the rows that are missing, and of those that are far outside the fit's `own` design."""
    far = [] if new.are_own else far_row_doubts(new.design, new.frame.index, own, names)
    return [*new.doubts, *far]


def far_row_doubts(
    design: FloatArray, labels: pd.Index, own: FloatArray, names: Sequence[Hashable]
) -> list[str]:
    low, high = own.min(axis=0), own.max(axis=0)
    is_beyond = np.maximum(low - design, design - high) > _BEYOND_RANGE * (high - low)
    is_beyond &= ~np.isclose(design, low, atol=0)
    fit = LinearFit(own)
    leverages = fit.variances(own)
    largest = leverages[leverages < _EXACT].max(initial=0) or 1.0
    is_far = is_beyond.any(axis=1) | (fit.variances(design) > _TIMES_THE_LEVERAGE * largest)
    if not is_far.any():
        return []
    how = "in the combination of the regressors"
    if is_beyond.any():
        column = int(is_beyond.sum(axis=0).argmax())
        how = f"where {names[column]!r} ran from {low[column]:.4g} to {high[column]:.4g}"
    return [
        f"{describe_rows(labels[is_far])}: far outside the fitted rows, {how}. The quantiles "
        "assume that the model still holds there."
    ]


def mended_design(
    design: FloatArray, terms: Sequence[Term], more: FloatArray, may_replace: bool = False
) -> FloatArray:
    """Any rows of a design, with these terms added or in their variables' place, and `more`."""
    plain = (term for term in terms if may_replace and isinstance(term, PlainPower))
    replaced = [term.variable.column for term in plain if term.can_replace]
    added = [
        np.ones((len(design), 1)) if (x := t.variable.column) is None else term_at(t, design[:, x])
        for t in terms
    ]
    return np.hstack([np.delete(design, np.array(replaced, np.intp), axis=1), *added, more])


def deviations_at(
    spread: Spread, new: NewRows, own: FloatArray, fitted: FloatArray
) -> tuple[FloatArray, FloatArray] | None:
    """
    Each new row's relative deviation, and the degrees of freedom of its estimate.

    `own` is the design of the spread's rows, and `fitted` the fitted values of the new ones. None
    if the new rows lack what it depends on.
    """
    source = spread.source
    if isinstance(source, Groups):
        labels = _labels_of(source, new, own)
        return labels and by_group(spread.deviations, *labels)
    if (x := _values_of(source.variable, new, fitted)) is None:
        return None
    centred = centred_covariate(source, x)
    # A log variance that is a line in x has the variance 2 (1 + z^2) / n, with z the standardised x
    # (Harvey, 1976); that of a chi-square's log is about 2 over its degrees of freedom.
    degrees = len(own) / (1 + centred**2 / source.values.var())
    return np.exp(spread.slope * centred / 2), degrees


def by_group(deviations: FloatArray, own: pd.Index, new: pd.Index) -> tuple[FloatArray, FloatArray]:
    """A group that was not seen has the root mean square of all."""
    codes, labels = own.factorize()
    counts, places = np.bincount(codes), labels.get_indexer(new)
    each = np.append(np.bincount(codes, deviations) / counts, np.sqrt(np.mean(deviations**2)))
    # Groups of one spread were pooled, and so share their degrees of freedom.
    sizes = pd.Series(counts).groupby(each[:-1].round(CONTRAST_DIGITS)).transform("sum")
    return each[places], np.append(sizes, len(counts))[places] - 1.0


def leave_one_out_errors(errors: FloatArray, spread: Spread | None, rows: BoolArray) -> FloatArray:
    """Those of these `rows`, each in a deviation of its group that it had no part in."""
    if spread is None or not isinstance(spread.source, Groups):
        return errors
    if (degrees := spread.degrees) is None:
        alike = pd.Series(spread.deviations).groupby(spread.deviations.round(CONTRAST_DIGITS))
        degrees = alike.transform("size").to_numpy()
    # The others keep a degree of freedom, however far out it is.
    return externally_studentised(errors, np.maximum(degrees[rows], errors**2 + 1))


def _values_of(variable: Variable, new: NewRows, fitted: FloatArray) -> FloatArray | None:
    if variable.column is not None:
        return new.design[:, variable.column]
    if variable.name is None:
        return fitted
    labels = new.labels(variable.name)
    is_usable = labels is not None and labels.dtype.kind in "iuf" and not labels.hasnans
    return np.asarray(labels, float) if is_usable else None


def _labels_of(groups: Groups, new: NewRows, own: FloatArray) -> tuple[pd.Index, pd.Index] | None:
    """Of the spread's own rows and of the new ones."""
    if groups.run:
        both = np.vstack([own, new.design])[:, groups.run].round(CONTRAST_DIGITS)
        codes = pd.Index(np.unique(both, axis=0, return_inverse=True)[1].ravel())
        return codes[: len(own)], codes[len(own) :]
    labels, index = new.given("groups"), new.frame.index
    if groups.column is not None:
        labels = new.labels(groups.column) if labels is None else labels
    elif groups.level is not None:
        labels = index.get_level_values(groups.level) if index.nlevels > 1 else None
    known = pd.Index(groups.labels, tupleize_cols=False)[groups.codes]
    return None if labels is None else (known, pd.Index(labels))
