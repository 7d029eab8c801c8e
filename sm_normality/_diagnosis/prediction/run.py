"""The prediction of a series, a model of time or a least-squares regression."""

from __future__ import annotations

from functools import partial

from ..._inputs.sample import is_in_time
from ..._models.families.arch.rebuild import VolatilityModel
from ..._models.families.time_series import TimeModel
from ..causes.skewness import FoundPower
from ..order import is_a_series
from ..search import Search
from .changes import Changes
from .raw_series import of_series
from .regression import predict_regression
from .request import PredictionRequest
from .result import Prediction
from .series import predict_series, predict_values
from .time_models import of_time_model, of_volatility_model

CAN_PREDICT = (
    "predict() serves a series; OLS, WLS, GLM and the discrete models; MixedLM and panel "
    "regressions; and ARIMA, SARIMAX, AutoReg and arch_model, if they have no fixed parameters, "
    "simple_differencing or terms of your own. A Gaussian GLM must have no freq_weights or offset."
)


def predict(search: Search, cause: str | None, request: PredictionRequest, seed: int) -> Prediction:
    findings, model = search.best.findings if cause else (), search.specification
    changes = Changes(cause, search.setting)
    for found in findings:
        changes.allow_for(found.cause, partial(found.cause.mend_model, found))
    if search.is_a_whole_regression:
        return predict_regression(search, findings, changes, request)
    is_of_time = isinstance(model, TimeModel | VolatilityModel) and model.reported is not None
    if search.is_of_effects or (search.sample.model and not is_of_time):
        raise ValueError(
            f"A diagnosis keeps too little of this {search.sample.model or 'grouped'} fit to "
            f"predict from it. {CAN_PREDICT} Diagnose one of those, or the series itself."
        )
    request.check_has_only()
    if not request.is_of_later_values and request.new_rows is None:
        if is_of_time:
            raise TypeError("Pass steps= to forecast this model, or its later values as observed=.")
        return predict_values(search, changes, request)
    if isinstance(model, TimeModel):
        mean = of_time_model(model, search, changes)
    elif isinstance(model, VolatilityModel):
        mean = of_volatility_model(model, search, changes)
    elif _is_one_series(search):
        for found in findings:
            if isinstance(found, FoundPower) and found.is_plain:
                changes.transform_response(found.power)
        mean, changes = of_series(search, changes, any(each.may_be_a_walk for each in findings))
    else:
        raise ValueError(
            "These values are not one whole series in time: they are in groups, have named rows, "
            "or lost their ends as filtered noise. For their quantiles, call predict() alone."
        )
    return predict_series(mean, changes, request, seed)


def _is_one_series(search: Search) -> bool:
    """Asked for its next values, even one that only rises or holds its values is taken as time."""
    is_in_order = search.has_order or is_a_series(search.sample) or is_in_time(search.sample)
    return is_in_order and search.is_one_line and not (search.is_grouped or search.is_trimmed)
