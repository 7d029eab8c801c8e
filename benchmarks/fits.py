"""Correct fits of every family of models, each from a seed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats
from statsmodels.regression.rolling import RollingOLS
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.forecasting.theta import ThetaModel
from statsmodels.tsa.seasonal import MSTL, STL
from statsmodels.tsa.vector_ar.vecm import VECM

from sm_normality.simulation import ARMA, GARCH

Rng = np.random.Generator
QUICK = {"cov_type": "none"}
QUIET = {"disp": 0, **QUICK}
ERRORS = "Standardised forecast errors"


def arma(rng: Rng, nobs: int = 150) -> np.ndarray:
    return ARMA([0.6], [0.3]).sample(nobs, rng=rng)[0]


def regression(rng: Rng, nobs: int = 100, regressors: int = 3) -> tuple[np.ndarray, np.ndarray]:
    x = sm.add_constant(rng.standard_normal((nobs, regressors - 1)))
    return x.sum(axis=1) + rng.standard_normal(nobs), x


def dummies(rng: Rng, sizes: list[int]) -> Any:
    groups = rng.permutation(np.arange(len(sizes)).repeat(sizes))
    return sm.OLS(rng.standard_normal(len(groups)), np.eye(len(sizes))[groups]).fit()


def weighted(rng: Rng, model: Callable[..., Any], keyword: str) -> Any:
    (y, x), weights = regression(rng), rng.integers(0, 4, 100).astype(float)
    y = x.sum(axis=1) + (y - x.sum(axis=1)) / np.sqrt(np.maximum(weights, 1e-4))
    return model(y, x, **{keyword: weights}).fit()


def clustered(rng: Rng) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    (y, x), groups = regression(rng, 200), rng.permutation(np.arange(20).repeat(10))
    return y + 2 * rng.standard_normal(20)[groups], x, groups


def pair(rng: Rng, nobs: int = 100) -> np.ndarray:
    first = ARMA([0.5]).sample(nobs, rng=rng)[0]
    return np.column_stack([first, first / 2 + ARMA([0.5]).sample(nobs, rng=rng)[0]])


def beside_skewed(rng: Rng) -> np.ndarray:
    normal = rng.standard_normal(100)
    return np.column_stack([np.exp(0.7 * normal + 0.35 * rng.standard_normal(100)), normal])


def seasonal(rng: Rng, nobs: int = 144, walk: float = 0.0) -> np.ndarray:
    time = np.arange(nobs)
    level = 60 + 0.05 * time + walk * rng.standard_normal(nobs).cumsum()
    return level + 10 * np.sin(time * np.pi / 6) + rng.standard_normal(nobs)


def large_units(rng: Rng) -> Any:
    y = 1000 * seasonal(rng, walk=0.3)
    model = sm.tsa.UnobservedComponents(y, "llevel", seasonal=12, stochastic_seasonal=False)
    return model.fit(**QUIET)


def smoothed(rng: Rng) -> np.ndarray:
    errors = rng.standard_normal(150)
    return 100 + errors + 0.4 * np.append(0, errors[:-1].cumsum())


def switching(rng: Rng, slope: float, nobs: int = 250) -> tuple[np.ndarray, np.ndarray]:
    """The series, and its two regimes' means."""
    regime = (rng.random(nobs) < 0.06).cumsum() % 2
    return 3 * regime + ARMA([slope]).sample(nobs, rng=rng)[0], np.array([0.0, 3.0])


def markov(rng: Rng, order: int) -> Any:
    y, means = switching(rng, 0.4 * order)
    if order:
        model = sm.tsa.MarkovAutoregression(y, 2, 1, switching_ar=False)
    else:
        model = sm.tsa.MarkovRegression(y, 2)
    return model.fit([0.94, 0.06, *means, 1.0] + [0.4] * order, em_iter=0, **QUIET)


def garch(rng: Rng, dist: str, noise: Any) -> Any:
    from arch import arch_model

    returns = GARCH(noise=noise).sample(1000, rng=rng)[0]
    return arch_model(returns, dist=dist).fit(disp="off", show_warning=False)


def cointegrated(rng: Rng, nobs: int = 100) -> np.ndarray:
    return rng.standard_normal((nobs, 1)).cumsum(axis=0) + rng.standard_normal((nobs, 2))


def dynamic_ols(rng: Rng) -> Any:
    from arch.unitroot.cointegration import DynamicOLS

    data = cointegrated(rng)
    return DynamicOLS(data[:, 0], data[:, 1:], lags=1, leads=1).fit()


def panel(rng: Rng, kind: str) -> Any:
    import linearmodels

    y, x = regression(rng, 240)
    index = pd.MultiIndex.from_product([range(60), range(2000, 2004)])
    data = pd.Series(y + rng.standard_normal(60).repeat(4), index), pd.DataFrame(x, index)
    options = {"entity_effects": True} if kind == "PanelOLS" else {}
    return getattr(linearmodels, kind)(*data, **options).fit()


def instrumented(rng: Rng) -> Any:
    from linearmodels import IV2SLS

    instrument, error, other = rng.standard_normal((3, 100))
    x = instrument + error / 2 + other
    return IV2SLS(x + error, np.ones(100), x, instrument).fit()


def sktime_naive(rng: Rng) -> Any:
    from sktime.forecasting.naive import NaiveForecaster

    return NaiveForecaster().fit(pd.Series(500 + rng.standard_normal(60).cumsum()))


def statsforecast_arima(rng: Rng) -> Any:
    from statsforecast.models import ARIMA

    return ARIMA((1, 1, 1)).fit(1000 + arma(rng).cumsum())


