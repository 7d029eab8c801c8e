"""The statsforecast package: its models, and the StatsForecast object that holds many."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ..._inputs.columns import comes_from
from ..._inputs.keys import GivenRows
from ..._inputs.origin import Design, Origin
from ..._inputs.sample import Column
from ..._notes import Kind, Note
from ..._typing import BoolArray, FloatArray
from ..adapter import Adapter, CheckedPart
from ..checked_options import CheckedOptions, options
from ..leverage import with_design
from ..residuals import keep_rows, of_forecasts
from ..start_up import loud_start
from .decomposition import ROBUST
from .state_space.kalman import FILTERED_AGAIN, filtered_regressors, is_moved, own_errors

# An error of so many deviations is that of a starting level, whose effect is over at this many.
_OF_A_START, _SETTLED = 4, 0.5
# The median size of a standard normal.
_MEDIAN_SIZE = 0.6745
_FALLBACK = Kind(
    "fallback", "{asked} could not be fitted, so these are the errors of the fallback model."
)


_ARIMA = "include_mean include_drift method fixed"
_THETA = "season_length decomposition_type"
_TBATS = "use_boxcox use_trend use_damped_trend use_arma_errors"
_CLASSES = {
    "ARIMA": f"{_ARIMA} order season_length seasonal_order include_constant",
    "AutoRegressive": _ARIMA,
    "AutoARIMA": "season_length d D max_p max_q max_P max_Q max_order max_d max_D start_p start_q "
    "start_P start_Q stationary seasonal ic stepwise nmodels approximation method "
    "allowdrift allowmean",
    "AutoETS": "season_length model damped phi",
    "Holt": "season_length error_type",
    "HoltWinters": "season_length error_type",
    "AutoCES": "season_length model",
    "AutoTheta": f"{_THETA} model",
    **dict.fromkeys(("Theta", "OptimizedTheta", "DynamicTheta", "DynamicOptimizedTheta"), _THETA),
    "AutoTBATS": _TBATS,
    "TBATS": _TBATS,
    "MSTL": "trend_forecaster stl_kwargs",
    **dict.fromkeys(("Naive", "SeasonalNaive", "RandomWalkWithDrift", "HistoricAverage"), ""),
    **{
        f"{kind}ExponentialSmoothing{how}": ""
        for kind in ("Simple", "Seasonal")
        for how in ("", "Optimized")
    },
}
_CHECKED = CheckedOptions("statsforecast", {name: options(own) for name, own in _CLASSES.items()})


class StatsForecastModels(Adapter):
    """The fits of the statsforecast package. Its forecasts are frames of quantiles."""

    checked = _CHECKED

    def residuals(self, fitted: Any) -> list[Column] | None:
        """One-step errors after the start-up; for a StatsForecast, of each series and model."""
        if not comes_from(fitted, "statsforecast"):
            return None
        if hasattr(fitted, "fitted_"):
            return _every_model(fitted)
        return [_column(fitted)] if hasattr(fitted, "model_") else None

    def parts(self, fitted: Any) -> list[CheckedPart]:
        """A StatsForecast's models are checked one by one."""
        return [] if hasattr(fitted, "fitted_") else [(fitted, {})]


def _every_model(forecaster: Any) -> list[Column]:
    columns, ends = [], forecaster.ga.indptr
    for i, (uid, models) in enumerate(zip(forecaster.uids, forecaster.fitted_, strict=True)):
        dates = pd.Index(forecaster.og_dates[ends[i] : ends[i + 1]])
        for model, asked in zip(models, forecaster.models, strict=True):
            label, notes = str(model), _CHECKED.doubts(model)
            # A fallback is given the name of the model that failed.
            if type(model) is not type(asked):
                label = f"{type(model).__name__} for {asked}"
                notes.append(_FALLBACK(asked=str(asked)))
            name, alias = (uid, None) if len(models) == 1 else ((uid, label), (uid, str(asked)))
            try:
                column = _column(model, dates)
            except (TypeError, ValueError) as error:
                columns.append(Column(np.empty(0), name, failure=str(error), alias=alias))
            else:
                notes = [*column.notes, *notes]
                columns.append(replace(column, name=name, alias=alias, notes=tuple(notes)))
    return columns


def _column(model: Any, dates: pd.Index | None = None) -> Column:
    state, name = getattr(model, "model_", {}), type(model).__name__
    values = _own_errors(state, name)
    keep, notes, origin = np.ones(len(values), bool), list[Note](), _origin(state, values)
    if "arma" in state:
        values, keep, origin, notes = _arima(state, values)
    elif "modeltype" in state:
        values, origin = _less_the_season(state, values, origin)
        keep[: _theta_start(state, values)] = False
    elif "alpha" in state:
        keep[: _smoothing_start(state, values, getattr(model, "season_length", 1))] = False
    elif "seasontype" in state:  # Complex smoothing starts from a backward run.
        keep[: loud_start(values)] = False
    elif getattr(model, "stl_kwargs", {}).get("robust"):
        notes.append(ROBUST())
    column = Column(values, None, dates, "Residuals", name, notes=tuple(notes), origin=origin)
    # An ARIMA lists its orders first: p, q, and the seasonal P and Q.
    column = keep_rows(replace(column, dynamics=int(sum(state.get("arma", ())[:4]))), keep)
    places = {len(keep): np.flatnonzero(keep), int(keep.sum()): np.arange(keep.sum())}
    return replace(column, given=GivenRows(places, column.index))


