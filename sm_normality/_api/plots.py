"""Functions for those who only want a picture."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._inputs.arguments import check_level, check_levels
from .._inputs.frames import Layout
from .._methods.registry import is_joint
from .._models.columns import single_column
from .._results.single import NormalityResults
from .testing import normality_test

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)


def plot_normality(
    data: Any,
    kind: str | None = None,
    ax: Axes | None = None,
    *,
    alpha: float | Sequence[float] = 0.05,
    simultaneous: bool = True,
    detrend: bool = False,
    method: Any = None,
    **options: Any,
) -> Figure:
    """
    Test one series or fitted model, and draw the diagnosis or one plot.

    Parameters
    ----------
    data : array_like, fitted model or NormalityResults
        One series.
    kind, ax, alpha, simultaneous, detrend
        As in :meth:`NormalityResults.plot`.
    method : str, optional
        The test, whose null calibrates the band. By default the plot's own test where it
        has one ("msp", "fowlkes", "ghosh"), or else "ad"; under the sieve, or under the mc
        null if ``dist`` is given.
    **options
        For :func:`normality_test`, such as ``rng``, ``null``, ``target`` or ``dist``.

    Returns
    -------
    matplotlib.figure.Figure
        The figure; it is not shown.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> figure = smn.plot_normality(sm.datasets.nile.load().data.volume, "msp", rng=0)
    """
    if not isinstance(data, NormalityResults):
        if method is None or not is_joint(method, options):
            single_column(data, Layout(**{k: options.get(k) for k in ("time", "value", "groups")}))
        if method is None:
            method = kind if kind in ("msp", "fowlkes", "ghosh") else "ad"
            if options.get("dist") is not None:
                options.setdefault("null", "mc")
        data = normality_test(data, method, **options)
        if not isinstance(data, NormalityResults):
            raise ValueError(
                f"Expected one result and got {len(data)}. Call normality_test, and plot one of "
                "its rows, as in table[name].plot()."
            )
    elif method is not None or options:
        raise TypeError("These results are already tested. Pass the data to use other options.")
    return data.plot(kind, ax, alpha=alpha, simultaneous=simultaneous, detrend=detrend)


def qqplot(data: Any, ax: Axes | None = None, **options: Any) -> Figure:
    """
    Q-Q plot with a simultaneous band that stays right under autocorrelation.

    Parameters
    ----------
    data : array_like, fitted model or NormalityResults
        One series.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    **options
        As in :func:`plot_normality`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure; it is not shown.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> figure = smn.qqplot(sm.datasets.nile.load().data.volume, rng=0)
    """
    return plot_normality(data, "qq", ax, **options)


def ppplot(data: Any, ax: Axes | None = None, **options: Any) -> Figure:
    """
    P-P plot with a simultaneous band that stays right under autocorrelation.

    Parameters
    ----------
    data, ax, **options
        As in :func:`qqplot`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure; it is not shown.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> figure = smn.ppplot(sm.datasets.nile.load().data.volume, rng=0)
    """
    return plot_normality(data, "pp", ax, **options)


def plot_rolling(
    pvalues: pd.DataFrame,
    ax: Axes | None = None,
    *,
    quantiles: Sequence[float] = _QUANTILES,
    alpha: float = 0.05,
) -> Figure:
    """
    Plot rolling p-values through time: a named line for each of up to 8 series, or else quantiles.

    If every series is normal, each quantile across the series stays near its own level.

    Parameters
    ----------
    pvalues : DataFrame
        From :func:`rolling_normality`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    quantiles : sequence of float
        The levels to draw. Giving them asks for quantiles however few the series are.
    alpha : float, default 0.05
        The level to mark among named lines.

    Returns
    -------
    matplotlib.figure.Figure
        The figure; it is not shown.

    References
    ----------
    Paolella (2015), section 1.

    Examples
    --------
    >>> import numpy as np, sm_normality as smn
    >>> returns = np.random.default_rng(0).standard_normal((400, 20))
    >>> figure = smn.plot_rolling(smn.rolling_normality(returns))
    """
    from .._graphics.pvalues import FEW_SERIES, plot_through_time

    frame = pvalues if isinstance(pvalues, pd.DataFrame) else pd.DataFrame(pvalues)
    values = frame.to_numpy(float)
    if not values.size or (values < 0).any() or (values > 1).any():
        raise ValueError("These are not p-values. Pass the result of rolling_normality(data).")
    levels, most = check_levels(quantiles), FEW_SERIES if quantiles is _QUANTILES else 1
    return plot_through_time(
        frame, levels if frame.shape[1] > most else None, check_level(alpha), ax
    )
