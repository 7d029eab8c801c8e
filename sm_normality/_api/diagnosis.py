"""The diagnosis of data, a fitted model or results."""

from __future__ import annotations

from typing import Any

from .._diagnosis.result import Diagnosis, DiagnosisTable
from .._diagnosis.run import diagnose_results
from .._inputs.arguments import check_integer, check_jobs, check_level, resolve_seed
from .._inputs.joint import separate
from .._results import diagnosing
from .._results.base_tables import rows_of
from .._results.rows import Row
from .._results.single import NormalityResults, evidence_of
from .._results.table import NormalityTable
from .._results.troubles import describe_causes, reasons_in
from .._run.each import Running, attempt
from .._run.plan import MAX_REPS
from .._warnings import keeps_filters, warn
from .testing import normality_test


@keeps_filters
def diagnose(
    data: Any,
    reps: int | None = None,
    rng: Any = None,
    *,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Diagnosis | DiagnosisTable:
    """
    Test for normality, and say why it is rejected, whether that matters, and what to do.

    Parameters
    ----------
    data : array_like, DataFrame, dict, fitted model, NormalityResults or NormalityTable
        What to test, or a test that has been run.
    reps : int, optional
        Replicates of the test. The p-value after each repair gets a fifth as many, and at
        least 199 of them.
    rng : int or numpy.random.Generator, optional
        Source of randomness; for results, their own seed by default.
    alpha : float, default 0.05
        The level at which normality counts as rejected, and a value as extreme.
    n_jobs, progress
        As in :func:`normality_test`.
    **options
        For :func:`normality_test`, such as ``method``, ``target``, ``groups`` or ``by``.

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
    if not isinstance(data, NormalityResults | NormalityTable):
        rng = resolve_seed(rng)
        data = normality_test(data, reps=reps, rng=rng, n_jobs=n_jobs, progress=progress, **options)
    elif options:
        raise TypeError("These results are already tested. Pass the data to use other options.")
    # A result that simulated nothing has no seed; a fixed one keeps its diagnosis repeatable.
    seed = (data.seed or 0) if rng is None else resolve_seed(rng)
    if isinstance(data, NormalityResults) and evidence_of(data).names:
        columns = separate(evidence_of(data).sample)
        data = normality_test(columns, reps=reps, rng=seed, target=data.target, n_jobs=n_jobs)
    if isinstance(data, NormalityResults):
        return diagnose_results(data, reps, seed, alpha)
    firsts: dict[int, Row] = {}
    for row in rows_of(data):
        if row.position not in firsts or firsts[row.position].result is None:
            firsts[row.position] = row
    tested = [row for row in firsts.values() if row.result is not None]
    tasks = [(diagnose_results, row.result, reps, seed, alpha) for row in tested]
    outcomes = Running(n_jobs, progress).each(attempt, tasks)
    diagnosed = {
        row.position: row.with_outcome(found) for row, found in zip(tested, outcomes, strict=True)
    }
    if failed := reasons_in(diagnosed.values()):
        causes = describe_causes(failed)
        warn(f"{len(failed)} of {len(firsts)} series could not be diagnosed. {causes}")
    return DiagnosisTable(tuple((firsts | diagnosed).values()))


diagnosing.provide(diagnose)
