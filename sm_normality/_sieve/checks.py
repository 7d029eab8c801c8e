"""Signs that a test of a series can be wrong, or can show nothing."""

from __future__ import annotations

import numpy as np

from .._inputs.timing import Timing
from .._notes import Doubt
from .._statistics.long_run import autocorrelations
from .._typing import FloatArray
from .fit import SieveFit
from .order_selection import default_max_order
from .seasons import LONGEST_SEASON, RECENT


def trend_doubts(z: FloatArray, timing: Timing) -> list[str]:
    """A trend that makes up most of the series, and is no chance run of a random walk."""
    time = timing.times - timing.times.mean()
    rest = z - time * (time @ z) / (time @ time)
    share, n = 1 - rest @ rest / len(z), len(z)
    if share < 0.4:
        return []
    changes = np.diff(z)[np.diff(timing.unit) == 0]
    has_drift = abs(changes.mean()) * len(changes) ** 0.5 > 3 * changes.std()
    is_steady = n * (1 - rest[1:] @ rest[:-1] / (rest @ rest + 1e-300)) > 25
    if share < 0.7 or not (has_drift or is_steady or share >= 0.95):
        if not has_drift:
            return []
        # Growth that speeds up or slows down; a thinned long series shows it as well.
        thinned = slice(None, None, 1 + n // 100_000)
        share = 1 - np.var(z - np.polynomial.Chebyshev.fit(time[thinned], z[thinned], 4)(time))
        if share < 0.985:
            return []
    return [
        Doubt(
            f"A trend dominates the series ({share:.0%} of its variance), so a test of its values "
            "can show nothing about normality, whatever the p-value. Difference or detrend it, or "
            'pass target="innovations".'
        )
    ]


def unit_root_doubts(sieve: SieveFit, z: FloatArray) -> list[str]:
    """A Dickey-Fuller-like sign that a marginal test on paths of the fit will over-reject."""
    n, total = len(z), float(sieve.params.sum())
    # In a short series the first rule alone would flag white noise.
    if n * (1 - total) >= 14 or (n < 100 and z[1:] @ z[:-1] / n < 0.6):
        return []
    return [
        Doubt(
            f"The series may have a unit root (its AR coefficients sum to {total:.3f}), where "
            "drawing from the fit rejects too often. Difference it, or pass "
            'target="innovations".'
        )
    ]


def season_doubts(sieve: SieveFit, z: FloatArray, remedy: str) -> list[str]:
    """Dependence left in the residuals at a lag longer than the papers' sieve reached."""
    first = max(default_max_order(len(z)), sieve.order) + 1
    residuals = np.convolve(z[-RECENT:], np.append(1, -sieve.params), "valid")
    # Signs, since any two outliers would look like a season.
    signs = np.sign(residuals - np.median(residuals))
    rho = np.abs(autocorrelations(signs)[first : min(len(signs) // 2, LONGEST_SEASON)])
    if not len(rho) or rho.max() < max(0.15, 4.3 / len(signs) ** 0.5):
        return []
    return [
        Doubt(
            f"The series depends on its value {first + int(rho.argmax())} periods back, which the "
            f"sieve missed, so this test may reject far too often. {remedy}"
        )
    ]
