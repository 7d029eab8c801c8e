"""
The order and coefficients of the sieve.

The sieve bootstrap (Bühlmann, 1997) approximates a linear process by an autoregression,
z[t] = a[1] z[t - 1] + ... + a[p] z[t - p] + e[t], whose order p grows with the sample. Psaradakis
and Vávra (2017) draw its shocks from a normal, so that replicates have the data's autocorrelation
and satisfy the null. The coefficients are by least squares, Yule-Walker or Burg; an explosive fit
is replaced by Burg's, which is always stationary.
"""

import inspect
from collections.abc import Callable, Hashable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import linalg
from statsmodels.regression.linear_model import burg, yule_walker
from statsmodels.tsa.ar_model import AutoReg

from .._inputs.sample import Sample, standardise
from .._inputs.suspects import LABEL_ADVICE, is_counter
from .._notes import Kind, Note
from .._typing import FloatArray
from . import order_selection
from .autoregression import lag_triangle, stationary_start
from .fit import SieveFit
from .smooth import EXACT, FLOOR, is_deterministic, with_floor

# Fewer values say nothing of a process; and a fit needs this many for each lag.
MIN_NOBS, _VALUES_A_LAG = 10, 3
# Up to this length, statsmodels' selection costs no more than a few tests.
_STATSMODELS_NOBS = 1000
# ar_select_order keeps a regression for each order: about 4 n p^2 bytes.
_STATSMODELS_BYTES = 2e9
# The lags that predict a line, a parabola or steady growth.
_EXACT_CURVE = 3
_TOO_SHORT = Kind(
    "too_short_for_sieve",
    "{series} is too short: it has {nobs} observations, and this sieve needs at least {needed}. "
    "Use a longer series, a lower order, or the mc null if the data are independent.",
)
_ORDER_CUT = Kind("max_order_cut", "max_order was cut to {order}, a third of the series.")
_EXPLOSIVE = Kind(
    "explosive", "The least-squares autoregression was explosive, so Burg's was used."
)
_COUNTER = Kind(
    "counter",
    "{series} counts in equal steps, so it is deterministic and no measurement. " + LABEL_ADVICE,
)
_NO_ERRORS = Kind(
    "no_errors",
    "{series} leaves residuals that their past predicts exactly, so they hold no randomness to "
    "test. Either its {model} fit has failed, or the data have no noise. Look at the fit's "
    "summary.",
)
_DETERMINISTIC = Kind(
    "deterministic",
    "{series} is a deterministic trend or cycle: its past predicts it exactly, so there is no "
    "randomness to test. Test the noise around it, such as a model's residuals.",
)


@dataclass(frozen=True)
class SieveSettings:
    """The options of ARSieve, which documents and checks them."""

    ic: str = "aic"
    _: KW_ONLY
    max_order: int | None = None
    order: int | None = None
    estimator: str = "ols"
    selection: str = "auto"
    adapt: bool = True
    season: int | None = None
    resolution: float | None = None


def fewest_values(settings: SieveSettings) -> int:
    return max(MIN_NOBS, _VALUES_A_LAG * (settings.order or 0))


def largest_order(settings: SieveSettings, nobs: int, name: Hashable) -> tuple[int, list[Note]]:
    """The highest order to try, and a note if that is below the one asked for."""
    if nobs < (needed := fewest_values(settings)):
        raise _TOO_SHORT.error(name, nobs=nobs, needed=needed)
    largest = settings.order or settings.max_order or order_selection.default_max_order(nobs)
    most = nobs // _VALUES_A_LAG
    return (largest, []) if largest <= most else (most, [_ORDER_CUT(order=most)])


def fit_sieve(settings: SieveSettings, sample: Sample) -> tuple[SieveFit, list[Note]]:
    """The fit, and the notes on it."""
    values = sample.values
    largest, notes = largest_order(settings, len(values), sample.name)
    z, mean, scale = standardise(values)
    variances = order_selection.one_pass_variances(z, largest)
    if variances[-1] < EXACT and is_deterministic(z, 1 + int(np.argmax(variances < EXACT))):
        raise _deterministic(sample)
    needs_floor = variances[-1] < (FLOOR**2 if sample.is_trimmed else EXACT)
    found = None if needs_floor else _stationary_fit(settings, z, variances)
    if found is None:
        z = with_floor(z)
        found = _stationary_fit(settings, z, order_selection.one_pass_variances(z, largest))
    if found is None:
        raise _deterministic(sample)
    params, variance, estimator = found
    if estimator != settings.estimator:
        notes.append(_EXPLOSIVE())
    ic = None if settings.order else settings.ic
    return SieveFit(params, mean, scale * variance**0.5, estimator, ic, values), notes


def _stationary_fit(
    settings: SieveSettings, z: FloatArray, variances: FloatArray
) -> tuple[FloatArray, float, str] | None:
    """The coefficients, the innovation variance and the estimator, given each order's variance."""
    use_statsmodels = uses_statsmodels(settings, len(z), len(variances))
    if use_statsmodels and not settings.order:
        variances = order_selection.statsmodels_variances(z, len(variances))
    order = settings.order or order_selection.best_order(z, variances, settings.ic)
    for estimator in dict.fromkeys([settings.estimator, "burg"]):
        params, variance = _estimate(z, order, estimator, use_statsmodels)
        if stationary_start(params) is not None and variance > 0:
            return params, variance, estimator
    return None


def uses_statsmodels(settings: SieveSettings, nobs: int, largest: int) -> bool:
    """Whether to fit through statsmodels, which is slower and gives the same."""
    too_large = not settings.order and 4.0 * nobs * largest**2 > _STATSMODELS_BYTES
    if settings.selection == "statsmodels" and too_large:
        raise ValueError(
            f'selection="statsmodels" would need more than its limit of 2 GB for {nobs:,} '
            f'observations and {largest} lags. Use selection="one_pass", which gives the '
            "same order."
        )
    if settings.selection == "auto":
        return nobs <= _STATSMODELS_NOBS
    return settings.selection == "statsmodels"


def as_tuple(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """statsmodels 0.15 warns unless the form of some results is chosen; 0.14 has no choice."""
    if "result_object" in inspect.signature(function).parameters:
        options["result_object"] = False
    return function(*args, **options)


def check_random(sample: Sample) -> None:
    """Refuse a sorted sample that is an exact line or curve."""
    if order_selection.one_pass_variances(standardise(sample.values)[0], _EXACT_CURVE)[-1] < EXACT:
        raise _deterministic(sample)


def _deterministic(sample: Sample) -> Exception:
    if sample.model:
        return _NO_ERRORS.error(sample.name, model=sample.model)
    return (_COUNTER if is_counter(sample.values) else _DETERMINISTIC).error(sample.name)


def _estimate(
    z: FloatArray, order: int, estimator: str, use_statsmodels: bool
) -> tuple[FloatArray, float]:
    """Coefficients and innovation variance."""
    if estimator == "burg":
        params, variance = burg(z, order)
    elif estimator == "yule_walker":
        params, deviation = as_tuple(yule_walker, z, order, method="mle")
        variance = deviation**2
    elif use_statsmodels:
        results = AutoReg(z, order, trend="n").fit()
        params, variance = results.params, results.sigma2
    else:
        triangle = lag_triangle(z, order)
        params = linalg.solve_triangular(triangle[:-1, :-1], triangle[:-1, -1], check_finite=False)
        variance = triangle[-1, -1] ** 2 / (len(z) - order)
    return np.array(params), float(variance)
