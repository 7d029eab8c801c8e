"""The picture of a cause in a fit: its residuals against the variable at fault."""

from dataclasses import replace

import numpy as np

from .._graphics.causes import Marks
from .._graphics.views import ScatterView
from .._inputs.labels import format_label
from .._inputs.origin import Design
from .._typing import FloatArray
from .causes import Explanation, Search
from .regression.search import FitFinding, FitSearch
from .regression.trial import Driver
from .regression.variables import Groups, Variable
from .shapes import logs_of_box_cox

# A line that went further beyond the points than this would squash them.
_REACH = 1.2


def scatter_view(found: FitFinding, best: Explanation, search: Search) -> tuple[ScatterView, Marks]:
    """The residuals against the variable at fault, and what its repair makes of them."""
    fit, trial = search.fit, found.trial
    assert fit is not None
    base, caption = fit.base, search.sample.content
    if base.absorbed is not None:
        caption = "Residuals within groups"
    residuals, centre, spread = fit.scale * base.residuals, None, None
    source: Variable | Groups = Variable(fit.scale * base.fitted)
    if found.cause == "heteroskedasticity" and trial.spread:
        cause, deviations = trial.spread.source, trial.spread.deviations
        source = cause.variable if isinstance(cause, Driver) else cause
        half = 2 * deviations * residuals.std() / np.sqrt(np.mean(deviations**2))
        spread = -half, half, "Two standard deviations"
    elif found.cause == "nonlinearity" and trial.term:
        source = trial.term.variable
        centre = _trend(residuals, source.values, trial.term.columns), "Fitted curve"
    else:
        low, middle, high = _implied_by_power(fit, found.size)
        centre, spread = (middle, "Median under the transform"), (low, high, "95% of values")
    outliers = [row for each in best.findings if each.cause == "outliers" for row in each.rows]
    if isinstance(source, Groups):
        used, x = np.unique(source.codes, return_inverse=True)
        names = [format_label(source.labels[code]) for code in used]
        along = source.description[0].upper() + source.description[1:]
        view = ScatterView(x.astype(float), residuals, caption, along, names)
    else:
        along = "Fitted value" if source.column is None else str(source.name)
        view = ScatterView(source.values, residuals, caption, along)
    return view, Marks([], outliers, centre, spread)


def _trend(values: FloatArray, x: FloatArray, terms: FloatArray) -> FloatArray:
    """Their fit on a line in `x` and these terms, which is smooth whatever else the model has."""
    basis = Design(np.column_stack([np.ones(len(x)), x - x.mean(), terms])).basis()
    return basis @ (basis.T @ values)


def _implied_by_power(fit: FitSearch, power: float) -> list[FloatArray]:
    """At each fitted value: the 2.5%, 50% and 97.5% points of the residuals, under a transform."""
    base = fit.base
    trial = replace(base, power=power)
    middle = _trend(trial.transformed, base.fitted, np.empty((len(base.fitted), 0)))
    deviation = np.std(trial.transformed - middle)
    points = []
    for score in (-1.96, 0, 1.96):
        logs = logs_of_box_cox((middle + score * deviation) / trial.level, power)
        residuals = (
            fit.scale * (trial.level * np.exp(logs) - base.fitted) * base.sqrt_weights.mean()
        )
        is_near = np.abs(residuals) < _REACH * fit.scale * np.abs(base.residuals).max()
        points.append(np.where(is_near, residuals, np.nan))
    return points
