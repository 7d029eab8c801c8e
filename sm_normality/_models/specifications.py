"""The specification of a fit, for its diagnosis."""

import inspect
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS, WLS
from statsmodels.stats.sandwich_covariance import weights_bartlett
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from .._inputs.grouping import Grouping, factor_of
from .._inputs.sample import Column
from .._inputs.specification import (
    Covariance,
    Formula,
    OtherRegression,
    Regression,
    Specification,
    TimeModel,
    VolatilityModel,
)
from .residuals import comes_from

_COVARIANCE_OPTIONS = "groups", "time", "maxlags", "use_correction", "scale"
_MEANS = {"ZeroMean": "Zero", "ConstantMean": "Constant", "LS": "LS", "ARX": "ARX", "HARX": "HARX"}
# A volatility process -> its name for arch_model, and the options that it keeps.
_PROCESSES = {
    "ConstantVariance": ("Constant", ()),
    "ARCH": ("GARCH", ("p", "o", "q")),
    "GARCH": ("GARCH", ("p", "o", "q", "power")),
    "EGARCH": ("EGARCH", ("p", "o", "q")),
}
_LAWS = {"Normal": "normal", "StudentsT": "t", "SkewStudent": "skewt", "GeneralizedError": "ged"}


def specification_of(fitted: Any, column: Column) -> Specification | None:
    """Of a fit with this one column, which has an origin."""
    return _repeatable(fitted) or (None if column.in_time else _other_regression(column))


def _other_regression(column: Column) -> OtherRegression:
    source = column.with_effects() if column.with_effects else column
    origin, index = source.origin, source.index
    assert origin is not None
    # Where each of the model's rows is among the column's.
    places = np.zeros(origin.rows.max() + 1, np.intp)
    places[origin.rows] = np.arange(len(origin.rows))
    grouping, response, fitted = origin.grouping, origin.response, None
    if grouping is None and index is not None and index.nlevels > 1:
        grouping = Grouping((factor_of(index.get_level_values(0), index.names[0]),), "units")
    if response is not None:
        errors = np.asarray(source.values, float) / (
            1 if origin.sqrt_weights is None else origin.sqrt_weights
        )
        response, fitted = response[places], (response - errors)[places]
    return OtherRegression(response, fitted, grouping and grouping.take(places))


def _repeatable(fitted: Any) -> Specification | None:
    """None for a kind of fit that cannot be made again from plain values."""
    if comes_from(fitted, "arch"):
        return _volatility_model(fitted) if hasattr(fitted, "param_cov") else None
    results = fitted._results if isinstance(fitted, ResultsWrapper) else fitted
    if not comes_from(results, "statsmodels") or not hasattr(results, "cov_params"):
        return None
    if _is_least_squares(results):
        return _regression(results)
    if type(results.model) in (ARIMA, SARIMAX):
        return _arima(results)
    return _autoregression(results) if type(results.model) is AutoReg else None


def _is_least_squares(results: Any) -> bool:
    model = results.model
    is_altered = hasattr(results, "results_constrained") or getattr(results, "regularized", False)
    if is_altered or getattr(model, "exog", None) is None or not hasattr(results, "cov_type"):
        return False
    if type(model) is GLM:
        is_identity = type(model.family.link).__name__.lower() == "identity"
        has_offset = getattr(model, "offset", None) is not None
        return is_identity and not has_offset and bool(np.all(model.freq_weights == 1))
    return type(model) in (OLS, WLS)


def _as_given(original: Any, values: np.ndarray) -> Any:
    """Plain pandas if the user's was pandas, and otherwise the model's array."""
    if isinstance(original, pd.DataFrame):
        return pd.DataFrame(original)
    return original if isinstance(original, pd.Series) else values


def _regression(results: Any) -> Regression:
    model, data = results.model, results.model.data
    is_glm, exog = isinstance(model, GLM), _as_given(data.orig_exog, model.exog)
    weights = np.broadcast_to(
        model.var_weights if is_glm else model.weights, len(model.endog)
    ).astype(float)
    dropped = tuple(map(int, getattr(data, "missing_row_idx", ())))
    return Regression(
        # Copies of what is the user's own, which a loop may fill again.
        _as_given(data.orig_endog, model.endog).copy(),
        exog if hasattr(model, "formula") else exog.copy(),
        model.endog_names,
        tuple(model.exog_names),
        data.row_labels,
        dropped,
        None if (weights == 1).all() else weights,
        is_glm,
        _covariance(results),
        _formula(model, len(dropped)),
    )


def _covariance(results: Any) -> Covariance:
    stored, kind = getattr(results, "cov_kwds", None) or {}, results.cov_type
    options = {name: stored[name] for name in _COVARIANCE_OPTIONS if stored.get(name) is not None}
    if options.keys() & {"groups", "time"} and not stored.get("adjust_df", True):
        options["df_correction"] = False
    weigh = stored.get("weights_func", weights_bartlett)
    kernel = None if weigh is weights_bartlett else np.asarray(weigh(options["maxlags"]), float)
    return Covariance(kind, options, bool(results.use_t), kernel)


