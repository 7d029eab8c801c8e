"""Any accepted observations and forecasts, split into those of one series, model and horizon."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..._claims.arrays import read_array, read_draws
from ..._claims.forms import Distribution, Forecast, Form, labelled, normal_forecasts
from ..._claims.frames import read_frame
from ..._claims.laws import SciPyLaw
from ..._claims.other_laws import Foreign, RandomVariable, skpro_law
from ..._inputs.columns import as_array, comes_from, from_polars
from ..._inputs.frames import Layout
from ..._inputs.keys import MOST_KEYS
from ..._inputs.text_causes import list_columns
from ..._models.refusals import is_fit
from ..._models.registry import forecasts_of_fit, model_forecasts
from ..._typing import FloatArray
from .matching import DATE, ORIGINS, UNIT, RowLabels, row_labels_of


@dataclass(frozen=True, eq=False)
class Observed:
    name: Hashable
    values: pd.Series
    rows: RowLabels


def by_names(layout: Layout) -> list[Any]:
    keys = layout.by if isinstance(layout.by, list) else [layout.by]
    return [key for key in keys if isinstance(key, str)] if len(keys) <= MOST_KEYS else []


def read_observed(observed: Any, layout: Layout) -> list[Observed]:
    if isinstance(observed, Mapping):
        if not observed:
            raise ValueError("The observations are empty: there is no series. Check the selection.")
        return [
            replace(each, name=name if len(found) == 1 else (name, each.name))
            for name, values in observed.items()
            for found in [read_observed(values, layout)]
            for each in found
        ]
    if comes_from(observed, "polars"):
        observed = from_polars(observed)
    if isinstance(observed, pd.Series):
        rows = row_labels_of(
            len(observed), observed.to_frame().iloc[:, :0], layout.time, by_names(layout)
        )
        return [Observed(observed.name, observed, rows)]
    if isinstance(observed, pd.DataFrame):
        return _read_frame(observed, layout)
    array = as_array(observed)
    if array.ndim > 2:
        raise ValueError(
            f"The observations have {array.ndim} dimensions. Give one series a column."
        )
    columns = array[:, None].T if array.ndim == 1 else array.T
    return [
        Observed(i if len(columns) > 1 else None, pd.Series(column), RowLabels(len(array)))
        for i, column in enumerate(columns)
    ]


def without_empty_rows(observed: Any, forecast: Any) -> tuple[Any, Any]:
    """Where a column dates the rows of both, those of a file with nothing in them are no gaps."""
    if all(isinstance(each, pd.DataFrame) and DATE in each for each in (observed, forecast)):
        return observed.dropna(how="all"), forecast.dropna(how="all")
    return observed, forecast


def _read_frame(frame: pd.DataFrame, layout: Layout) -> list[Observed]:
    rows = row_labels_of(len(frame), frame, layout.time, by_names(layout))
    if layout.value is not None:
        names = list(layout.value) if isinstance(layout.value, list) else [layout.value]
    elif "y" in frame.columns and "ds" in frame.columns:
        names = ["y"]
    else:
        time = rows.time.name if rows.has_time_column and rows.time is not None else None
        labels = [*rows.units, time, layout.time, "horizon"]
        names = [name for name in frame.columns if name not in labels]
    if unknown := [name for name in names if name not in frame.columns]:
        raise ValueError(
            f"value={unknown[0]!r} is not a column. {list_columns(frame.columns, unknown[0])}"
        )
    if not names:
        raise ValueError("The observations are empty: there are no columns. Check the selection.")
    return [Observed(name, values, rows) for name, values in frame.items() if name in names]


def read_forecast(forecast: Any, levels: FloatArray | str | None, layout: Layout) -> list[Forecast]:
    """`levels` says what the columns of an array or a frame are."""
    kind, called = type(forecast).__name__, "forecast"
    if _is_point_and_bounds(forecast):
        forecast, called = forecast[1], "forecast[1]"
    if _comes_with_a_fit(forecast):
        return forecasts_of_fit(*(forecast if is_fit(forecast[0]) else forecast[::-1]))
    if comes_from(forecast, "polars"):
        forecast, called = from_polars(forecast), f"{called}.to_pandas()"
    if isinstance(forecast, Mapping):
        forecast, called = pd.DataFrame(forecast), f"pd.DataFrame({called})"
    if isinstance(forecast, pd.DataFrame):
        labels = [UNIT, DATE, *ORIGINS, *by_names(layout), layout.time, layout.value or "y"]
        names = [name for name in labels if isinstance(name, str)]
        return read_frame(forecast, levels, names, called)
    if isinstance(forecast, pd.Series | np.ndarray | list | tuple):
        return [_read_sequence(forecast, levels, called)]
    if isinstance(forecast, stats.rv_continuous | stats.rv_discrete):
        if forecast.numargs:
            raise TypeError(
                f"scipy.stats.{forecast.name} is not frozen. Call it with its parameters."
            )
        forecast = forecast()
    if isinstance(forecast, stats.distributions.rv_frozen):
        return _read_frozen(forecast)
    if comes_from(forecast, "scipy") and hasattr(forecast, "icdf"):
        return [_read_random_variable(forecast)]
    if comes_from(forecast, "sktime") and hasattr(forecast, "cdf"):
        return _read_sktime(forecast)
    if hasattr(forecast, "get_tag") and hasattr(forecast, "cdf"):
        return _read_skpro(forecast)
    if (of_a_model := model_forecasts(forecast)) is not None:
        return of_a_model
    raise TypeError(
        f"Cannot read a forecast from {kind}. Pass a frozen SciPy or a skpro distribution, a frame "
        "whose columns are quantile levels, an array of draws, or the prediction of statsmodels, "
        "arch, sktime or statsforecast."
    )


def _is_pair(forecast: Any) -> bool:
    return isinstance(forecast, tuple) and len(forecast) == 2


def _comes_with_a_fit(forecast: Any) -> bool:
    return _is_pair(forecast) and any(map(is_fit, forecast))


def has_columns(forecast: Any) -> bool:
    """Whether it is a table of numbers, whose meaning ``levels=`` can give."""
    tables = pd.DataFrame | pd.Series | Mapping | np.ndarray | list | tuple
    is_table = isinstance(forecast, tables) or comes_from(forecast, "polars")
    return is_table and not _comes_with_a_fit(forecast)


def _is_point_and_bounds(forecast: Any) -> bool:
    """Whether it is such a pair as MAPIE's predict_interval and pmdarima's predict return."""
    if not _is_pair(forecast):
        return False
    points, bounds = (getattr(each, "shape", ()) for each in forecast)
    return len(points) == 1 and bounds[:2] == (*points, 2)


def _read_sequence(forecast: Any, levels: FloatArray | str | None, called: str) -> Forecast:
    if len(forecast) and isinstance(next(iter(forecast)), stats.distributions.rv_frozen):
        raise TypeError(
            "The forecast is a list of distributions. Make one with arrays for its parameters, as "
            "in scipy.stats.norm(means, deviations); or put several models in a dict."
        )
    try:
        values = np.asanyarray(forecast)
    except ValueError:
        raise ValueError("The rows of draws differ in length. Give each as many.") from None
    return read_array(values, levels, _labels_of([forecast]), f"np.asarray({called})")


def _labels_of(parameters: list[Any]) -> pd.DataFrame | None:
    """The index of those that are pandas objects, which SciPy itself ignores."""
    indexes = [each.index for each in parameters if isinstance(each, pd.Series | pd.DataFrame)]
    if any(not index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            "The distribution's parameters have different indexes, and SciPy ignores them. Align "
            "them first, as with mean.align(deviation, join='inner')."
        )
    return labelled(indexes[0] if indexes else None)


def _read_random_variable(variable: Any) -> Forecast:
    """One of SciPy's newer distributions, which keeps its parameters as they were given."""
    shape = np.shape(variable.icdf(0.5))
    if len(shape) > 1:
        raise ValueError("The distribution has several columns. Put each in a dict.")
    labels = _labels_of(list(getattr(variable, "_original_parameters", {}).values()))
    return Forecast(Foreign(RandomVariable(variable, shape[0] if shape else None)), labels)


