"""Any accepted `forecast`, split into those of one series, model and horizon."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..._claims.forecast import Forecast, labelled
from ..._claims.forms import Distribution
from ..._claims.frames import read_array, read_frame
from ..._claims.laws import SciPyLaw
from ..._claims.other_laws import Foreign, RandomVariable, skpro_law
from ..._inputs.columns import comes_from, from_polars
from ..._models.registry import model_forecasts


def read_forecast(forecast: Any) -> list[Forecast]:
    kind = type(forecast).__name__
    if comes_from(forecast, "polars"):
        forecast = from_polars(forecast)
    if isinstance(forecast, pd.DataFrame | Mapping):
        return read_frame(pd.DataFrame(forecast))
    if isinstance(forecast, pd.Series | np.ndarray | list | tuple):
        return [_read_sequence(forecast)]
    if isinstance(forecast, stats.rv_continuous | stats.rv_discrete):
        if forecast.numargs:
            raise TypeError(
                f"scipy.stats.{forecast.name} is not frozen. Call it with its parameters."
            )
        forecast = forecast()
    if isinstance(forecast, stats.distributions.rv_frozen):
        return _read_frozen(forecast)
    if comes_from(forecast, "scipy") and hasattr(forecast, "icdf"):
        shape = np.shape(forecast.icdf(0.5))
        if len(shape) > 1:
            raise ValueError("The distribution has several columns. Put each in a dict.")
        return [Forecast(Foreign(RandomVariable(forecast, shape[0] if shape else None)))]
    if hasattr(forecast, "get_tag") and hasattr(forecast, "cdf"):
        return _read_skpro(forecast)
    if (forecasts := model_forecasts(forecast)) is not None:
        return forecasts
    raise TypeError(
        f"Cannot read a forecast from {kind}. Pass a frozen SciPy or a skpro distribution, a frame "
        "whose columns are quantile levels, an array of draws, or the prediction of statsmodels, "
        "arch, sktime or statsforecast."
    )


def _read_sequence(forecast: Any) -> Forecast:
    if len(forecast) and isinstance(next(iter(forecast)), stats.distributions.rv_frozen):
        raise TypeError(
            "The forecast is a list of distributions. Make one with arrays for its parameters, as "
            "in scipy.stats.norm(means, deviations); or put several models in a dict."
        )
    try:
        values = np.asanyarray(forecast)
    except ValueError:
        raise ValueError("The rows of draws differ in length. Give each as many.") from None
    return read_array(values)


def _read_frozen(frozen: Any) -> list[Forecast]:
    """Parameters with columns give a forecast for each, and pandas' give their labels."""
    given = [*frozen.args, *frozen.kwds.values()]
    of_pandas = [each for each in given if isinstance(each, pd.Series | pd.DataFrame)]
    if any(not each.index.equals(of_pandas[0].index) for each in of_pandas):
        raise ValueError(
            "The distribution's parameters have different indexes, and SciPy ignores them. Align "
            "them first, as with mean.align(deviation, join='inner')."
        )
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
    names = next((list(each.columns) for each in of_pandas if each.ndim == 2), None)
    width = shape[1] if len(shape) == 2 else 1
    forecasts = []
    for i in range(width):
        own = [each[:, i] if each.ndim == 2 else each for each in arrays]
        own = [each.item() if each.size == 1 else each for each in own]
        args, options = own[: len(frozen.args)], own[len(frozen.args) :]
        law = SciPyLaw(frozen.dist, tuple(args), dict(zip(frozen.kwds, options, strict=True)))
        keys: dict[Hashable, Hashable] = {"series": names[i] if names else i} if width > 1 else {}
        labels = labelled(of_pandas[0].index if of_pandas else None)
        forecasts.append(Forecast(Distribution(law), labels, keys))
    return forecasts


def _read_skpro(source: Any) -> list[Forecast]:
    if not source.ndim:
        return [Forecast(Foreign(skpro_law(source)))]
    forecasts, labels = [], labelled(source.index)
    is_sample = type(source).__name__ == "Empirical" and source.weights is None
    for i, name in enumerate(source.columns):
        if is_sample:
            draws = source.spl.iloc[:, i].unstack(0).reindex(source.index)
            form = read_array(draws.to_numpy()).form
        else:
            form = Foreign(skpro_law(source if len(source.columns) == 1 else source.iloc[:, [i]]))
        forecasts.append(Forecast(form, labels, {"series": name}))
    return forecasts
