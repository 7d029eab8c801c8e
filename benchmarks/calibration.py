"""Size and power of calibration_test, beside Berkowitz's, Knüppel's and the usual tests."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from joblib import Parallel, delayed
from scipy import signal, special, stats

import sm_normality as smn

from .likelihoods import MODELS, Rng, fit_model, make_model, negative_binomial
from .report import run_sections

SAMPLES, REPS = 1000, 199
DECILES = np.arange(1, 10) / 10


def rates(cases: list[Callable[[Rng], Any]], samples: int = SAMPLES) -> list[Any]:
    """The mean of each case, over samples whose seed is its own."""

    def mean(case: partial) -> Any:
        warnings.simplefilter("ignore")
        named = (case.func.__name__, *(getattr(each, "__name__", each) for each in case.args))
        rng = np.random.default_rng(zlib.crc32(repr(named).encode()))
        return np.mean([case(rng) for _ in range(samples)], axis=0)

    return Parallel()(delayed(mean)(case) for case in cases)


def overlapping(weights: np.ndarray, nobs: int, rng: Rng) -> np.ndarray:
    shocks = rng.standard_normal(nobs + len(weights) - 1)
    return np.convolve(shocks, weights / np.linalg.norm(weights), "valid")


def autoregression(root: float, nobs: int, rng: Rng) -> np.ndarray:
    shocks = rng.standard_normal(nobs + 500)
    return signal.lfilter([np.sqrt(1 - root**2)], [1, -root], shocks)[500:]


def garch_scores(nobs: int, horizon: int, rng: Rng) -> np.ndarray:
    """Of one day's return, under the ideal forecast: a mixture over the days between."""
    shocks, variances = rng.standard_normal(nobs + 300), [1.0]
    for shock in shocks[:-1]:
        variances.append(0.05 + (0.1 * shock**2 + 0.85) * variances[-1])
    ahead = np.array(variances[301 - horizon : nobs + 301 - horizon])[:, None]
    for _ in range(horizon - 1):
        ahead = 0.05 + (0.1 * rng.standard_normal(500) ** 2 + 0.85) * ahead
    returns = (shocks * np.sqrt(variances))[300:, None]
    return special.ndtri(special.ndtr(returns / np.sqrt(ahead)).mean(axis=1))


# The scores of calibrated forecasters, from (observations, horizon, rng).
FORECASTERS: dict[str, Callable[[int, int, Rng], np.ndarray]] = {
    "random walk": lambda n, h, rng: overlapping(np.ones(h), n, rng),
    "AR(0.7)": lambda n, h, rng: overlapping(0.7 ** np.arange(h), n, rng),
    "smoothing, 0.3": lambda n, h, rng: overlapping(np.append(1, np.full(h - 1, 0.3)), n, rng),
    "white noise": lambda n, h, rng: rng.standard_normal(n),
    "cycle": lambda n, h, rng: overlapping(
        0.9 ** np.arange(h) * np.sin(0.7 * np.arange(1, h + 1)), n, rng
    ),
    "twice integrated": lambda n, h, rng: overlapping(np.arange(1.0, h + 1), n, rng),
    "quarterly season": lambda n, h, rng: overlapping(1.0 * (np.arange(h) % 4 == 0), n, rng),
    "GARCH": garch_scores,
    "not ideal: AR(0.3) scores": lambda n, h, rng: autoregression(0.3, n, rng),
    "not ideal: AR(0.9) scores": lambda n, h, rng: autoregression(0.9, n, rng),
}


def in_form(form: str, z: np.ndarray, rng: Rng) -> tuple[Any, Any]:
    """Observations that have these scores, and their forecast."""
    levels = {"deciles": DECILES, "3 quantiles": np.array([0.05, 0.5, 0.95])}.get(form)
    if form == "distribution":
        return z, stats.norm()
    if form == "100 draws":
        return z, rng.standard_normal((len(z), 100))
    if levels is not None:
        return z, pd.DataFrame(np.tile(special.ndtri(levels), (len(z), 1)), columns=levels)
    means = rng.uniform(0.5, 6, 1 if "same" in form else len(z)) * np.ones(len(z))
    counts = stats.poisson.ppf(special.ndtr(z), means)
    if form == "counts":
        return counts, stats.poisson(means)
    if form == "draws of counts":
        return counts, rng.poisson(means[:, None], (len(z), 100))
    return counts, pd.DataFrame(stats.poisson.ppf(DECILES, means[:, None]), columns=DECILES)


