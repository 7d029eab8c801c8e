"""The one registry of adapters, and what the rest of the package asks of a user's model."""

from dataclasses import replace
from typing import Any

from statsmodels.base.wrapper import ResultsWrapper

from .._claims.forms import Forecast, with_notes
from .._inputs.sample import Column
from .adapter import Adapter
from .claim import FitClaim
from .families.arch.adapter import Arch
from .families.autoregression import Autoregressions
from .families.clustered import Clustered
from .families.decomposition import Decompositions
from .families.discrete import OtherLikelihoods
from .families.linearmodels import LinearModels
from .families.markov import MarkovSwitching
from .families.multivariate import Multivariate
from .families.regression.adapter import Regressions
from .families.rolling import Rolling
from .families.sktime.adapter import Sktime
from .families.smoothing import Smoothing
from .families.state_space.adapter import StateSpace
from .families.statsforecast import StatsForecastModels
from .families.wrappers import unwrap
from .refusals import (
    is_fit,
    refuse_emptied,
    refuse_lawless,
    refuse_unread,
    refuse_unread_prediction,
    unread_claim,
)
from .reported import reported_by
from .specification import Specification, other_regression
from .start_up import past_start_up


def model_columns(fitted: Any) -> list[Column] | None:
    """The residuals to test, one column an equation; None if `fitted` is not a model."""
    fitted, finish = unwrap(fitted)
    refuse_emptied(fitted, ADAPTERS)
    for adapter in ADAPTERS:
        if columns := adapter.residuals(fitted):
            doubts, dynamics = adapter.doubts(fitted), adapter.dynamic_parameters(fitted)
            columns = [
                replace(
                    column,
                    notes=(*column.notes, *doubts),
                    dynamics=column.dynamics or dynamics,
                    in_time=adapter.is_of_time or column.in_time,
                )
                for column in columns
            ]
            return [finish(past_start_up(column, adapter.is_of_time)) for column in columns]
    refuse_unread(fitted, ADAPTERS)
    return None


def model_specification(fitted: Any, column: Column) -> Specification | None:
    """Of a fit with this one column. Code for a fit inside a wrapper would not run on that."""
    results = _bare(fitted)
    for adapter in ADAPTERS:
        if specification := adapter.specification(results):
            return replace(specification, reported=reported_by(results, adapter.lost(fitted)))
    return None if column.in_time else other_regression(column)


def model_claim(fitted: Any) -> FitClaim:
    """The law that a fit claims; or an error that says what to pass in its place."""
    results = unwrap(fitted)[0]
    refuse_emptied(results, ADAPTERS)
    refuse_lawless(results, ADAPTERS)
    for adapter in ADAPTERS:
        if claim := adapter.claim(results):
            return claim
    raise unread_claim(results)


def claims_another_law(fitted: Any) -> bool:
    """Whether it is a fit that is checked by its own distribution, and not for normality."""
    return is_fit(fitted) and any(each.claims_another_law(_bare(fitted)) for each in ADAPTERS)


def model_forecasts(prediction: Any) -> list[Forecast] | None:
    """The forecasts in a model's prediction; None if it is neither that nor a model."""
    prediction = _bare(prediction)
    for adapter in ADAPTERS:
        if forecasts := adapter.forecasts(prediction):
            options = adapter.forecast_options(prediction)
            return with_notes(forecasts, adapter.checked_forecasts.doubts(prediction, **options))
    refuse_unread_prediction(prediction)
    return None


def forecasts_of_fit(fitted: Any, other: Any) -> list[Forecast]:
    """Those of a fit and its forecast, or of a fit and new rows."""
    results = _bare(fitted)
    for adapter in ADAPTERS:
        if forecasts := adapter.forecasts_with(results, other):
            return forecasts
    raise TypeError(
        "A fit goes with a forecast only as (forecast, fit) of arch, or as (fit, new_rows) of OLS. "
        "For any other model, pass its prediction alone."
    )


def _bare(results: Any) -> Any:
    """Without the wrapper in which statsmodels gives its labels."""
    return results._results if isinstance(results, ResultsWrapper) else results


# The first that answers is taken, so a family comes before any whose classes it derives from.
ADAPTERS: list[Adapter] = [
    Arch(),
    StateSpace(),
    Smoothing(),
    Autoregressions(),
    MarkovSwitching(),
    Clustered(),
    Regressions(),
    OtherLikelihoods(),
    Multivariate(),
    Rolling(),
    Decompositions(),
    LinearModels(),
    StatsForecastModels(),
    Sktime(model_columns),
]
