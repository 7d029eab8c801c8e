"""
Whether the order of a sample's rows may explain anything.

A series has an order, even without dates. A fit's rows have one only if it says so: by its dates,
by being a model of time, by HAC errors, or by a regressor that is time. A cross-section is often
nearly sorted by something, and no detector can tell that from a time series.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from .._inputs.calendar import is_time_name, is_years
from .._inputs.sample import Sample, is_in_time
from .._inputs.timeline import TimeRegressor
from .._models.error_models import STRONG
from .._models.families.regression.terms import RegressionData
from .._typing import FloatArray, IntArray

# Steps that differ by a smaller share are equal.
_SAME_STEP = 1e-6


def in_declared_time(sample: Sample) -> tuple[Sample | None, TimeRegressor | None]:
    """The sample in time order, if it or its fit declares one; and any regressor that does so."""
    if is_in_time(sample):
        return sample, None
    specification = sample.origin.specification if sample.origin else None
    if (regression := specification and specification.least_squares) is None:
        return None, None
    assert sample.origin is not None
    if regression.covariance.has_lags:
        # A panel's kinds of HAC errors take its rows for several series, one after another.
        return (sample if regression.covariance.kind.lower() == "hac" else None), None
    if (clock := time_regressor(regression, sample.origin.rows)) is None:
        return None, None
    order = np.argsort(clock.values)
    in_order = sample if (np.diff(order) > 0).all() else _in_order(sample, order)
    return in_order, clock._replace(values=clock.values[order])


def _in_order(sample: Sample, order: IntArray) -> Sample:
    """Rows without labels keep their positions as such."""
    if sample.index is None and sample.origin is not None:
        sample = replace(sample, index=pd.Index(sample.origin.rows, name="row"))
    return replace(sample.take(order), rows=None)


def time_regressor(regression: RegressionData, rows: IntArray) -> TimeRegressor | None:
    """One that mostly moves in equal steps, and is named as time, is years, or numbers the rows."""
    for column, values in enumerate(regression.regressors_at(rows).T):
        name, is_whole = regression.names[column], not (values % 1).any()
        # Where columns have names, a dose of 1 to n is known not to be time.
        is_counter = regression.index is None and is_whole and values.min() in (0, 1)
        is_counter = is_counter and np.ptp(values) == len(values) - 1
        is_named = is_time_name(name) or str(name).lower() == "trend"
        if is_named or is_counter or (is_whole and is_years(pd.Index(values))):
            steps = np.diff(np.sort(values))
            if steps.min() > 0 and np.median(steps) < (1 + _SAME_STEP) * steps.min():
                return TimeRegressor(column, name, values)
    return None


def is_a_series(sample: Sample) -> bool:
    """Whether these are raw values whose rows are numbered, and not named as countries are."""
    is_named = sample.index is not None and sample.index.inferred_type in ("string", "categorical")
    return sample.model is None and not is_named


def are_neighbours_alike(z: FloatArray) -> bool:
    """Whether a positive first autocorrelation has strong evidence, by BIC."""
    rho, nobs = float(z[1:] @ z[:-1] / (z @ z)), len(z)
    return rho > 0 and -nobs * math.log1p(-(rho**2)) - math.log(nobs) > STRONG