# family -> (what is tested, the number of fits, how to make one)
FITS: dict[str, tuple[str, int, Callable[[Rng], Any]]] = {
    "OLS, 25 coefficients in 50 rows": (
        "Residuals",
        1000,
        lambda r: sm.OLS(*regression(r, 50, 25)).fit(),
    ),
    "OLS, 12 impulse dummies in 100 rows": (
        "Residuals of the other rows",
        1000,
        lambda r: dummies(r, [1] * 12 + [88]),
    ),
    "OLS, 40 groups of two and one of 120": (
        "Residuals; replicates go through the design",
        1000,
        lambda r: dummies(r, [2] * 40 + [120]),
    ),
    "WLS, GLS, GLSAR": (
        "Whitened residuals, without rows of weight zero",
        1000,
        lambda r: weighted(r, sm.WLS, "weights"),
    ),
    "Gaussian GLM": (
        "Pearson residuals, repeated by whole `freq_weights`",
        1000,
        lambda r: weighted(r, sm.GLM, "var_weights"),
    ),
    "Regularised least squares": (
        "Residuals",
        1000,
        lambda r: sm.OLS(*regression(r)).fit_regularized(alpha=0.1, L1_wt=0),
    ),
    "RollingOLS": (ERRORS, 1000, lambda r: RollingOLS(*regression(r, 150), 30).fit()),
    "RecursiveLS": ("Recursive residuals", 1000, lambda r: sm.RecursiveLS(*regression(r)).fit()),
    "Gaussian GEE": (
        "Residuals whitened by the working correlation",
        1000,
        lambda r: sm.GEE(*clustered(r), cov_struct=sm.cov_struct.Exchangeable()).fit(),
    ),
    "MixedLM": (
        "Residuals whitened by the fitted covariance",
        1000,
        lambda r: sm.MixedLM(*clustered(r)).fit(),
    ),
    "AutoReg, ARDL": ("Residuals", 1000, lambda r: sm.tsa.AutoReg(arma(r, 100), 10).fit()),
    "VAR": ("Each equation's residuals", 1000, lambda r: sm.tsa.VAR(pair(r)).fit(1)),
    "VECM": ("Each equation's residuals", 1000, lambda r: VECM(cointegrated(r)).fit()),
    "ARIMA, SARIMAX, pmdarima": (
        ERRORS,
        1000,
        lambda r: sm.tsa.ARIMA(1000 + arma(r).cumsum(), order=(1, 1, 1)).fit(**QUICK),
    ),
    "UnobservedComponents, at a level of 60,000": (ERRORS, 300, large_units),
    "VARMAX, a normal series beside a skewed one": (
        "Each series' own forecast errors",
        300,
        lambda r: sm.tsa.VARMAX(beside_skewed(r), trend="c").fit(**QUIET),
    ),
    "DynamicFactor": (
        "Each series' own forecast errors",
        300,
        lambda r: sm.tsa.DynamicFactor(pair(r), 1, 1).fit(**QUIET),
    ),
    "ETS": (ERRORS, 1000, lambda r: ETSModel(smoothed(r)).fit(disp=False)),
    "Holt-Winters, with Box-Cox and `remove_bias`": (
        "Residuals on the Box-Cox scale",
        1000,
        lambda r: sm.tsa.ExponentialSmoothing(
            np.exp(0.25 * r.standard_normal(150).cumsum()), use_boxcox=0.0
        ).fit(remove_bias=True),
    ),
    "ThetaModel": (ERRORS, 1000, lambda r: ThetaModel(smoothed(r), deseasonalize=False).fit()),
    "STLForecast": (
        "Its model's residuals",
        300,
        lambda r: sm.tsa.STLForecast(
            seasonal(r, walk=0.5), sm.tsa.ARIMA, model_kwargs={"order": (0, 1, 1)}, period=12
        ).fit(fit_kwargs=QUICK),
    ),
    "STL": ("The remainder", 1000, lambda r: STL(seasonal(r), 12).fit()),
    "MSTL": ("The remainder", 1000, lambda r: MSTL(seasonal(r), periods=(4, 12)).fit()),
    "`seasonal_decompose`": (
        "The remainder",
        1000,
        lambda r: sm.tsa.seasonal_decompose(seasonal(r), period=12),
    ),
    "MarkovRegression": ("Normal scores of the one-step forecasts", 300, lambda r: markov(r, 0)),
    "MarkovAutoregression": (
        "Normal scores of the one-step forecasts",
        300,
        lambda r: markov(r, 1),
    ),
    "arch, normal errors": ("`std_resid`", 1000, lambda r: garch(r, "normal", "N")),
    "arch, t errors": ("Normal scores of `std_resid`", 1000, lambda r: garch(r, "t", stats.t(6))),
    "arch, t errors fitted to normal ones": ("The same", 1000, lambda r: garch(r, "t", "N")),
    "arch, skewed t errors": ("The same", 300, lambda r: garch(r, "skewt", stats.t(6))),
    "arch, GED errors": ("The same", 300, lambda r: garch(r, "ged", stats.gennorm(1.4))),
    "arch, cointegrating regressions": ("Residuals", 1000, dynamic_ols),
    "linearmodels, fixed effects, T = 4": (
        "Residuals net of the effects, as a panel",
        1000,
        lambda r: panel(r, "PanelOLS"),
    ),
    "linearmodels, random effects": (
        "Quasi-demeaned residuals, as a panel",
        1000,
        lambda r: panel(r, "RandomEffects"),
    ),
    "linearmodels, IV": ("Weighted residuals", 1000, instrumented),
    "sktime": ("Those of the model inside; else one-step errors", 300, sktime_naive),
    "statsforecast": ("One-step errors after the start-up", 1000, statsforecast_arima),
}
