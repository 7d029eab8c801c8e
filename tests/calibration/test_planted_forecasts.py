"""A true forecast for each class and option that a reader of forecasts lists."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal

import sm_normality as smn
from sm_normality._models.registry import ADAPTERS
from tests.samples import noise

NOBS, ORIGIN = 1400, 1000
ERRORS, X = 3 * noise(NOBS), sm.add_constant(noise(NOBS, 1))
AR = pd.Series(signal.lfilter([1], [1, -0.7], ERRORS))


def least_squares(weights=1.0, **options):
    y, weights = X @ [5, 2] + ERRORS / np.sqrt(weights), np.broadcast_to(weights, NOBS)
    fit = sm.WLS(y[:ORIGIN], X[:ORIGIN], weights[:ORIGIN]).fit(**options)
    return y[ORIGIN:], fit.get_prediction(X[ORIGIN:], weights=weights[ORIGIN:])


def autoregression(model):
    return AR, model(AR[:ORIGIN]).fit().apply(AR).get_prediction(ORIGIN)


def state_space(**options):
    y = AR.cumsum() + 2 * X[:, 1]
    fit = sm.tsa.SARIMAX(y, X[:, 1], order=(1, 1, 0), **options).filter(
        [2, 0.7, 9], cov_type="none"
    )
    return y, fit.get_prediction(ORIGIN)


def smoothing(error, **options):
    """Its level never moves, so its steps are independent."""
    y, start = pd.Series(100 + ERRORS), {"initialization_method": "known", "initial_level": 100.0}
    fit = sm.tsa.ETSModel(y[:ORIGIN], error, **start).smooth([1e-9])
    return y, fit.get_prediction(ORIGIN, NOBS - 1, **options)


def volatility(method):
    arch = pytest.importorskip("arch.univariate")
    params, law = [1, 0.5, 0.1, 0.1, 0.8, 5], arch.StudentsT(seed=0)
    y = arch.ARX(lags=1, volatility=arch.GARCH(), distribution=law).simulate(params, NOBS)["data"]
    fit = arch.ARX(y, lags=1, volatility=arch.GARCH(), distribution=law, rescale=False).fix(params)
    draws = {"simulations": 200, "random_state": np.random.RandomState(0)}
    return y, (fit.forecast(start=ORIGIN - 1, method=method, reindex=False, **draws), fit)


SHOCKS = {"simulate_repetitions": 200, "random_errors": 0.03 * noise((NOBS - ORIGIN, 200), 2)}
# The reader and any listed option -> the observations and their forecast, in each way.
PLANTED = {
    ("Regressions", "dist", "t"): [least_squares, partial(least_squares, np.exp(X[:, 1]))],
    ("Regressions", "dist", "norm"): [
        partial(least_squares, cov_type="HC1"),
        partial(least_squares, cov_type="fixed scale", cov_kwds={"scale": 9.0}),
    ],
    ("Autoregressions", "dist", "norm"): [
        partial(autoregression, partial(sm.tsa.AutoReg, lags=1)),
        partial(autoregression, partial(sm.tsa.ARDL, lags=2)),
    ],
    ("StateSpace",): [state_space, partial(state_space, use_exact_diffuse=True)],
    ("Smoothing", "method", "exact"): [partial(smoothing, "add")],
    ("Smoothing", "method", "simulated"): [partial(smoothing, "mul", **SHOCKS)],
    ("Arch",): [partial(volatility, each) for each in ("analytic", "simulation", "bootstrap")],
}


def test_every_listed_class_and_option_is_planted():
    listed = set()
    for adapter in ADAPTERS:
        name, classes = type(adapter).__name__, adapter.checked_forecasts.classes
        assert len(classes) == ("forecasts" in vars(type(adapter)))
        for options in classes.values():
            own = {(name, option, value) for option in options for value in options[option]}
            listed |= own or {(name,)}
    assert listed == set(PLANTED)


@pytest.mark.parametrize(
    "make", [pytest.param(make, id="-".join(key)) for key in PLANTED for make in PLANTED[key]]
)
def test_a_true_forecast_has_independent_standard_normal_scores(make):
    scores = smn.calibration_test(*make(), reps=19, rng=0).scores
    assert len(scores) == NOBS - ORIGIN
    moments = scores.mean(), scores.std() - 1, scores.autocorr()
    assert moments == pytest.approx((0, 0, 0), abs=3 / np.sqrt(len(scores)))
