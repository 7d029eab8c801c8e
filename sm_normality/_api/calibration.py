"""Checks of the distribution that a forecast or a likelihood model claims."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._calibration.evidence import name_rows
from .._calibration.pairing.pairs import pair_up
from .._calibration.result import CalibrationResults, randomised_residuals
from .._calibration.run import run_fits, run_forecasts
from .._calibration.settings import make_settings
from .._calibration.table import CalibrationTable
from .._claims.arrays import NO_COLUMNS, check_levels
from .._claims.forms import Forecast
from .._claims.located import located
from .._claims.transformed import Transformed
from .._inputs.arguments import resolve_seed
from .._inputs.frames import Layout
from .._inputs.text_causes import header_cause
from .._models.refusals import is_fit
from .._models.registry import model_claim
from .._run.each import Running
from .._warnings import AccuracyWarning, SuspectValueWarning, keeps_filters, warn


@keeps_filters
def calibration_test(
    observed: Any = None,
    forecast: Any = None,
    horizon: Any = None,
    reps: int | None = None,
    rng: Any = None,
    *,
    pit: Any = None,
    scores: Any = None,
    levels: Any = None,
    method: str | list[str] = "hermite",
    by: Any = None,
    time: Any = None,
    value: Any = None,
    n_jobs: int | None = None,
    errors: str = "note",
    progress: bool | None = None,
) -> CalibrationResults | CalibrationTable:
    """
    Test whether observations follow their forecasts, or a fitted model its own distribution.

    Parameters
    ----------
    observed : array_like, DataFrame, dict or fitted model
        What happened: one series, or one a column. Or, alone, a statsmodels GLM or a binary,
        count, beta, ordinal or least-squares regression, or a dict of them, to check in sample; or
        statsforecast's ``cross_validation`` frame, which holds both sides.
    forecast : distribution, DataFrame, array, prediction or dict
        A frozen SciPy or a skpro distribution; a frame whose columns are quantile levels; an
        array of observations by draws; or the prediction of statsmodels, arch, sktime or
        statsforecast. Or a pair: ``(forecast, fit)`` of arch, whose fit has the errors'
        distribution; ``(fit, new_rows)`` of OLS; or MAPIE's points and bounds. Rows are matched by
        their dates if both sides have them. A dict holds one for each model, series or horizon.
    horizon : int, list, dict or label, optional
        How many rows ahead each forecast was made: 1, unless the forecast says. Of an object with
        several horizons it chooses some. A dict gives one for each series or model, and a label
        names the column that holds each row's, as an array does itself.
    reps : int, optional
        Replicates: by default 999, and 199 for a fit that is no generalised linear model.
    rng : int or numpy.random.Generator, optional
        Source of randomness. Without it, ``seed`` on the result repeats the run.
    pit, scores : array_like, DataFrame or dict, optional
        In place of `observed` and `forecast`: ``F(y)``, or its normal quantile, such as a Kalman
        filter's standardised innovations.
    levels : float, list of float or "draws", optional
        What the columns of an array are: the level of each quantile; or, of lower and upper
        bounds such as MAPIE's, the share that each interval should hold. ``"draws"`` declares
        that sorted rows are draws.
    method : {"hermite", "berkowitz", "knuppel"} or a list of them, default "hermite"
        The first ranks bias, spread and shape among replicates. The others are the tests of
        Berkowitz (2001) and Knüppel (2015), for forecasts.
    by, time, value : label or list of labels, optional
        For long data, as in :func:`normality_test`. For a fit, `by` tests each level apart.
    n_jobs, errors, progress
        As in :func:`normality_test`.

    Returns
    -------
    CalibrationResults or CalibrationTable
        The second for several series, models, horizons or methods.

    Raises
    ------
    ValueError, TypeError
        If the data or an argument cannot be used; the message gives the remedy.

    Warns
    -----
    NormalityWarning
        If the p-value is in doubt, an input has two readings, or an observation is impossible;
        once in all for a table.

    See Also
    --------
    quantile_residuals : A fit's normal scores.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> visits = sm.datasets.randhie.load()
    >>> fit = sm.Poisson(visits.endog[::20], sm.add_constant(visits.exog[::20])).fit(disp=0)
    >>> smn.calibration_test(fit, reps=199, rng=0).breakdown.finding["spread"]
    'too narrow'
    """
    settings, running = make_settings(method, reps, rng), Running(n_jobs, progress, errors)
    given = [each for each in (observed, pit, scores) if each is not None]
    if len(given) != 1 or (observed is None and forecast is not None):
        raise TypeError("Pass observations and their forecast, or a fit, or pit=, or scores=.")
    if observed is None:
        forecast = Forecast(Transformed(is_pit=pit is not None))
    elif forecast is None and _are_fits(observed):
        if horizon not in (None, 1) or time is not None or value is not None:
            raise TypeError("A fit is checked in sample, so it takes no horizon, time or value.")
        if levels is not None:
            raise TypeError(NO_COLUMNS)
        return run_fits(observed, by, settings, running)
    elif forecast is None and {"ds", "y"} <= set(getattr(observed, "columns", ())):
        forecast = observed
    elif forecast is None and (cause := header_cause(getattr(observed, "columns", ()), "ds", "y")):
        raise ValueError(f"There is no forecast, nor the columns 'ds' and 'y' of one: {cause}")
    elif forecast is None:
        raise TypeError(
            "There is no forecast. Pass it after the observations; values that are transformed "
            "already go in pit= or scores=. A cross-validation frame is read alone only if its "
            "columns have statsforecast's names: unique_id, ds, cutoff and y."
        )
    elif is_fit(observed):
        raise TypeError("Pass a fit alone, or else the observations and then their forecast.")
    pairs = pair_up(given[0], forecast, horizon, Layout(by, time, value), check_levels(levels))
    return run_forecasts(pairs, settings, running, by is not None)


def _are_fits(observed: Any) -> bool:
    return any(map(is_fit, observed.values() if isinstance(observed, Mapping) else [observed]))


@keeps_filters
def quantile_residuals(fit: Any, rng: Any = None) -> pd.Series:
    """
    Dunn and Smyth's (1996) residuals, which are standard normal if the model is right.

    Parameters
    ----------
    fit : fitted model
        Any that :func:`calibration_test` checks in sample. Its own estimates are used, and for a
        GLM its ``scale``.
    rng : int or numpy.random.Generator, optional
        Source of randomness, for a discrete response: its residual is drawn from an interval.

    Returns
    -------
    Series
        On the index of the rows that the fit used. A value that the model calls impossible has
        an infinite residual, and a row of weight zero NaN; both are warned of.

    See Also
    --------
    calibration_test : A test of these that draws nothing, and allows for the estimates.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> votes = sm.datasets.scotland.load()
    >>> gamma = sm.families.Gamma(sm.families.links.Log())
    >>> fit = sm.GLM(votes.endog, sm.add_constant(votes.exog), gamma).fit()
    >>> smn.quantile_residuals(fit).round(2).tolist()[:3]
    [0.79, -0.3, 0.84]
    """
    seed = resolve_seed(rng)
    with np.errstate(all="ignore"):
        claim = model_claim(fit)
        law = claim.likelihood.law
        scores = law.locate(claim.response)
    residuals = np.full(len(claim.index), np.nan)
    is_impossible = located(scores, law.is_discrete).is_impossible
    residuals[claim.rows] = np.where(
        is_impossible, np.copysign(np.inf, scores.lower), randomised_residuals(scores, seed)
    )
    if is_impossible.any():
        rows = name_rows(claim.index[claim.rows[is_impossible]])
        warn(f"The model gives no chance to the value at {rows}.", SuspectValueWarning)
    if unused := len(claim.index) - len(claim.rows):
        warn(f"{unused:,} row(s) have a weight of zero, and so no residual.", AccuracyWarning)
    return pd.Series(residuals, claim.index, name="quantile_residual")
