"""The functions that run tests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._inputs.arguments import check_integer
from .._inputs.frames import Layout
from .._methods.registry import available_methods, build_methods, is_joint
from .._models.columns import split_columns
from .._results.single import NormalityResults
from .._results.table import NormalityTable
from .._run.each import Running
from .._run.plan import Plan, make_plan
from .._run.rolling import roll
from .._run.table import run_plan
from .._sieve.settings import ARSieve
from .._warnings import keeps_filters

_DEFAULT_BATTERY = ("ad", "sw", "jb", "lv", "xapd")
_OF_THE_PLAN = ("reps", "rng", "target", "missing", "early_stop")


def plan_methods(methods: Sequence[Any], /, null: Any = None, **options: Any) -> Plan:
    """The checked plan for methods given as a user gives them."""
    shared = {name: options.pop(name) for name in _OF_THE_PLAN if name in options}
    return make_plan(*build_methods(methods, null, options), **shared, **options)


@keeps_filters
def normality_test(
    data: Any,
    method: Any = "ad_sieve",
    *,
    reps: int | None = None,
    rng: Any = None,
    target: str = "marginal",
    missing: str = "drop",
    n_jobs: int | None = None,
    null: str | ARSieve | None = None,
    by: Any = None,
    time: Any = None,
    value: Any = None,
    groups: Any = None,
    early_stop: bool | int = False,
    errors: str = "note",
    progress: bool | None = None,
    **options: Any,
) -> NormalityResults | NormalityTable:
    """
    Test a series, each column of a table, or a fitted model's residuals for normality.

    Parameters
    ----------
    data : array_like, DataFrame, dict or fitted model
        One series, one series a column, or a fitted model; the manual lists the kinds.
    method : str, callable or NormalityTest subclass, default "ad_sieve"
        "<statistic>_<null>", from :func:`available_methods`. A bare statistic uses the
        sieve, which is valid with or without autocorrelation. A function gets one
        standardised sample, or many at once if it has an ``axis`` argument; its options
        are ``tail`` ("upper", "lower" or "both") and ``vectorized``. A joint statistic gives one
        result for all the series, as in :func:`joint_normality_test`.
    reps : int, optional
        Replicates: by default 999, 9,999 under the mc null, and 199 where each is an optimised
        refit.
    rng : int or numpy.random.Generator, optional
        Source of randomness. Without it, ``seed`` on the result repeats the run.
    target : {"marginal", "innovations", "within", "effects"}, default "marginal"
        Test the values, or the residuals of the sieve. The second has far more power on
        persistent series; its null hypothesis is a Gaussian linear process. With `groups`, or a
        fit that has random effects or clusters, "within" tests the errors net of the effects, and
        "effects" the predicted effects: a table, if they are of several kinds.
    missing : {"drop", "raise"}, default "drop"
        What to do with missing values inside a series; the sieve keeps their places as gaps.
        Those at its ends are trimmed.
    n_jobs : int, optional
        Workers; -1 for every core. Results do not depend on it.
    null : str or ARSieve, optional
        The null, for a method that does not name one.
    by : label or list of labels, optional
        For long-format data, the columns or index levels that tell the series apart; or
        anything else that ``groupby`` takes. For a fit, variables of its data or their labels:
        the residuals of each level are tested apart.
    time : label, optional
        The column or index level that dates the rows, which are put in its order.
    value : label or list of labels, optional
        The columns to test; by default all but those in `by`, `time` and `groups`.
    groups : array_like, label, or a list of two of them, optional
        A label for each row, or the column or index level that holds them. Rows of a group share
        a normal effect, wherever they stand. Two factors may be nested or crossed. A Series is
        aligned by its index. By default, a fit's own clusters.
    early_stop : bool or int, default False
        Stop once 10 replicates, or this many, are as extreme as the data, and report Besag
        and Clifford's sequential p-value. The size stays exact; larger p-values are coarser.
    errors : {"note", "raise"}, default "note"
        Among several series, give one that fails a row with the reason, or stop.
    progress : bool, optional
        Show a progress bar; by default for long runs on a terminal or in a notebook.
    **options
        For the statistic, such as ``ddof=1``, or the sieve, such as ``ic="bic"`` or
        ``season=12``; see :class:`ARSieve`. The mc null takes ``adapt`` and ``resolution``,
        and the refit null ``resolution``.

    Returns
    -------
    NormalityResults or NormalityTable
        The first for one series, the second for several.

    Raises
    ------
    ValueError, TypeError
        If the data or an argument cannot be used; the message gives the remedy.

    Warns
    -----
    NormalityWarning
        If the p-value is in doubt, as the subclass for that doubt; once in all for a table.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> sunspots = sm.datasets.sunspots.load().endog
    >>> smn.normality_test(sunspots, "ad_sieve", rng=0)
    <NormalityResults ad_sieve: statistic 7.888, p-value <= 0.001, n = 309>
    """
    options.update(reps=reps, rng=rng, target=target, missing=missing, early_stop=early_stop)
    plan = plan_methods([method], null, **options)
    layout = Layout(by, time, value, groups)
    return run_plan(data, plan, Running(n_jobs, progress, errors), layout)


@keeps_filters
def joint_normality_test(
    data: Any,
    method: Any = "mardia_sieve",
    reps: int | None = None,
    rng: Any = None,
    **options: Any,
) -> NormalityResults | NormalityTable:
    """
    Test that several series, or the residuals of a system of equations, are jointly normal.

    Parameters
    ----------
    data : DataFrame, array_like, dict or fitted model
        One series a column, or a VAR, VECM, VARMAX or dynamic factor fit. A row with a missing
        value is a gap.
    method : str or test class, default "mardia_sieve"
        "<statistic>_<null>", from ``available_methods(joint=True)``. The sieve is a Gaussian VAR.
    reps, rng, **options
        As in :func:`normality_test`, such as ``target="innovations"``, ``ic`` or ``by``.

    Returns
    -------
    NormalityResults
        One result; with ``by=``, a NormalityTable with one for each group. Its ``breakdown`` has
        the statistic's parts.

    Raises
    ------
    ValueError
        If a column is constant or collinear with others, or the rows are too few.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> growth = sm.datasets.macrodata.load().data[["realgdp", "realinv"]].pct_change()
    >>> smn.joint_normality_test(growth, rng=0).reject()
    True
    """
    if not is_joint(method, options):
        raise ValueError(
            f"{method!r} tests one series at a time: pass it to normality_test. The joint "
            f"statistics are {', '.join(available_methods(joint=True).index)}."
        )
    return normality_test(data, method, reps=reps, rng=rng, **options)


@keeps_filters
def battery(
    data: Any,
    methods: Sequence[Any] | None = None,
    *,
    rng: Any = None,
    by: Any = None,
    time: Any = None,
    value: Any = None,
    groups: Any = None,
    n_jobs: int | None = None,
    errors: str = "note",
    progress: bool | None = None,
    **options: Any,
) -> NormalityTable:
    """
    Run many tests on one sieve fit and one set of replicates, with one overall p-value.

    Parameters
    ----------
    data : array_like, DataFrame, dict or fitted model
        As in :func:`normality_test`.
    methods : sequence, optional
        Methods as in :func:`normality_test`; by default ad, sw, jb, lv and xapd.
    rng, by, time, value, groups, n_jobs, errors, progress
        As in :func:`normality_test`.
    **options
        ``reps``, ``target``, ``missing``, ``null``, the sieve's options, and options for
        whichever of the statistics take them.

    Returns
    -------
    NormalityTable
        One row a series and method. Picking its smallest p-value is not a test: report
        ``overall_pvalue``.

    Notes
    -----
    The overall p-value is that of :class:`Combined` on the tests. Tests under different
    nulls are joined by Bonferroni's bound.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> table = smn.battery(sm.datasets.sunspots.load().endog, rng=0)
    >>> table.overall_pvalue
    0.001
    """
    if options.get("early_stop"):
        raise ValueError("A battery's overall p-value needs every replicate. Omit early_stop.")
    methods = _DEFAULT_BATTERY if methods is None else methods
    plan = plan_methods([methods] if isinstance(methods, str) else methods, rng=rng, **options)
    if options.get("dist") is not None:
        statistics = [method.statistic for method in plan.methods]
        family = next((s.traits.family for s in statistics if s.traits.family), None)
        for statistic in statistics:
            if statistic.traits.family != family:
                raise ValueError(f"{statistic.name} does not take dist. Leave it out of methods.")
    running, layout = Running(n_jobs, progress, errors), Layout(by, time, value, groups)
    table = run_plan(data, plan, running, layout, battery=True)
    assert isinstance(table, NormalityTable)
    return table


@keeps_filters
def rolling_normality(
    data: Any,
    window: Any = 250,
    step: int = 1,
    method: Any = "msp_table",
    *,
    by: Any = None,
    time: Any = None,
    value: Any = None,
    n_jobs: int | None = None,
    errors: str = "note",
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """
    P-values through time: test each moving window of each series.

    Parameters
    ----------
    data : array_like, DataFrame, dict or fitted model
        One series, or one series a column. A dict of Series is aligned by date.
    window : int, str, Timedelta or DateOffset, default 250
        Rows in a window; or its duration, such as "365D", which holds its last date and not its
        first.
    step : int, default 1
        Rows from one window to the next.
    method : str, callable or NormalityTest subclass, default "msp_table"
        As in :func:`normality_test`. The default is instant, and assumes independence.
    by, time, value, n_jobs, errors, progress
        As in :func:`normality_test`.
    **options
        ``reps``, ``rng``, ``target``, ``missing``, ``null``, ``early_stop``, and the options
        of the statistic or the sieve.

    Returns
    -------
    DataFrame
        One column a series, and one row a window, labelled by its last row; no p-value uses
        later data. A window that starts before its series does, or ends on a missing value,
        is NaN. ``attrs`` holds the method, window, seed, notes, and the floor of the p-values.
        Each window gets the p-value that it would get alone.

    See Also
    --------
    plot_rolling : The quantiles of these p-values over time.

    Examples
    --------
    >>> import numpy as np, sm_normality as smn
    >>> returns = np.random.default_rng(0).standard_normal((300, 4))
    >>> smn.rolling_normality(returns, window=250, step=10).shape
    (6, 4)
    """
    layout = Layout(by, time, value)
    columns, plan = split_columns(data, layout), plan_methods([method], **options)
    running = Running(n_jobs, None if progress is None else bool(progress), errors)
    frame = roll(columns, plan, window, check_integer("step", step, 1), running)
    if isinstance(data, pd.DataFrame) and not layout.is_given:
        frame.columns = data.columns
    return frame