def rejects_ideal(forecaster: str, nobs: int, horizon: int, form: str, rng: Rng) -> bool:
    observed, forecast = in_form(form, FORECASTERS[forecaster](nobs, horizon, rng), rng)
    return smn.calibration_test(observed, forecast, horizon, REPS, rng).reject()


def _sizes(
    rows: list[tuple[str, int, int]], forms: list[str], samples: int = SAMPLES
) -> pd.DataFrame:
    found = rates([partial(rejects_ideal, *row, form) for row in rows for form in forms], samples)
    sizes = pd.DataFrame(np.reshape(found, (len(rows), -1)), columns=forms)
    return pd.DataFrame(rows, columns=["Forecasts of", "n", "Horizon"]).join(sizes)


def forecast_size() -> pd.DataFrame:
    rows = [("random walk", n, h) for n in (50, 100, 200, 500) for h in (1, 4, 12)]
    return _sizes(rows, ["distribution", "deciles", "3 quantiles", "100 draws", "counts"], 2000)


def forecast_size_elsewhere() -> pd.DataFrame:
    rows = [
        (name, n, 1 if "not ideal" in name else 12)
        for name in list(FORECASTERS)[1:]
        for n in (50, 300)
    ]
    return _sizes(rows, ["distribution", "deciles"])


def count_size() -> pd.DataFrame:
    rows = [("random walk", n, h) for n in (100, 500) for h in (1, 4)]
    return _sizes(rows, ["draws of counts", "deciles of counts", "the same in each row"])


def rejects_path(root: float, nobs: int, rng: Rng) -> bool:
    weights = root ** np.arange(nobs)
    y = np.convolve(rng.standard_normal(nobs), weights)[:nobs]
    forecast = stats.norm(0, np.sqrt(np.cumsum(weights**2)))
    return smn.calibration_test(y, forecast, reps=REPS, rng=rng).reject()


def rejects_paths(nobs: int, rng: Rng) -> bool:
    y, *draws = rng.standard_normal((101, nobs)).cumsum(axis=1)
    return smn.calibration_test(y, np.transpose(draws), reps=REPS, rng=rng).reject()


def rejects_regression(nobs: int, rng: Rng) -> bool:
    x = sm.add_constant(rng.standard_normal((100 + nobs, 2)))
    y = rng.normal(x.sum(axis=1))
    forecast = sm.OLS(y[:100], x[:100]).fit().get_prediction(x[100:])
    return smn.calibration_test(y[100:], forecast, reps=REPS, rng=rng).reject()


def rejects_pool(nobs: int, rng: Rng) -> bool:
    draws = np.tile(rng.standard_normal(100), (nobs, 1))
    return smn.calibration_test(rng.standard_normal(nobs), draws, reps=REPS, rng=rng).reject()


def shared_error_size() -> pd.DataFrame:
    cases = {
        "One origin, random walk": partial(rejects_path, 1.0),
        "One origin, AR(0.8)": partial(rejects_path, 0.8),
        "One origin, 100 simulated random walks": rejects_paths,
        "New rows for a regression on 100": rejects_regression,
        "The same 100 draws in every row": rejects_pool,
    }
    lengths = (12, 50, 200)
    found = rates([partial(case, n) for case in cases.values() for n in lengths])
    sizes = pd.DataFrame(np.reshape(found, (len(cases), -1)), columns=[f"n = {n}" for n in lengths])
    return pd.DataFrame({"Forecasts": list(cases)}).join(sizes)


FAULTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "none": lambda z: z,
    "deviation 1.4": lambda z: 1.4 * z,
    "deviation 0.7": lambda z: 0.7 * z,
    "bias 0.5": lambda z: z + 0.5,
    "bias 0.3": lambda z: z + 0.3,
    "t(4)": lambda z: stats.t.ppf(special.ndtr(z), 4) / np.sqrt(2),
    "skewed": lambda z: (stats.gamma.ppf(special.ndtr(z), 8) - 8) / np.sqrt(8),
}


def rejections(fault: str, nobs: int, horizon: int, rng: Rng) -> list[bool]:
    z = FAULTS[fault](overlapping(np.ones(horizon), nobs, rng))
    methods = ["hermite", "knuppel", "berkowitz"]
    table = smn.calibration_test(scores=z, horizon=horizon, method=methods, reps=REPS, rng=rng)
    return [*(each.reject() for each in table), stats.kstest(z, "norm").pvalue <= 0.05]


