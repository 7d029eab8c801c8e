"""
A check of the simulated spread against White's sandwich, which assumes no model of it.

For a coefficient with the contrast c, let r = sum(c^2 v) / (sum(c^2) mean(v)), for variances v. It
is the factor by which classical errors understate that coefficient's variance. The spread that is
simulated gives one r, and the squared residuals give another. Where their logs differ by clearly
more than the latter's standard error, the simulated estimates are scaled to match it.
"""

import numpy as np

from ..._models.leverage import LEAST_RESIDUAL_VARIANCE
from ..._typing import FloatArray, IntArray
from ..regression.standard_errors import LeastSquares

# A difference of fewer standard errors may be chance, and the model is then the more precise.
_CLEAR = 2.5


def sandwich_factors(
    fit: LeastSquares, rows: IntArray, residuals: FloatArray, deviations: FloatArray
) -> FloatArray:
    """For each coefficient's simulated error. The other arrays are of these `rows`."""
    observed = residuals**2 / (1 - fit.leverage[rows]).clip(LEAST_RESIDUAL_VARIANCE)
    observed, modelled = observed / observed.mean(), deviations**2 / np.mean(deviations**2)
    factors = np.ones(fit.width)
    for column, contrast in enumerate(fit.contrasts[: fit.width]):
        weights = contrast[rows] ** 2
        if not (total := weights @ observed) > 0:
            continue
        difference = np.log(total / (weights @ modelled))
        # That of a sum of independent terms, each of which may be off by its whole size.
        variance = np.sum((weights * observed / total) ** 2)
        if difference**2 > _CLEAR**2 * variance:
            factors[column] = np.exp(difference / 2)
    return factors
