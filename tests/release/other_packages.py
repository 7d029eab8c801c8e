"""Calls on the fits of optional packages, whose tables' labels are promised. Never change one."""

import numpy as np
import pandas as pd
import pytest

import sm_normality as smn
from tests.release.calls import FRAME, SEEDED
from tests.samples import noise

DATES = pd.date_range("2000", periods=90, freq="MS")


def statsforecast_with_a_fallback():
    package, models = map(pytest.importorskip, ("statsforecast", "statsforecast.models"))
    ids = np.repeat(["a", "b"], 90)
    long = pd.DataFrame({"unique_id": ids, "ds": [*DATES, *DATES], "y": noise(180).cumsum()})
    # The season is longer than the series, so this model fails.
    asked = [models.ARIMA((0, 1, 0), 300, (0, 1, 0)), models.SeasonalNaive(1)]
    return package.StatsForecast(asked, "MS", fallback_model=models.Naive()).fit(long)


def sktime_of_two_series():
    naive = pytest.importorskip("sktime.forecasting.naive")
    return naive.NaiveForecaster().fit(FRAME[["a", "c"]].cumsum().set_axis(DATES.to_period()))


def system_of_equations():
    system = pytest.importorskip("linearmodels.system")
    return system.SUR.from_formula({"first": "a ~ 1 + c", "second": "b ~ 1 + c"}, FRAME).fit()


def calls():
    fits = statsforecast_with_a_fallback, sktime_of_two_series, system_of_equations
    return {
        f"{function.__name__}, {fit.__name__}": lambda f=function, fit=fit: f(fit(), **SEEDED)
        for fit in fits
        for function in (smn.normality_test, smn.diagnose)
    }