def _read_frozen(frozen: Any) -> list[Forecast]:
    """Parameters with columns give a forecast for each, and pandas' give their labels."""
    given = [*frozen.args, *frozen.kwds.values()]
    labels = _labels_of(given)
    try:
        arrays = np.broadcast_arrays(*(np.asarray(each, float) for each in given))
    except ValueError:
        lengths = " and ".join(str(np.shape(each)) for each in given if np.ndim(each))
        raise ValueError(
            f"The distribution's parameters have the shapes {lengths}, which do not match. Give "
            "each one value, or one for each observation."
        ) from None
    shape = arrays[0].shape if arrays else ()
    if len(shape) > 2:
        raise ValueError("The distribution's parameters have over two dimensions. Use a dict.")
    names = next((list(each.columns) for each in given if isinstance(each, pd.DataFrame)), None)
    width = shape[1] if len(shape) == 2 else 1
    forecasts = []
    for i in range(width):
        own = [each[:, i] if each.ndim == 2 else each for each in arrays]
        own = [each.item() if each.size == 1 else each for each in own]
        args, options = own[: len(frozen.args)], own[len(frozen.args) :]
        law = SciPyLaw(frozen.dist, tuple(args), dict(zip(frozen.kwds, options, strict=True)))
        keys: dict[Hashable, Hashable] = {"series": names[i] if names else i} if width > 1 else {}
        as_code = "forecast" if len(shape) < 2 else ""
        forecasts.append(Forecast(Distribution(law), labels, keys, as_code=as_code))
    return forecasts


def _read_sktime(source: Any) -> list[Forecast]:
    """Without skpro, predict_proba returns a normal distribution of sktime's own."""
    if type(source).__name__ != "Normal":
        raise TypeError(
            f"Cannot read sktime's own {type(source).__name__}. Install skpro, and call "
            "predict_proba again."
        )
    means, variances, labels = source.mean(), source.var(), labelled(source.index)
    return [
        Forecast(
            normal_forecasts(mean, np.sqrt(variances[name])),
            labels,
            {"series": name},
            as_code=f"stats.norm(forecast.mean().iloc[:, {i}], forecast.var().iloc[:, {i}] ** 0.5)",
        )
        for i, (name, mean) in enumerate(means.items())
    ]


def _read_skpro(source: Any) -> list[Forecast]:
    if not source.ndim:
        return [Forecast(Foreign(skpro_law(source)))]
    forecasts, labels = [], labelled(source.index)
    is_sample = type(source).__name__ == "Empirical" and source.weights is None
    for i, name in enumerate(source.columns):
        if is_sample:
            draws = source.spl.iloc[:, i].unstack(0).reindex(source.index)
            form: Form = read_draws(draws.to_numpy())
        else:
            form = Foreign(skpro_law(source if len(source.columns) == 1 else source.iloc[:, [i]]))
        forecasts.append(Forecast(form, labels, {"series": name}))
    return forecasts
