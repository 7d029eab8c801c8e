"""
Size, power and speed on data as they were observed: rounded, held, sparse or filtered.

It takes about ten minutes of processor time, and resumes.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import ndimage, signal
from threadpoolctl import threadpool_limits

import sm_normality as smn

from .accuracy import mean_over_seeds
from .report import run_sections
from .speed import floor, job, seconds

Rng = np.random.Generator
# The data, and the options that declare their groups.
Case = tuple[Any, dict[str, Any]]
Errors = Callable[[Rng, int], np.ndarray]
SAMPLES, REPS = 1000, 39


def normal(rng: Rng, size: int) -> np.ndarray:
    return rng.standard_normal(size)


def autoregression(rng: Rng, nobs: int, rho: float, lag: int = 1) -> np.ndarray:
    """Of variance 1."""
    polynomial = np.zeros(lag + 1)
    polynomial[[0, lag]] = 1, -rho
    return signal.lfilter([np.sqrt(1 - rho**2)], polynomial, normal(rng, nobs + 2000))[-nobs:]


def forward_filled(rng: Rng, x: np.ndarray, share: float, block: int = 1) -> np.ndarray:
    is_new = (rng.random(len(x)) >= share).repeat(block)[: len(x)]
    return x[np.maximum.accumulate(np.arange(len(x)) * is_new)]


def with_gaps(rng: Rng, x: np.ndarray, share: float) -> np.ndarray:
    return np.where(rng.random(len(x)) < share, np.nan, x)


def metropolis(rng: Rng, step: float, nobs: int = 1000, dimension: int = 1) -> np.ndarray:
    """The first coordinate of a random-walk chain whose target is standard normal."""
    x, chain = normal(rng, dimension), np.empty(nobs)
    jumps, limits = step * rng.standard_normal((nobs, dimension)), rng.exponential(size=nobs)
    for t, (jump, limit) in enumerate(zip(jumps, limits, strict=True)):
        if (x + jump) @ (x + jump) - x @ x < 2 * limit:
            x = x + jump
        chain[t] = x[0]
    return chain


def filtered(rng: Rng, nobs: int, order: int, band: Any) -> np.ndarray:
    """By a Butterworth filter run both ways; the band is in cycles for 1,000 rows."""
    kind = "band" if np.ndim(band) else "low"
    sections = signal.butter(order, band, kind, fs=1000, output="sos")
    return signal.sosfiltfilt(sections, normal(rng, nobs))


def two_means(y: np.ndarray) -> Any:
    return sm.OLS(y, sm.add_constant(np.arange(len(y)) % 2)).fit()


def volts(x: np.ndarray) -> np.ndarray:
    """Counts of a ten-bit converter, shown to a millivolt."""
    return np.round(np.round(500 + 2.5 * x) * 5 / 1023, 3)


def logs(x: np.ndarray) -> np.ndarray:
    return np.log(np.round(np.exp(2 + 0.3 * x)).clip(1))


def monthly(rng: Rng) -> pd.Series:
    days = pd.date_range("2000", "2005-12-31")
    return pd.Series(autoregression(rng, 72, 0.5)[12 * (days.year - 2000) + days.month - 1], days)


def held_in_groups(rng: Rng, count: int = 30) -> Case:
    errors = np.concatenate([autoregression(rng, 12, 0.4) for _ in range(count)])
    y = (1.2 * normal(rng, count).repeat(12) + errors).repeat(5)
    return y, {"groups": np.arange(count).repeat(60)}


_SERIES: dict[str, Callable[[Rng], Any]] = {
    "OLS of a response rounded to half a deviation": lambda r: two_means(
        np.round(2 * normal(r, 400))
    ),
    "OLS of the log of a rounded response": lambda r: two_means(logs(normal(r, 400))),
    "OLS of a rounded and converted response": lambda r: two_means(volts(normal(r, 400))),
    "ARIMA of rounded values": lambda r: sm.tsa.ARIMA(
        np.round(2 * normal(r, 400)), order=(1, 0, 0)
    ).fit(cov_type="none"),
    "AutoReg of a rounded walk with drift": lambda r: sm.tsa.AutoReg(
        np.round((3 + 2 * normal(r, 400)).cumsum()), 2
    ).fit(),
    "Rounded, then converted": lambda r: volts(normal(r, 400)),
    "Celsius as whole Fahrenheit": lambda r: np.round(
        np.round(15 + 4 * autoregression(r, 1000, 0.5)) * 1.8 + 32
    ),
    "Logs of rounded values": lambda r: logs(normal(r, 400)),
    "Weekly values on daily rows": lambda r: normal(r, 60).repeat(7),
    "Monthly values on daily dates": monthly,
    "Weekly values, rounded": lambda r: np.round(2 * autoregression(r, 100, 0.6)).repeat(7),
    "30% filled forward": lambda r: forward_filled(r, autoregression(r, 400, 0.5), 0.3),
    "20% filled forward, in blocks of 15": lambda r: forward_filled(
        r, autoregression(r, 400, 0.6), 0.2, 15
    ),
    "15% of 200 filled forward, and rounded": lambda r: np.round(
        2 * forward_filled(r, autoregression(r, 200, 0.5), 0.15)
    ),
    **{
        f"Metropolis chain, steps of {step}": partial(metropolis, step=step)
        for step in (0.2, 0.5, 1, 2.4, 8)
    },
    "One coordinate of a chain in ten": partial(metropolis, step=0.75, nobs=3000, dimension=10),
    "Strong season, 40% missing": lambda r: with_gaps(r, autoregression(r, 120, 0.9, 12), 0.4),
    "The same in 96 rows": lambda r: with_gaps(r, autoregression(r, 96, 0.9, 12), 0.4),
    "Noise, band-passed both ways": lambda r: filtered(r, 4000, 4, (8, 12)),
    "Noise, low-passed both ways": lambda r: filtered(r, 3000, 6, 20),
    "Noise, smoothed by a Gaussian kernel": lambda r: ndimage.gaussian_filter1d(
        normal(r, 1000), 10, truncate=9
    ),
}


def _alone(make: Callable[[Rng], Any], rng: Rng) -> Case:
    return make(rng), {}


CASES: dict[str, Callable[[Rng], Case]] = {
    **{name: partial(_alone, make) for name, make in _SERIES.items()},
    "Weekly values in 30 groups": held_in_groups,
}


def rejects(make: Callable[[Rng], Case], seed: int, **options: Any) -> list[bool]:
    """Of ad and jb."""
    data, declared = make(np.random.default_rng([22, seed]))
    options = {"reps": REPS, "selection": "one_pass", "errors": "raise", **declared, **options}
    return [found.reject() for found in smn.battery(data, ["ad", "jb"], rng=seed, **options)]


def in_bold(rate: float) -> str:
    return f"{rate:.3f}" if 0.03 <= rate <= 0.07 else f"**{rate:.3f}**"


def size_observed() -> pd.DataFrame:
    rows = [
        (name, *map(in_bold, mean_over_seeds(partial(rejects, make), SAMPLES)))
        for name, make in CASES.items()
    ]
    return pd.DataFrame(rows, columns=["Data", "`ad`", "`jb`"])


def _observed(observe: Callable[[np.ndarray], Any], errors: Errors, rng: Rng) -> Case:
    return observe(errors(rng, 200)), {}


def power_observed() -> pd.DataFrame:
    errors: dict[str, Errors] = {
        "t(5)": lambda rng, size: rng.standard_t(5, size) / np.sqrt(5 / 3),
        "gamma(8)": lambda rng, size: (rng.gamma(8, size=size) - 8) / np.sqrt(8),
    }
    ways: dict[str, tuple[Callable[[np.ndarray], Any], bool]] = {
        "As they are, `adapt=False`": (np.asarray, False),
        "As they are": (np.asarray, True),
        "OLS, `adapt=False`": (two_means, False),
        "OLS": (two_means, True),
        "OLS, rounded to half a deviation": (lambda x: two_means(np.round(2 * x)), True),
        "Rounded, then converted": (volts, True),
        "Logs of rounded values": (logs, True),
        "Each held for 7 rows": (lambda x: x.repeat(7), True),
    }
    rows = []
    for name, (observe, adapt) in ways.items():
        makers = (partial(_observed, observe, draw) for draw in errors.values())
        rates = [mean_over_seeds(partial(rejects, make, adapt=adapt), SAMPLES) for make in makers]
        rows.append((name, *np.ravel(rates)))
    headings = [f"{law}, `{name}`" for law in errors for name in ("ad", "jb")]
    return pd.DataFrame(rows, columns=["200 values", *headings])


def _ratio(data: Any, reference: Callable[[], Any]) -> float:
    """Over enough turns for the best of each to settle."""
    top, bottom = seconds(job(data, "ad_sieve"), reference, budget=5)
    return top / bottom


def speed_observed() -> pd.DataFrame:
    rng, n = np.random.default_rng(0), 5000
    x, regressors = autoregression(rng, n, 0.5), sm.add_constant(rng.standard_normal((n, 3)))
    remedied = {
        "OLS of a rounded response": two_means(np.round(2 * x)),
        "OLS of the log of a rounded response": two_means(logs(x)),
        "ARIMA of rounded values": sm.tsa.ARIMA(np.round(2 * x), order=(1, 0, 0)).fit(),
        "Rounded, then converted": volts(x),
        "Logs of rounded values": logs(x),
        "Weekly values on daily rows": x[:715].repeat(7)[:n],
        "30% filled forward": forward_filled(rng, x, 0.3),
        "Metropolis chain": metropolis(rng, 1, n),
        "Strong season, 40% missing": with_gaps(rng, autoregression(rng, n, 0.9, 12), 0.4),
        "Noise, band-passed both ways": filtered(rng, n, 4, (8, 12)),
    }
    plain = {
        "A series": x,
        "OLS": sm.OLS(x, regressors).fit(),
        "OLS of whole numbers": sm.OLS(np.round(9 * (x + regressors[:, 1])), regressors).fit(),
        "ARIMA": sm.tsa.ARIMA(x, order=(1, 0, 0)).fit(),
    }
    with threadpool_limits(1):
        rows = [
            (name, "the floor", _ratio(data, partial(floor, 999, n)), 3.0)
            for name, data in remedied.items()
        ]
        for name, data in plain.items():
            found = _ratio(data, job(data, "ad_sieve", adapt=False))
            rows.append((f"{name}, needing no remedy", "`adapt=False`", found, 1.15))
    return pd.DataFrame(rows, columns=["Data", "Against", "Ratio", "Target"])


if __name__ == "__main__":
    sections = [size_observed, power_observed, speed_observed]
    run_sections(__doc__, sections, coarse=["speed_observed"])
