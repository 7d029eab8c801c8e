"""The probability integral transform to normal scores."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.sample import Column, column_values
from .._models.columns import split_columns
from .._notes import subject
from .._statistics.families import scores_from_log_tails
from .._statistics.new_style import as_classic, is_discrete
from .._typing import FloatArray


def to_normal_scores(data: Any, dist: Any) -> Any:
    r"""
    Transform data so that they are standard normal if they follow `dist`.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        The observations. Missing values stay missing.
    dist : SciPy distribution
        A continuous distribution with its parameters set, such as ``scipy.stats.t(5)`` or
        ``scipy.stats.Normal()``.

    Returns
    -------
    ndarray, Series or DataFrame
        The scores, with the shape and the pandas labels of `data`.

    Notes
    -----
    The score is :math:`\Phi^{-1}(F(x))`, taken from the log of the nearer tail so that
    it is accurate in both. If the parameters were estimated from the same data, a test
    on the scores is conservative; ``normality_test(data, "ad_mc", dist=...)`` is not.

    Examples
    --------
    >>> import sm_normality as smn
    >>> from scipy import stats
    >>> smn.to_normal_scores([-1e6, 2.0, 1e6], stats.t(5)).round(3)
    array([-11.268,   1.636,  11.268])
    """
    if not hasattr(dist, "logcdf") or is_discrete(dist):
        raise TypeError(
            f"dist must be a continuous SciPy distribution, such as scipy.stats.t(5), not {dist!r}."
        )
    dist = as_classic(dist) if isinstance(dist, type) else dist
    if getattr(dist, "numargs", 0):
        raise TypeError(f"dist needs its parameters: pass scipy.stats.{dist.name}({dist.shapes}).")
    if isinstance(data, np.ndarray | list | tuple | numbers.Real):
        array = np.asanyarray(data)
        return _scores(Column(np.ravel(array)), dist).reshape(array.shape)
    scores = np.column_stack([_scores(column, dist) for column in split_columns(data)])
    if isinstance(data, pd.DataFrame):
        return pd.DataFrame(scores, index=data.index, columns=data.columns)
    if isinstance(data, pd.Series):
        return pd.Series(scores[:, 0], index=data.index, name=data.name)
    return scores if scores.shape[1] > 1 or np.ndim(data) == 2 else scores[:, 0]


def _scores(column: Column, dist: Any) -> FloatArray:
    values = column_values(column)
    log_sf = dist.logsf if hasattr(dist, "logsf") else dist.logccdf
    with np.errstate(all="ignore"):
        scores = scores_from_log_tails(dist.logcdf(values), log_sf(values))
    lost = ~np.isfinite(scores) & ~np.isnan(values)
    if lost.any():
        raise ValueError(
            f"{subject(column.name)} has {lost.sum()} value(s), such as {values[lost][0]:g}, to "
            "which dist gives no probability: they lie on or outside its support, or so far out "
            "that SciPy's tail probability underflows. Check its parameters."
        )
    return scores
