"""The closed-form law of a distance statistic for a Gaussian process."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from .._statistics.quadratic import chi_square_weights
from .._statistics.saddlepoint import log_tail
from .._typing import FloatArray, IntArray
from .laws import NullLaw

# As far as a million simulated samples can check it.
CHECKED_DOWN_TO = 1e-4


@dataclass(frozen=True, eq=False)
class WeightedChiSquares(NullLaw):
    """
    A sum of chi-squares, of which the statistic less `shift` is a power.

    With a leading axis on each array, it is the laws of as many series.
    """

    weights: FloatArray
    counts: FloatArray
    # On the log scale about the mean: an offset, and a slope less one.
    correction: FloatArray
    shift: float | FloatArray = 0.0
    label = "Closed form, AR sieve"
    bounds = 1e-300, 1.0
    remark = f"Below {CHECKED_DOWN_TO:g}, a p-value from this formula is an extrapolation."
    in_words = "a weighted chi-square approximation to its distribution under {process}"

    def of_row(self, row: int | slice) -> WeightedChiSquares:
        shift = self.shift[row] if isinstance(self.shift, np.ndarray) else self.shift
        return WeightedChiSquares(self.weights[row], self.counts[row], self.correction[row], shift)

    @property
    def mean(self) -> FloatArray:
        """Of the sum, before the correction."""
        return (self.weights * self.counts).sum(axis=-1)

    def pvalue(self, statistic: FloatArray) -> FloatArray:
        logs = np.log(np.maximum((statistic - self.shift) / self.mean, 1e-6))
        # Beyond the range that it was fitted on, the correction is a constant factor.
        slope, logs = self.correction[..., 1], logs - self.correction[..., 0]
        x = self.mean * np.exp(logs - slope * np.clip(logs / (1 + slope), -3, 2.5))
        tail = log_tail(np.asarray(x), self.weights, self.counts)
        return np.exp(np.maximum(tail, -700)).clip(*self.bounds)

    def critical_value(self, alpha: FloatArray) -> FloatArray:
        low, high = np.full(len(alpha), -8.0), np.full(len(alpha), 8.0)
        for _ in range(50):
            middle = (low + high) / 2
            rejects = self.pvalue(self.shift + self.mean * np.exp(middle)) <= alpha
            low, high = np.where(rejects, (low, middle), (middle, high))
        return self.shift + self.mean * np.exp(low)


def features(variances: FloatArray, nobs: int | IntArray) -> FloatArray:
    """What the correction is linear in: the inverse effective sizes of the first four degrees."""
    inverse = np.column_stack([np.ones(len(variances)), variances[:, :4]])
    inverse /= np.reshape(nobs, (-1, 1))
    # These level off, so that a sample unlike any in the fit gets no wild correction.
    levelled = inverse / (1 + 5 * inverse)
    return np.hstack([np.ones((len(variances), 1)), levelled, levelled**2 * 10])


@cache
def _coefficients() -> dict[str, FloatArray]:
    """Made by tools/fit_closed_form.py."""
    text = resources.files(__package__).joinpath("closed_form.json").read_text()
    return {name: np.array(values) for name, values in json.loads(text)["fits"].items()}


def weighted_law(
    name: str, variances: FloatArray, nobs: int | IntArray, trust: FloatArray
) -> WeightedChiSquares:
    """The laws of some series. Where `trust` is below 1 the correction is held back."""
    correction = np.einsum("mf,fc->mc", features(variances, nobs), _coefficients()[name])
    correction = correction.clip([-1.5, -0.5], 0.3) * trust[:, None]
    return WeightedChiSquares(*chi_square_weights(name, variances), correction)
