"""The dynamics of the user's own model: an ARIMA, a SARIMAX, an AutoReg or an ``arch_model``."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import signal

from ..._code.expressions import UNIVARIATE
from ..._models.error_models import CLASSES
from ..._models.families.arch.errors import ArchErrors
from ..._models.families.arch.rebuild import VolatilityModel
from ..._models.families.time_series import TimeModel, integrated_polynomial
from ..._typing import FloatArray, IntArray
from ..._warnings import one_fit_at_a_time, own_warnings
from ..search import Search
from .changes import Changes
from .curves import Scale
from .dynamics import Dynamics, lag_polynomial, recursion
from .shapes import Shape
from .volatility import Garch

# Options of statsmodels' models that belong to the rows of the fit.
_OF_ITS_ROWS = "dates", "freq", "missing"


def given_regressors(model: TimeModel | VolatilityModel) -> tuple[FloatArray, Any]:
    """The user's own, with a row for each value; and their names, if they had any."""
    if model.exog is None:
        return np.empty((len(model.endog), 0)), None
    table = pd.DataFrame(model.exog)
    if isinstance(model, TimeModel):
        table = table.iloc[:, table.shape[1] - model.given_regressors :]
    names = None if isinstance(model.exog, np.ndarray) else tuple(table.columns)
    return table.to_numpy(float), names


def _past(model: TimeModel | VolatilityModel, count: int, search: Search) -> pd.Series:
    index = None if isinstance(model.endog, np.ndarray) else model.endog.index[:count]
    return pd.Series(model.response[:count], index, name=search.sample.name)


def of_time_model(model: TimeModel, search: Search, changes: Changes) -> Dynamics:
    """With the user's estimates, unless its mean or its scale is changed."""
    assert model.reported is not None
    rows = search.diagnosed_rows.places + model.held_back
    count, scale = rows.max() + 1, Scale(changes.power, model.response)
    if model.differences:
        changes.leave_mean()
    own = given_regressors(model)[0][:count]
    build = reduce(getattr, model.constructor.split("."), sm)
    options = {name: value for name, value in model.options.items() if name not in _OF_ITS_ROWS}

    def regressors(given: FloatArray, places: IntArray) -> FloatArray | None:
        times = changes.times[-1] + places - (count - 1.0)
        table = np.hstack([given, changes.columns_at(times)])
        return table if table.size else None

    exog = regressors(own, np.arange(count))
    is_changed = scale.power is not None or (exog is not None and exog.shape[1] > own.shape[1])
    with one_fit_at_a_time, own_warnings("ignore"):
        unfitted = build(scale.of(model.response[:count]), exog=exog, **options)
        if model.start is None:
            fit = unfitted.fit()
            ar = lag_polynomial(
                unfitted.ar_lags or (), fit.params[np.char.startswith(unfitted.exog_names, "y.L")]
            )
            ma, shocks = np.ones(1), fit.resid[rows - model.held_back]
        else:
            fit = (
                unfitted.fit(**model.fit_options)
                if is_changed
                else unfitted.filter(model.reported.params)
            )
            ar, ma = integrated_polynomial(fit), fit.polynomial_reduced_ma
            variance = fit.scale if unfitted.concentrate_scale else fit.params[-1]
            shocks = fit.standardized_forecasts_error[0, rows] * variance**0.5

    def forecasts(given: FloatArray) -> FloatArray:
        with own_warnings("ignore"):
            return fit.forecast(len(given), exog=regressors(given, count + np.arange(len(given))))

    drifts = bool(model.differences or model.trend_degree or changes.trend_degree)
    degrees = max(len(shocks) - len(fit.params) + (model.start is not None), 1)
    past = _past(model, count, search)
    return Dynamics(past, scale, forecasts, ar, ma, shocks, changes.times, degrees, drifts)


def of_volatility_model(model: VolatilityModel, search: Search, changes: Changes) -> Dynamics:
    """With the user's estimates, in the units of their data."""
    assert model.reported is not None
    changes.leave_mean()
    rows, params = search.diagnosed_rows.places, model.reported.params
    count, start = (
        rows.max() + 1,
        model.names.index("omega" if "omega" in model.names else "sigma2"),
    )
    # Its estimates are of the data times its scale.
    y, own = model.response[:count], given_regressors(model)[0][:count]
    has_constant, lags = model.options["mean"] != "Zero", model.options.get("lags", [])
    constant = params[0] / model.scale if has_constant else 0.0
    slopes = params[start - own.shape[1] : start] / model.scale
    weights = params[int(has_constant) : start - own.shape[1]]
    if model.options["mean"] == "HARX" and len(weights):  # Each is of a mean over its lags.
        ends = np.atleast_2d(lags)
        firsts, lasts = (np.ones_like(ends[0]), ends[0]) if len(ends) == 1 else ends
        lags = np.arange(1, lasts.max() + 1)
        weights = ((lags[:, None] >= firsts) & (lags[:, None] <= lasts)) @ (
            weights / (lasts - firsts + 1)
        )
    ar = lag_polynomial(lags, weights)
    shocks = (signal.lfilter(ar, [1], y) - constant - own @ slopes)[rows]
    return Dynamics(
        _past(model, count, search),
        Scale(None, y),
        lambda given: recursion(ar, y, constant + given @ slopes),
        ar,
        np.ones(1),
        shocks,
        changes.times,
        len(shocks) - len(params),
        drifts=False,
        garch=_garch_of(model, start),
        shape=_shape_of(model),
    )


def _garch_of(model: VolatilityModel, start: int) -> Garch:
    assert model.reported is not None
    names, params = np.array(model.names[start:]), model.reported.params[start:]
    alpha, gamma, beta = (
        params[np.char.startswith(names, f"{each}[")] for each in ("alpha", "gamma", "beta")
    )
    if model.options["vol"] == "EGARCH":
        return Garch(
            params[0] - (1 - beta.sum()) * 2 * np.log(model.scale), alpha, gamma, beta, 0.0
        )
    power = model.options.get("power", 2.0)
    return Garch(params[0] / model.scale**power, alpha, gamma, beta, power)


def _shape_of(model: VolatilityModel) -> Shape | None:
    if model.options["dist"] == "normal":
        return None
    assert model.reported is not None
    law = getattr(UNIVARIATE, CLASSES[model.options["dist"]])().run()
    errors = ArchErrors(law, model.reported.params[-law.num_params :])
    return Shape(errors.quantiles, "the model's own distribution")
