"""A transform, a term or a spread that was found in a sample, at other values than the sample's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ..._typing import FloatArray
from ..regression.terms import PlainPower, Term
from ..regression.trial import VarianceCovariate

# Of a variable's range: the step of a slope, and how far beyond it a spread goes on changing.
_STEP, _REACH = 1e-6, 0.1
_UNBOUNDED = (
    "The model is of the power {power:g} of the response, under which {count:,} row(s) have no "
    "finite upper quantile. Those given are a guess from the largest value seen."
)


class Scale:
    """Box and Cox's power of a response over its mean; the response itself for None."""

    def __init__(self, power: float | None, response: FloatArray) -> None:
        self.power, self._unit = power, float(np.nanmean(response))
        self._largest = float(np.nanmax(response))

    def of(self, values: FloatArray) -> FloatArray:
        """NaN for a value that has no such power."""
        if self.power is None:
            return values
        scaled = special.boxcox(values / self._unit, self.power)
        return np.where(np.isfinite(scaled), scaled, np.nan)

    def back(self, scaled: FloatArray) -> FloatArray:
        if self.power is None:
            return scaled
        if self.power >= 0:
            least = -1 / self.power if self.power else -np.inf
            return self._unit * special.inv_boxcox(np.maximum(scaled, least), self.power)
        # A negative power reaches infinity, so its tangent takes over at the largest value seen.
        top = self._largest / self._unit
        end = special.boxcox(top, self.power)
        beyond = np.maximum(scaled - end, 0) * top ** (1 - self.power)
        return self._unit * (special.inv_boxcox(np.minimum(scaled, end), self.power) + beyond)

    def doubts(self, scaled: FloatArray) -> list[str]:
        """Of quantiles on this scale, a row for each new value."""
        if self.power is None or self.power >= 0:
            return []
        count = np.count_nonzero(scaled.max(axis=1) >= -1 / self.power)
        return [_UNBOUNDED.format(power=self.power, count=count)] if count else []


def straight_beyond(
    columns: Callable[[FloatArray], FloatArray], x: FloatArray, span: tuple[float, float]
) -> FloatArray:
    """These functions of x, along their tangents outside the `span`, as a cubic would run away."""
    inside = x.clip(*span)
    steps = np.where(x < np.mean(span), 1, -1) * _STEP * (span[1] - span[0])
    slopes = (columns(inside + steps) - columns(inside)) / steps[:, None]
    return columns(inside) + slopes * (x - inside)[:, None]


def term_at(term: Term, x: FloatArray) -> FloatArray:
    """Its columns. A log or a root is as plain above its variable's range as within it."""

    def columns(values: FloatArray) -> FloatArray:
        return replace(term, variable=replace(term.variable, values=values)).columns

    low, high = term.variable.values.min(), term.variable.values.max()
    straight = straight_beyond(columns, x, (low, high))
    if isinstance(term, PlainPower):
        straight[x > high] = columns(x[x > high])
    return straight


def centred_covariate(covariate: VarianceCovariate, x: FloatArray) -> FloatArray:
    """Less its mean in the sample, and held near its range there, as the spread is exponential."""
    seen = covariate.values
    values = covariate.at(np.maximum(x, 1e-300) if covariate.form == "log" else x)
    reach = _REACH * np.ptp(seen)
    return values.clip(seen.min() - reach, seen.max() + reach) - seen.mean()