def _own_errors(state: Any, name: str) -> FloatArray:
    key = next((key for key in ("residuals", "errors", "remainder") if key in state), None)
    if key is None:
        advice = "Pass its errors on held-out data."
        if "fitted" in state:
            advice = "To test its errors anyway, pass the data less its in-sample predictions."
        raise TypeError(f"This fitted {name} keeps no errors that it claims are normal. {advice}")
    if str(law := state.get("distribution", "normal")).lower().rpartition(".")[2] != "normal":
        raise ValueError(
            f"This {name} does not claim that its residuals are normal, but {law}. To test them "
            "anyway, pass the residuals themselves."
        )
    return np.asarray(state[key], dtype=float).ravel()


def _origin(state: Any, values: FloatArray) -> Origin | None:
    """With the response, where it can be had back from the fitted values."""
    if "fitted" not in state or "residuals" not in state:
        return None
    fitted = np.asarray(state["fitted"], float)
    errors = np.asarray(state.get("actual_residuals", values), float)
    is_relative = str(state.get("components", "A")).startswith("M")
    return of_forecasts(fitted + errors, fitted if is_relative else None)


def _arima(state: Any, values: FloatArray) -> tuple[FloatArray, BoolArray, Origin, list[Note]]:
    """Its prior has a fixed variance, and its start-up is of observations, not of rows."""
    y, exog = np.asarray(state["x"], float), state.get("xreg")
    *_, period, differences, seasonal_differences = state["arma"]
    start = max(differences + period * seasonal_differences, state.get("n_cond", 0))
    is_present = ~np.isnan(y)
    keep, origin, notes = is_present.cumsum() > start, of_forecasts(y), list[Note]()
    if not start and exog is None:
        return values, keep, origin, notes
    filtered = _exact_filter(state, y, exog)
    if start and not state.get("n_cond"):  # Conditional sums of squares have no prior.
        exact, known, _ = own_errors(filtered)
        if (keep & ~known).any() or is_moved(values[keep], exact[keep, 0]):
            values, keep, notes = exact[:, 0], known, [FILTERED_AGAIN()]
    if exog is None:
        return values, keep, origin, notes
    design = Design(filtered_regressors(filtered, exog))
    origin, free, more = with_design(origin, design, keep & is_present)
    return values, keep & (free | ~is_present), origin, notes + more


def _exact_filter(state: Any, y: FloatArray, exog: FloatArray | None) -> Any:
    """Of the same system, with innovations of variance 1, so that errors keep their units."""
    ar, ma = (np.trim_zeros(np.asarray(state["model"][key]), "b") for key in ("phi", "theta"))
    *_, period, differences, seasonal_differences = state["arma"]
    level = state["coef"].get("intercept", 0.0)
    if exog is not None:
        level = level + exog @ np.array(list(state["coef"].values()))[-exog.shape[1] :]
    seasonal = (0, seasonal_differences, 0, period if seasonal_differences else 0)
    model = SARIMAX(
        y - level, None, (len(ar), differences, len(ma)), seasonal, use_exact_diffuse=True
    )
    return model.filter([*ar, *ma, 1.0], return_ssm=True)


def _less_the_season(
    state: Any, values: FloatArray, origin: Origin | None
) -> tuple[FloatArray, Origin | None]:
    """The theta method is fitted to adjusted data, and then puts the season into its errors."""
    if not state.get("decompose"):
        return values, origin
    following = np.asarray(state["seas_forecast"]["mean"], float)
    season = following[(np.arange(len(values)) - len(values)) % len(following)]
    if state["decomposition_type"] == "additive":
        return values - season, origin
    return values / season, origin and replace(origin, sqrt_weights=1 / season)


def _theta_start(state: Any, values: FloatArray) -> int:
    """The first error is that of the starting level, which smoothing forgets only by degrees."""
    later = values[len(values) // 4 :]
    sizes = np.abs(values - np.nanmedian(later))
    sizes /= np.nanmedian(sizes[len(values) // 4 :]) / _MEDIAN_SIZE + 1e-300
    # A dynamic model takes its first value for the forecast, and its trend from the next two.
    first, least = (1, 3) if state["modeltype"].startswith("D") else (0, 1)
    if not sizes[first] > _OF_A_START:
        return least
    left = sizes[first] * (1 - state["par"]["alpha"]) ** np.arange(len(values) // 4)
    return max(first + int(np.count_nonzero(left > _SETTLED)), least)


def _smoothing_start(state: Any, values: FloatArray, period: int) -> int:
    """Under a trend, its errors start from 0 and rise to their usual mean, cycle by cycle."""
    later = values[len(values) // 2 :]
    lag = abs(np.nanmean(later)) / (np.nanstd(later) + 1e-300)
    left = lag * (1 - np.min(state["alpha"])) ** np.arange(1, len(values) // (2 * period))
    cycles = int(np.count_nonzero(left > _SETTLED))
    return period * (1 + cycles) if cycles else 0
