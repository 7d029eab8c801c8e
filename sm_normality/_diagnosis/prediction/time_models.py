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
from ..._models.recursion import run_forward
from ..._sieve.lagged import lag_polynomial
from ..._typing import FloatArray, IntArray
from ..._warnings import one_fit_at_a_time, own_warnings
from ..search import Search
from .changes import Changes
from .curves import Scale
from .dynamics import Dynamics, GivenRegressors
from .shapes import Shape
from .volatility import Garch

# Options of statsmodels' models that belong to the rows of the fit.
_OF_ITS_ROWS = "dates", "freq", "missing"


def _given_regressors(model: TimeModel | VolatilityModel, count: int) -> GivenRegressors | None:
    """In its first so many rows, and without those that an ARIMA makes of its trend."""
    table = pd.DataFrame(model.exog).iloc[:count]
    if isinstance(model, TimeModel):
        table = table.iloc[:, table.shape[1] - model.given_regressors :]
    if table.empty:
        return None
    names, are_named = tuple(table.columns), not isinstance(model.exog, np.ndarray)
    if isinstance(model, VolatilityModel) and not are_named:  # arch keeps them with its estimates.
        names = model.names[: _first_of_variance(model)][-len(names) :]
        are_named = names != tuple(f"x{place}" for place in range(len(names)))
    return GivenRegressors(table.to_numpy(float), names, are_named)


def _first_of_variance(model: VolatilityModel) -> int:
    return model.names.index("omega" if "omega" in model.names else "sigma2")


def _past(model: TimeModel | VolatilityModel, count: int, search: Search) -> pd.Series:
    index = None if isinstance(model.endog, np.ndarray) else model.endog.index[:count]
    return pd.Series(model.response[:count], index, name=search.sample.name)


def of_time_model(model: TimeModel, search: Search, changes: Changes) -> Dynamics:
    """With the user's estimates, unless its mean or its scale is changed."""
    assert model.reported is not None
    rows = search.diagnosed_rows.places + model.held_back
    count = rows.max() + 1
    scale, given = Scale(changes.power, model.response), _given_regressors(model, count)
    if model.differences:
        changes.leave_mean()

    def regressors(own: FloatArray, places: IntArray) -> FloatArray | None:
        table = np.hstack([own, changes.columns_at(changes.times[-1] + places - (count - 1.0))])
        return table if table.size else None

    def forecasts(later: FloatArray) -> FloatArray:
        with own_warnings("ignore"):
            return fit.forecast(len(later), exog=regressors(later, count + np.arange(len(later))))

    build = reduce(getattr, model.constructor.split("."), sm)
    options = {name: value for name, value in model.options.items() if name not in _OF_ITS_ROWS}
    exog = regressors(given.values if given else np.empty((count, 0)), np.arange(count))
    is_changed = scale.power is not None or changes.has_dated_terms or changes.shift is not None
    with one_fit_at_a_time, own_warnings("ignore"):
        unfitted = build(scale.of(model.response[:count]), exog=exog, **options)
        if isinstance(unfitted, sm.tsa.AutoReg):
            fit = unfitted.fit()
            ar, ma, shocks, degrees = _of_autoreg(fit, rows - model.held_back)
        else:
            estimates = model.reported.params
            fit = unfitted.fit(**model.fit_options) if is_changed else unfitted.filter(estimates)
            ar, ma, shocks, degrees = of_state_space(fit, rows)
    return Dynamics(
        _past(model, count, search),
        np.isnan(model.response[:count]),
        scale,
        forecasts,
        ar,
        ma,
        shocks,
        changes.times,
        max(degrees, 1),
        drifts=bool(model.differences or model.trend_degree or changes.trend_degree),
        regressors=given,
        missing_at_the_end=len(model.endog) - count,
    )


def _of_autoreg(fit: Any, rows: IntArray) -> tuple[FloatArray, FloatArray, FloatArray, int]:
    """Its two lag polynomials, its shocks in these rows, and their degrees of freedom."""
    of_lags = fit.params[np.char.startswith(fit.model.exog_names, "y.L")]
    ar = lag_polynomial(fit.model.ar_lags or (), of_lags)
    return ar, np.ones(1), fit.resid[rows], len(rows) - len(fit.params)


def of_state_space(fit: Any, rows: IntArray) -> tuple[FloatArray, FloatArray, FloatArray, int]:
    """The same as `_of_autoreg`, of an ARIMA or a SARIMAX."""
    *of_mean, variance = (*fit.params, fit.scale) if fit.model.concentrate_scale else fit.params
    shocks = fit.standardized_forecasts_error[0, rows] * variance**0.5
    return integrated_polynomial(fit), fit.polynomial_reduced_ma, shocks, len(rows) - len(of_mean)


def of_volatility_model(model: VolatilityModel, search: Search, changes: Changes) -> Dynamics:
    """With the user's estimates, which are of the data times its scale, in the data's units."""
    assert model.reported is not None
    rows, params = search.diagnosed_rows.places, model.reported.params
    count = rows.max() + 1
    y, given = model.response[:count], _given_regressors(model, count)
    own = given.values if given else np.empty((count, 0))
    # Its parameters are any constant, the lags', the regressors', and then the variance's.
    first_of_variance = _first_of_variance(model)
    ends = int(model.options["mean"] != "Zero"), first_of_variance - own.shape[1], first_of_variance
    constants, of_lags, slopes, _ = np.split(params, ends)
    constant, slopes = constants.sum() / model.scale, slopes / model.scale
    ar, garch = _ar_of(model, of_lags), _garch_of(model, first_of_variance)
    changes.leave_mean()
    if not garch.is_constant:
        changes.leave_variance()
    shocks = (signal.lfilter(ar, [1], y) - constant - own @ slopes)[rows]

    def forecasts(later: FloatArray) -> FloatArray:
        inputs = constant + later @ slopes
        return run_forward(y[:, None], -ar[1:, None, None], inputs[None, :, None])[0, count:, 0]

    return Dynamics(
        _past(model, count, search),
        np.isnan(y),
        Scale(None, y),
        forecasts,
        ar,
        np.ones(1),
        shocks,
        changes.times,
        len(shocks) - len(params),
        drifts=False,
        garch=garch,
        shape=_shape_of(model),
        regressors=given,
    )


def _ar_of(model: VolatilityModel, params: FloatArray) -> FloatArray:
    """Each parameter of a HAR is of the mean of a span of lags, which is from 1 unless given."""
    lags = model.options.get("lags", [])
    if model.options["mean"] != "HARX" or not len(params):
        return lag_polynomial(lags, params)
    ends = np.atleast_2d(lags)
    firsts, lasts = (np.ones_like(ends[0]), ends[0]) if len(ends) == 1 else ends
    every = np.arange(1, lasts.max() + 1)
    is_in_span = (every[:, None] >= firsts) & (every[:, None] <= lasts)
    return lag_polynomial(every.tolist(), is_in_span @ (params / (lasts - firsts + 1)))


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
