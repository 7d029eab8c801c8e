"""The diagnosis of data, a fitted model or results."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from .._calibration.result import CalibrationResults
from .._calibration.table import CalibrationTable
from .._diagnosis.models.forecast.exog import Exog, read_exog
from .._diagnosis.models.run import ONLY_OF_FORECASTS, diagnose_calibration, least_squares_behind
from .._diagnosis.result import Diagnosis, DiagnosisTable
from .._diagnosis.run import diagnose_results
from .._inputs.arguments import check_integer, check_jobs, check_level, resolve_seed
from .._inputs.joint import separate
from .._models.registry import claims_another_law
from .._results import diagnosing
from .._results.base_tables import first_rows
from .._results.rows import Row
from .._results.single import NormalityResults, evidence_of
from .._results.table import NormalityTable
from .._results.troubles import describe_causes, reasons_in
from .._run.each import Running, attempt, raise_first
from .._run.plan import MAX_REPS
from .._warnings import keeps_filters, own_warnings, warn
from .calibration import calibration_test
from .testing import normality_test

_Tested = NormalityResults | NormalityTable | CalibrationResults | CalibrationTable


@keeps_filters
def diagnose(
    data: Any,
    reps: int | None = None,
    rng: Any = None,
    *,
    exog: Any = None,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Diagnosis | DiagnosisTable:
    """
    Test data, a model or a forecast, and say what is wrong, whether that matters, and what to do.

    Parameters
    ----------
    data : array_like, DataFrame, dict, fitted model, or the results or table of a test
        What to test, or a test that has been run. A GLM, or a binary, count, beta or ordinal
        regression, goes to :func:`calibration_test`, and all else to :func:`normality_test`. For a
        forecast, pass the results of :func:`calibration_test`.
    reps : int, optional
        Replicates of the test. The p-value after each repair gets a fifth as many, and at
        least 199 of them. The search of a forecast gets them all.
    rng : int or numpy.random.Generator, optional
        Source of randomness; for results, their own seed by default.
    exog : DataFrame, Series, dict or array_like, optional
        For a forecast: variables, numeric or categorical, along which it may fail. pandas is
        matched to the observations by label, and all else by position.
    alpha : float, default 0.05
        The level at which the test counts as rejecting, and a value as extreme.
    n_jobs, progress
        As in :func:`normality_test`.
    **options
        For the test, such as ``method``, ``target``, ``groups`` or ``by``.

    Returns
    -------
    Diagnosis or DiagnosisTable
        The first for one series, the second for several.

    Examples
    --------
    >>> import sm_normality as smn, statsmodels.api as sm
    >>> smn.diagnose(sm.datasets.macrodata.load().data.realgdp.pct_change(), rng=0)
    <Diagnosis: variance_break>
    """
    alpha, n_jobs = check_level(alpha), check_jobs(n_jobs)
    if reps is not None:
        reps = check_integer("reps", reps, 1, MAX_REPS)
    running = {"n_jobs": n_jobs, "progress": progress}
    if not isinstance(data, _Tested):
        if exog is not None:
            raise TypeError(ONLY_OF_FORECASTS)
        rng = resolve_seed(rng)
        if isinstance(data, Mapping) and any(map(claims_another_law, data.values())):
            return _of_each_fit(data, reps, rng, alpha, Running(**running), options)
        data = _tested(data, reps, rng, **running, **options)
    elif options:
        raise TypeError("These results are already tested. Pass the data to use other options.")
    # A result that simulated nothing has no seed; a fixed one keeps its diagnosis repeatable.
    seed = (data.seed or 0) if rng is None else resolve_seed(rng)
    if isinstance(data, NormalityResults) and evidence_of(data).names:
        columns = separate(evidence_of(data).sample)
        data = normality_test(columns, reps=reps, rng=seed, target=data.target, n_jobs=n_jobs)
    if exog is not None and isinstance(data, NormalityResults | NormalityTable):
        raise TypeError(ONLY_OF_FORECASTS)
    variables = None if exog is None else read_exog(exog)
    of_one = partial(_of_results, reps=reps, seed=seed, alpha=alpha, exog=variables)
    if isinstance(data, NormalityResults | CalibrationResults):
        return of_one(data)
    firsts = first_rows(data)
    tested = [row for row in firsts.values() if row.result is not None]
    outcomes = Running(**running).each(attempt, [(of_one, row.result) for row in tested])
    if exog is not None and outcomes and all(isinstance(each, Exception) for each in outcomes):
        raise_first(outcomes)
    return _table(firsts, tested, outcomes)


def _tested(data: Any, reps: int | None, rng: int, **options: Any) -> _Tested:
    """By the law that it claims."""
    if claims_another_law(data) and "groups" in options:
        raise TypeError(
            "groups= is for a model with normal errors. Declare those of this one in its own fit, "
            "with cov_type='cluster' and cov_kwds={'groups': labels}."
        )
    test = calibration_test if claims_another_law(data) else normality_test
    return test(data, reps=reps, rng=rng, **options)


def _of_results(
    results: NormalityResults | CalibrationResults,
    reps: int | None,
    seed: int,
    alpha: float,
    exog: Exog | None,
) -> Diagnosis:
    if isinstance(results, NormalityResults):
        return diagnose_results(results, reps, seed, alpha)
    if exog is None and (fit := least_squares_behind(results)) is not None:
        return diagnose_results(normality_test(fit, reps=reps, rng=seed), reps, seed, alpha)  # type: ignore[arg-type]
    return diagnose_calibration(results, exog, reps, seed, alpha)


def _of_each_fit(
    fits: Mapping[Any, Any],
    reps: int | None,
    seed: int,
    alpha: float,
    running: Running,
    options: dict[str, Any],
) -> DiagnosisTable:
    """They need not all take the same test."""
    rows = {place: Row(place, name, {}, "") for place, name in enumerate(fits)}
    tasks = [(_of_one_fit, fit, reps, seed, alpha, options) for fit in fits.values()]
    return _table(rows, list(rows.values()), running.each(attempt, tasks))


def _of_one_fit(
    fit: Any, reps: int | None, seed: int, alpha: float, options: dict[str, Any]
) -> Diagnosis:
    with own_warnings("ignore"):  # Its notes have the doubts.
        results = _tested(fit, reps, seed, progress=False, **options)
    if not isinstance(results, NormalityResults | CalibrationResults):
        raise ValueError("It gives a table of its own. Diagnose it alone.")
    return _of_results(results, reps, seed, alpha, None)


def _table(rows: dict[int, Row], tested: list[Row], outcomes: list[Any]) -> DiagnosisTable:
    """`outcomes` are those of the `tested` among the rows."""
    diagnosed = {
        row.position: row.with_outcome(found) for row, found in zip(tested, outcomes, strict=True)
    }
    if failed := reasons_in(diagnosed.values()):
        causes = describe_causes(failed)
        warn(f"{len(failed)} of {len(rows)} series could not be diagnosed. {causes}")
    return DiagnosisTable(tuple((rows | diagnosed).values()))


diagnosing.provide(diagnose)
