"""Signs that a fitted sieve does not describe its series."""

from __future__ import annotations

import numpy as np

from .._notes import Doubt
from .._statistics.long_run import autocorrelations
from .._typing import FloatArray
from .fit import SieveFit
from .order_selection import default_max_order

# Far enough for a yearly season in daily data, on enough data to see one.
_LONGEST_SEASON, _RECENT = 400, 20_000


def unit_root_doubts(sieve: SieveFit, z: FloatArray) -> list[str]:
    """A Dickey-Fuller-like sign that the marginal test will over-reject."""
    n, total = len(z), float(sieve.params.sum())
    # In a short series the first rule alone would flag white noise.
    if n * (1 - total) >= 14 or (n < 100 and z[1:] @ z[:-1] / n < 0.6):
        return []
    return [
        Doubt(
            f"The series may have a unit root or a trend (its AR coefficients sum to {total:.3f}), "
            "where this test rejects too often. Difference or detrend it, or pass "
            'target="innovations".'
        )
    ]


def season_doubts(sieve: SieveFit, z: FloatArray) -> list[str]:
    """Dependence left in the residuals at a lag longer than the sieve reached."""
    first = max(default_max_order(len(z)), sieve.order) + 1
    residuals = np.convolve(z[-_RECENT:], np.append(1, -sieve.params), "valid")
    # Signs, since any two outliers would look like a season.
    signs = np.sign(residuals - np.median(residuals))
    rho = np.abs(autocorrelations(signs)[first : min(len(signs) // 2, _LONGEST_SEASON)])
    if not len(rho) or rho.max() < max(0.15, 4.3 / len(signs) ** 0.5):
        return []
    lag = first + int(rho.argmax())
    wider = f"pass max_order={lag}, or " if 3 * lag <= len(z) else ""
    return [
        Doubt(
            f"The series depends on its value {lag} periods back, which the sieve missed, so this "
            f"test may reject far too often. To allow for that, {wider}difference at that lag."
        )
    ]
