"""The one registry of the families of fitted models."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .._inputs.sample import Column
from . import (
    arch,
    autoregression,
    clustered,
    decomposition,
    linearmodels,
    markov,
    multivariate,
    regression,
    rolling,
    sktime,
    smoothing,
    state_space,
    statsforecast,
)
from .dynamics import dynamic_parameters
from .refusals import refuse_emptied, refuse_unread
from .wrappers import unwrap

# Each gives the columns of a fit of its own family, and None for anything else.
READERS: list[Callable[[Any], list[Column] | None]] = [
    arch.read,
    state_space.read,
    smoothing.read,
    autoregression.read,
    markov.read,
    clustered.read,
    regression.read,
    multivariate.read,
    rolling.read,
    decomposition.read,
    linearmodels.read,
    statsforecast.read,
    sktime.read,
]
# The other families are models of time series, so their rows are time with or without dates.
_OF_ANY_ROWS = (clustered.read, regression.read, multivariate.read, linearmodels.read)


def model_columns(fitted: Any) -> list[Column] | None:
    """The residuals to test, one column an equation; None if `fitted` is not a model."""
    fitted, finish = unwrap(fitted)
    refuse_emptied(fitted)
    for read in READERS:
        if columns := read(fitted):
            facts: dict[str, Any] = {"dynamics": dynamic_parameters(fitted)}
            if read not in _OF_ANY_ROWS:
                facts["in_time"] = True
            return [finish(replace(column, **facts)) for column in columns]
    refuse_unread(fitted)
    return None
