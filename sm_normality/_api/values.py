"""The values that a test is of."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd

from .._inputs.sample import clean, labels_of
from .._inputs.timing import arrange
from .._models.columns import split_columns


def as_tested(data: Any, equation: Hashable = None) -> pd.Series:
    """
    The values that :func:`normality_test` reads from a fitted model or a series.

    For a model these are its residuals, standardised as they are tested and without their
    start-up values. The advice of :func:`diagnose` uses them.

    Parameters
    ----------
    data : fitted model, Series or array_like
        One model, or one series.
    equation : label, optional
        Which series, if the model has several.

    Returns
    -------
    Series
        Floats in time order, without missing values, on the data's own labels or positions.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> fit = sm.tsa.ARIMA(sm.datasets.nile.load().data.volume, order=(0, 1, 1)).fit()
    >>> len(fit.resid), len(smn.as_tested(fit))
    (100, 99)
    """
    columns = split_columns(data)
    if len(columns) > 1:
        names = [column.name for column in columns]
        chosen = [c for c in columns if equation in (c.name, c.alias or c.name)]
        if not chosen:
            raise ValueError(
                f"The data have several series. Pass one of {names[:20]} as equation=."
            )
        columns = chosen
    sample = arrange(clean(columns[0], "drop")[0])[0]
    return pd.Series(sample.values.copy(), labels_of(sample), name=sample.name)
