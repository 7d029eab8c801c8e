"""Statistics that are linear in the order statistics: Shapiro-Wilk and L-moments."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._typing import FloatArray
from .batch import Batch, row_dot
from .edf import expected_scores

# Royston (1992): corrections to the two outermost coefficients, in powers of n ** -0.5.
_OUTERMOST = (0.0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056)
_NEXT_OUTERMOST = (0.0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633)

# Null moments of the L-moment ratios in powers of 1 / n, from tools/fit_hosking_moments.py.
_L_KURTOSIS_MEAN = (0.122602, 0.02702, 0.088029, -0.294084)
_L_SKEWNESS_N_VARIANCE = (0.1866, 0.754612, 1.871514, 3.062351)
_L_KURTOSIS_N_VARIANCE = (0.0883, 0.753083, 1.838039, 30.549025)


@lru_cache(maxsize=4)
def _royston_coefficients(nobs: int) -> FloatArray:
    if nobs == 3:
        return np.array([-1, 0, 1]) / math.sqrt(2)
    scores, count = expected_scores(nobs), 1 if nobs <= 5 else 2
    corrections = [polyval(nobs**-0.5, terms) for terms in (_NEXT_OUTERMOST, _OUTERMOST)]
    outer = scores[-count:] / math.sqrt(scores @ scores) + corrections[-count:]
    inner = scores[count:-count]
    inner = inner * math.sqrt((1 - 2 * outer @ outer) / (inner @ inner))
    return np.concatenate([-outer[::-1], inner, outer])


def shapiro_wilk(sample: Batch) -> FloatArray:
    """Squared correlation of the ordered sample with Royston's coefficients."""
    return row_dot(sample.sorted, _royston_coefficients(sample.nobs)) ** 2 / sample.nobs


def l_moment_ratios(sample: Batch) -> tuple[FloatArray, FloatArray]:
    """L-skewness and L-kurtosis."""
    n, below = sample.nobs, np.arange(float(sample.nobs))
    b1 = below / (n - 1)
    b2 = b1 * (below - 1) / (n - 2)
    b3 = b2 * (below - 2) / (n - 3)
    l2, l3, l4 = (
        row_dot(sample.sorted, weights)
        for weights in (2 * b1 - 1, 6 * b2 - 6 * b1 + 1, 20 * b3 - 30 * b2 + 12 * b1 - 1)
    )
    return l3 / l2, l4 / l2


def hosking_parts(sample: Batch) -> FloatArray:
    """The L-moment ratios, standardised by their null moments at this n."""
    inverse = 1 / sample.nobs
    skewness, kurtosis = l_moment_ratios(sample)
    return np.column_stack(
        [
            skewness / math.sqrt(inverse * polyval(inverse, _L_SKEWNESS_N_VARIANCE)),
            (kurtosis - polyval(inverse, _L_KURTOSIS_MEAN))
            / math.sqrt(inverse * polyval(inverse, _L_KURTOSIS_N_VARIANCE)),
        ]
    )
