"""A transform, a term or a spread that was found in a sample, at other values than the sample's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ..._typing import FloatArray
from ..plain import zero_stands_for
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
        self.power, self.response = power, response[np.isfinite(response)]
        self._unit = float(self.response.mean())

    def of(self, values: FloatArray) -> FloatArray:
        """NaN for a value that has no such power."""
        if self.power is None:
            return values
        scaled = special.boxcox(values / self._unit, self.power)
        return np.where(np.isfinite(scaled), scaled, np.nan)

    def log_jacobian(self, values: FloatArray) -> float:
        """Of these values, in which a zero counts as a small one."""
        if self.power is None:
            return 0.0
        relative = np.maximum(values, zero_stands_for(self.response)) / self._unit
        return float(np.sum((self.power - 1) * np.log(relative) - np.log(self._unit)))

    def back(self, scaled: FloatArray) -> FloatArray:
        if self.power is None:
            return scaled
        if self.power >= 0:
            least = -1 / self.power if self.power else -np.inf
            return self._unit * special.inv_boxcox(np.maximum(scaled, least), self.power)
        # A negative power reaches infinity, so its tangent takes over at the largest value seen.
        top = self.response.max() / self._unit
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
    """A term's columns at these values. A log or a root goes on above its variable's range."""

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
