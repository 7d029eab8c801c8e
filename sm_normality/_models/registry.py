"""The one registry of the families of fitted models."""

from dataclasses import replace
from functools import partial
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
from .reader import Reader
from .refusals import refuse_emptied, refuse_unread
from .start_up import past_start_up
from .wrappers import unwrap


def model_columns(fitted: Any) -> list[Column] | None:
    """The residuals to test, one column an equation; None if `fitted` is not a model."""
    fitted, finish = unwrap(fitted)
    refuse_emptied(fitted)
    for reader in READERS:
        if columns := reader.read(fitted):
            doubts, dynamics = reader.doubts(fitted), dynamic_parameters(fitted)
            columns = [
                replace(
                    column,
                    notes=(*column.notes, *doubts),
                    dynamics=column.dynamics or dynamics,
                    in_time=reader.is_of_time or column.in_time,
                )
                for column in columns
            ]
            return [finish(past_start_up(column, reader.is_of_time)) for column in columns]
    refuse_unread(fitted)
    return None


READERS = [
    arch.READER,
    state_space.READER,
    smoothing.READER,
    autoregression.READER,
    markov.READER,
    clustered.READER,
    regression.READER,
    multivariate.READER,
    rolling.READER,
    decomposition.READER,
    linearmodels.READER,
    statsforecast.READER,
    # Its forecasters hold the fits of the others.
    Reader(partial(sktime.read, columns_of=model_columns), sktime.KNOWN, sktime.parts),
]
