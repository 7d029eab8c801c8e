"""The other checks of residuals, from statsmodels."""

import math
import threading
from collections.abc import Callable

import numpy as np
import pandas as pd
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.oneway import anova_oneway
from statsmodels.tsa.stattools import adfuller, breakvar_heteroskedasticity_test, kpss

from .._sieve.estimation import as_tuple
from .._typing import FloatArray
from .._warnings import own_warnings
from .causes import Search
from .parts import TestedPart

Check = tuple[float, float, str]
# Hyndman's advice for Ljung-Box: this many lags or two seasons, a lag for so many values at most,
# and a few degrees of freedom. ARCH-LM takes a week of trading days.
_LAGS, _VALUES_A_LAG, _FEWEST_DEGREES, _ARCH_LAGS = 10, 5, 3, 5
# statsmodels' ADF test swaps the process's warning filters, which two threads must not do at once.
_ONE_AT_A_TIME = threading.Lock()
# How the checks are put where rows have no dates: their names, and their null hypotheses.
_OF_ROWS = {
    "Ljung-Box": ("Ljung-Box", "Neighbouring rows are unrelated"),
    "ARCH-LM": ("ARCH-LM", "Their sizes are unrelated"),
    "Variance break": ("Variance break", "Equal variances"),
    "Seasonality": ("Repeating pattern", "Equal means at each place in it"),
    "ADF": ("ADF", "Values wander along the rows"),
    "KPSS": ("KPSS", "One level along the rows"),
}


def check_frame(search: Search, parts: list[TestedPart]) -> pd.DataFrame:
    """One row a check. Gaps are closed up, and a panel's units follow one another."""
    z, sample, periods = search.z, search.sample, search.setting.periods
    # A raw series is expected to be autocorrelated, which the checks of its variance must not see.
    errors = z if sample.model else search.nothing.shocks
    of = "" if sample.model or not search.nothing.whitener.lags else ", of the shocks"
    by_time = search.setting.by_time
    checks: dict[str, tuple[str, Callable[[], Check]]] = {
        "Ljung-Box": ("No autocorrelation", lambda: _ljung_box(z, sample.dynamics, periods)),
        "ARCH-LM": ("No volatility clustering", lambda: _arch(errors, of)),
        "Variance break": ("Equal variances", lambda: _variance_break(errors[by_time], of)),
        "Seasonality": ("Equal means by season", lambda: _seasonality(search)),
    }
    if sample.model is None and search.setting.timing.units == 1:
        checks["ADF"] = ("A unit root", lambda: _adf(z, len(search.nothing.whitener.lags)))
        checks["KPSS"] = ("Stationarity", lambda: _kpss(z))
    rows = {}
    with _ONE_AT_A_TIME, own_warnings("ignore"):
        for name, (hypothesis, check) in checks.items():
            if not search.setting.is_dated:
                name, hypothesis = _OF_ROWS[name]
            try:
                if sample.is_sorted or search.is_of_effects:
                    raise ValueError("the values have no order of their own")
                statistic, pvalue, detail = check()
            except (ValueError, np.linalg.LinAlgError) as error:
                statistic, pvalue, detail = math.nan, math.nan, f"Not run: {error}"
            rows[name] = hypothesis, float(statistic), float(pvalue), detail
    for part in parts:
        found, name = part.outcome, part.name[0].upper() + part.name[1:]
        if isinstance(found, Exception):
            rows[name] = "Normal", math.nan, math.nan, f"Not run: {found}"
        else:
            rows[name] = "Normal", found.statistic, found.pvalue, f'As with target="{part.target}"'
    columns = ["null_hypothesis", "statistic", "pvalue", "detail"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _ljung_box(z: FloatArray, fitted: int, periods: tuple[int, ...]) -> Check:
    wanted = 2 * periods[0] if periods else _LAGS
    lags = max(min(wanted, len(z) // _VALUES_A_LAG), fitted + _FEWEST_DEGREES)
    if lags >= len(z):
        raise ValueError("too few observations for the model's lags")
    statistic, pvalue = acorr_ljungbox(z, [lags], model_df=fitted).iloc[0]
    return statistic, pvalue, f"{lags} lags, {lags - fitted} degrees of freedom"


def _arch(errors: FloatArray, of: str) -> Check:
    lags = min(_ARCH_LAGS, len(errors) // _VALUES_A_LAG)
    statistic, pvalue = tuple(as_tuple(het_arch, errors, nlags=lags))[:2]
    return statistic, pvalue, f"{lags} lags{of}"


def _variance_break(errors: FloatArray, of: str) -> Check:
    statistic, pvalue = as_tuple(breakvar_heteroskedasticity_test, errors)
    return statistic, pvalue, f"Last third over first{of}"


def _seasonality(search: Search) -> Check:
    timing, z = search.setting.timing, search.z
    period = next((p for p in search.setting.periods if 2 * p <= len(z)), None)
    is_dated = search.setting.is_dated
    if period is None and is_dated:
        raise ValueError("neither the index nor the data suggest a period")
    if period is None:
        raise ValueError("none was found" if search.has_order else "none was sought")
    # Remove the first lag alone: a longer autoregression would take the season with it.
    rho = z[1:] @ z[:-1] / (z @ z)
    found = anova_oneway(z[1:] - rho * z[:-1], timing.times[1:] % period, use_var="equal")
    return (
        found.statistic,
        found.pvalue,
        f"F test, period {period}" if is_dated else f"F test, every {period} rows",
    )


def _adf(z: FloatArray, order: int) -> Check:
    lags = min(max(order - 1, 1), len(z) // 4)
    statistic, pvalue = tuple(as_tuple(adfuller, z, maxlag=lags, autolag=None))[:2]
    return statistic, pvalue, f"A constant and {lags} lag(s)"


def _kpss(z: FloatArray) -> Check:
    statistic, pvalue, lags = tuple(as_tuple(kpss, z, nlags="auto"))[:3]
    bound = {0.01: "; p is at most this", 0.1: "; p is at least this"}.get(pvalue, "")
    return statistic, pvalue, f"{lags} lags{bound}"