def forecast_power() -> pd.DataFrame:
    rows = [("none", n, h) for n, h in ((50, 1), (100, 4), (100, 12), (500, 12))]
    rows += [(fault, 100, 4) for fault in ("deviation 1.4", "deviation 0.7", "bias 0.5")]
    rows += [("t(4)", 200, 4), ("skewed", 200, 4), ("bias 0.3", 100, 1), ("deviation 0.7", 50, 1)]
    found = rates([partial(rejections, *row) for row in rows])
    power = pd.DataFrame(found, columns=["hermite", "knuppel", "berkowitz", "KS"])
    return pd.DataFrame(rows, columns=["Fault", "n", "Horizon"]).join(power)


def misses(form: str, nobs: int, horizon: int, rng: Rng) -> list[bool]:
    observed, forecast = in_form(form, overlapping(np.ones(horizon), nobs, rng), rng)
    results = smn.calibration_test(observed, forecast, horizon, REPS, rng)
    bands = (results.bands(kind) for kind in ("pit", "qq"))
    row = results.coverage.loc["80% interval"]
    left = [not band.observed.between(band.lower, band.upper).all() for band in bands]
    return [*left, not row.lower <= row.expected <= row.upper]


def calibration_bands() -> pd.DataFrame:
    rows = [
        (form, *case)
        for form in ("distribution", "deciles")
        for case in ((100, 1), (100, 4), (200, 12))
    ]
    found = rates([partial(misses, *row) for row in rows], 500)
    names = ["Histogram leaves its band", "Q-Q plot leaves its band", "80% coverage is missed"]
    return pd.DataFrame(rows, columns=["Form", "n", "Horizon"]).join(
        pd.DataFrame(found, columns=names)
    )


def result_of_fit(name: str, nobs: int, reps: int, rng: Rng) -> tuple[Any, int]:
    """And how many samples were passed over, because statsmodels' own fit failed."""
    failed = 0
    while True:
        try:
            fit = fit_model(make_model(name, nobs, rng))
            return smn.calibration_test(fit, reps=reps, rng=rng), failed
        except (ValueError, np.linalg.LinAlgError) as error:
            if not (isinstance(error, np.linalg.LinAlgError) or "has failed" in str(error)):
                raise
            failed += 1


def rejects_fit(name: str, nobs: int, rng: Rng) -> tuple[bool, int]:
    results, failed = result_of_fit(name, nobs, 99, rng)
    return results.reject(), failed


def fit_size() -> pd.DataFrame:
    found = [
        rates([partial(rejects_fit, name, n) for name in MODELS], count)
        for n, count in ((200, SAMPLES), (40, 500))
    ]
    columns = ["n = 200", "Own fit failed", "n = 40", "Own fit failed "]
    return pd.DataFrame({"Fit": list(MODELS)}).join(pd.DataFrame(np.hstack(found), columns=columns))


def rejections_of_counts(fault: str, level: float, rng: Rng) -> list[bool]:
    x = sm.add_constant(rng.standard_normal(200))
    mean = level * np.exp(0.3 * x[:, 1] - 0.045)
    y = negative_binomial(rng, mean, 4 * mean) if "quarter" in fault else rng.poisson(mean)
    if "zeros" in fault:
        y = y * (rng.random(200) > (0.2 if level < 2 else 0.05))
    fit = sm.GLM(y, x, sm.families.Poisson()).fit()
    residuals = smn.quantile_residuals(fit, rng)
    peer = smn.calibration_test(scores=residuals, method="knuppel", reps=19)
    others = peer, stats.kstest(residuals, "norm"), stats.shapiro(residuals)
    return [
        each.pvalue <= 0.05 for each in (smn.calibration_test(fit, reps=REPS, rng=rng), *others)
    ]


def fit_power() -> pd.DataFrame:
    faults = ("none", "overdispersed by a quarter", "extra zeros (20%; 5%)")
    rows = [(fault, level) for fault in faults for level in (1, 4.5)]
    found = rates([partial(rejections_of_counts, *row) for row in rows])
    power = pd.DataFrame(found, columns=["hermite", "knuppel", "KS", "Shapiro-Wilk"])
    return pd.DataFrame([(f, f"{m:g}") for f, m in rows], columns=["Fault", "Mean"]).join(power)


if __name__ == "__main__":
    forecasts = [forecast_size, forecast_size_elsewhere, count_size, shared_error_size]
    run_sections(__doc__, [*forecasts, forecast_power, calibration_bands, fit_size, fit_power])