def _formula(model: Any, dropped: int) -> Formula | None:
    text, given = getattr(model, "formula", None), getattr(model.data, "frame", None)
    if not isinstance(text, str) or not isinstance(given, pd.DataFrame | Mapping | np.ndarray):
        return None
    try:
        frame = given if isinstance(given, pd.DataFrame) else pd.DataFrame(given)
    except ValueError:  # A dict with entries of other lengths.
        return None
    if len(frame) != len(model.endog) + dropped:
        return None
    # Patsy keeps each factor's code and what it calls on. Formulaic keeps neither.
    design = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    factors, namespace = getattr(design, "factor_infos", {}), {}
    for info in factors.values():
        if environment := info.state.get("eval_env"):
            names = [name for name in re.findall(r"[^\W\d]\w*", text) if name not in frame]
            known = environment.namespace
            namespace.update({name: known[name] for name in names if name in known})
    numeric = tuple(factor.name() for factor, info in factors.items() if info.type == "numerical")
    return Formula(text, frame, frame is given, numeric, namespace)


def _changed(model: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options that are not the defaults of its class."""
    parameters = inspect.signature(type(model)).parameters
    return {
        name: value
        for name, value in options.items()
        if name in parameters and _flat(value) != _flat(parameters[name].default)
    }


def _flat(value: Any) -> list[str]:
    return [str(part) for part in value] if isinstance(value, tuple | list) else [str(value)]


def _arima(results: Any) -> TimeModel | None:
    model = results.model
    if model.simple_differencing or (not model.mle_regression and model.k_exog):
        return None
    if results.fixed_params:
        return None
    _, differences, _ = model.order
    _, seasonal_differences, _, period = model.seasonal_order
    autoregressive = results.polynomial_reduced_ar
    for lag in [1] * differences + [period] * seasonal_differences:
        autoregressive = np.convolve(autoregressive, np.r_[1, np.zeros(lag - 1), -1])
    fit_options = {} if results.cov_type == "opg" else {"cov_type": results.cov_type}
    return TimeModel(
        type(model).__name__,
        _as_given(model.data.orig_endog, model.endog).copy(),
        _as_given(model.data.orig_exog, model.exog),
        int(model.k_exog),
        _changed(model, {**model._get_init_kwds(), "mle_regression": True}),
        fit_options if isinstance(model, ARIMA) else {**fit_options, "disp": False},
        0,
        autoregressive,
        results.polynomial_reduced_ma,
        differences + seasonal_differences,
    )


def _autoregression(results: Any) -> TimeModel | None:
    model = results.model
    if model._user_deterministic:
        return None
    lags = list(model.ar_lags or ())
    autoregressive, first = np.eye(1, max(lags, default=0) + 1)[0], model._x.shape[1] - len(lags)
    regressors = 0 if model.exog is None else model.exog.shape[1]
    autoregressive[lags] = -np.asarray(results.params)[first - regressors :][: len(lags)]
    options = {"trend": model.trend, "seasonal": model.seasonal}
    options |= {"period": model.period} if model.seasonal else {}
    options |= {"hold_back": model.hold_back} if model.hold_back != max(lags, default=0) else {}
    return TimeModel(
        "AutoReg",
        _as_given(model.data.orig_endog, model.endog).copy(),
        _as_given(model.data.orig_exog, model.exog),
        regressors,
        {"lags": lags or 0, **_changed(model, options)},
        {},
        model.hold_back,
        autoregressive,
        np.ones(1),
        0,
    )


def _volatility_model(results: Any) -> VolatilityModel | None:
    model = results.model
    mean, process, law = (
        type(part).__name__ for part in (model, model.volatility, model.distribution)
    )
    if mean not in _MEANS or process not in _PROCESSES or law not in _LAWS:
        return None
    if not (model.constant or mean == "ZeroMean") or model.use_rotated:
        return None
    options: dict[str, Any] = {"mean": _MEANS[mean]}
    if model._lags.size:
        options["lags"] = (
            model._lags[1].tolist() if mean == "ARX" else np.asarray(model.lags).tolist()
        )
    options["vol"], kept = _PROCESSES[process]
    options |= {name: getattr(model.volatility, name) for name in kept}
    options["dist"] = _LAWS[law]
    fit_options: dict[str, Any] = {"disp": "off"}
    longest = int(np.max(model._lags, initial=0))
    if results.fit_start > longest:
        fit_options["first_obs"] = int(results.fit_start - longest)
    if results.fit_stop < len(model.y):
        fit_options["last_obs"] = int(results.fit_stop)
    # A fit by least squares keeps the estimator's title rather than its name.
    if not results.cov_type.startswith(("robust", "White")):
        fit_options["cov_type"] = "classic"
    endog = _as_given(model.y, np.asarray(model.y)).copy()
    exog = None if model.x is None else _as_given(model.x, np.asarray(model.x))
    return VolatilityModel(endog, exog, options, fit_options, np.array(results.std_resid, float))
