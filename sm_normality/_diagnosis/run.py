"""The diagnosis of one result."""

import math
from dataclasses import replace

import pandas as pd

from .._blas import repeatable_arithmetic
from .._inputs.grouping import GROUP_TARGETS
from .._inputs.sample import labels_of, standardise
from .._notes import subject
from .._nulls.base import Null
from .._reports.summaries import format_bounded
from .._results.single import NormalityResults, evidence_of
from . import effects, verdict
from .cause import Cause, Finding
from .checks import check_frame, describe_parts, run_parts
from .limits import ResponseLimit
from .next_step import choose_remedy
from .result import Diagnosis, keeping_search
from .retest import Retest, statistic_for
from .search import Explanation, Search

# Five values on each side of a break, and five to spare.
MIN_NOBS = 15
# Every repair is searched for again on each replicate, so they get this share of the test's, and
# enough for a p-value of 0.005.
_SHARE_OF_REPS, _FEWEST_REPS = 0.2, 199
# A small alpha raises that number, unasked, as far as this.
_MOST_REPS = 9999


def diagnose_results(
    results: NormalityResults, reps: int | None, seed: int, alpha: float
) -> Diagnosis:
    evidence = evidence_of(results)
    sample, source, who = evidence.sample, evidence.source, subject(results.series)
    if evidence.names:
        raise ValueError(f"{who} is a joint test in a table. Call diagnose() on its own result.")
    if evidence.family is not None:
        raise ValueError(
            f"{who} was tested against another distribution, and a diagnosis is of normality. "
            "Diagnose its to_normal_scores."
        )
    if len(sample.values) < MIN_NOBS:
        raise ValueError(
            f"{who} is too short: it has {len(sample.values)} values, and a diagnosis needs "
            f"at least {MIN_NOBS}. Use more data."
        )
    asked = reps or source.requested_reps or Null.reps
    share = min(asked, max(_FEWEST_REPS, int(_SHARE_OF_REPS * (asked + 1)) - 1))
    reps = max(share, min(math.ceil(1 / alpha) - 1, reps or _MOST_REPS))
    values = source.tested_values(sample)
    z, labels = standardise(values)[0], labels_of(sample)[source.tested_rows(sample)]
    with repeatable_arithmetic():
        search = Search(results)
        retest, (statistic, notes) = Retest(results, search), statistic_for(results)

        def after(explanation: Explanation) -> float:
            if explanation.findings[-1].repair is None:
                return math.nan
            return retest.pvalue(explanation, statistic, reps, seed)

        pvalues = {cause: after(found) for cause, found in search.singles.items()}
        best = search.best
        both = after(best) if len(best.findings) == 2 else None
        simulation = source.simulation(sample, None)
        count = min(reps, results.reps or reps) if simulation.is_recorded else reps
        extremes = effects.extreme_frame(values, z, labels, simulation, count, seed, alpha)
        coverage, moments = effects.coverage_frame(z), effects.moment_frame(z)
        grouped = evidence.grouped if results.target not in GROUP_TARGETS else None
        parts = run_parts(grouped, statistic, reps, seed) if grouped else []
        checks = check_frame(search, parts)
        findings = _by_relevance(search, pvalues, alpha)
        final = both if both is not None else pvalues[findings[0].cause] if findings else math.nan
        is_rejected = results.pvalue <= alpha
        limit = search.limit(final > alpha) if is_rejected else None
        step = _next_step(findings, search, limit, coverage) if is_rejected else None
    after_repair = None if math.isnan(final) else format_bounded(final, 1 / (reps + 1))
    outcome = verdict.VerdictFacts(
        results, alpha, search, findings, after_repair, final > alpha, limit
    )
    causes = [finding.cause.name for finding in findings] if is_rejected else []
    diagnosis = Diagnosis(
        cause=(causes[0] if causes else "unexplained") if is_rejected else None,
        second_cause=causes[1] if len(causes) > 1 else None,
        verdict=verdict.write(outcome, coverage, describe_parts(parts, reps)),  # type: ignore[arg-type]
        next_step=step,
        results=results,
        causes=_cause_frame(search, pvalues, findings, both),
        moments=moments,
        coverage=coverage,
        extremes=extremes,
        checks=checks,
        reps=reps,
        seed=seed,
        notes=(*results.notes, *notes),
        _alpha=alpha,
    )
    return keeping_search(diagnosis, search)


def _next_step(
    findings: tuple[Finding, ...],
    search: Search,
    limit: ResponseLimit | None,
    coverage: pd.DataFrame,
) -> str:
    step = str(choose_remedy(findings, search, limit))
    # A regression's intervals can be far off though its residuals are nearly normal.
    if search.regression is None and effects.judge(coverage)[0] == "small":
        return f"For most purposes, none. If the far tails matter: {step[0].lower()}{step[1:]}"
    return step


def _by_relevance(search: Search, pvalues: dict[Cause, float], alpha: float) -> tuple[Finding, ...]:
    """A fault in the mean or the fit may be real and yet not be the cause of the rejection."""
    findings = search.best.findings
    if len(findings) < 2:
        return findings
    first, second = (finding.cause for finding in findings)
    alone = {found.cause: found.evidence for found in search.contenders}
    if first.is_in_fit:
        is_bystander = alone.get(second, 0) > alone[first]
    else:
        is_bystander = first.is_in_mean and pvalues[first] <= alpha
    return findings[::-1] if is_bystander else findings


def _cause_frame(
    search: Search, pvalues: dict[Cause, float], findings: tuple[Finding, ...], both: float | None
) -> pd.DataFrame:
    best = search.best
    if best.findings and best.cause.is_in_fit:
        best = replace(best, findings=findings)
    explained = {cause.name: (found, pvalues[cause]) for cause, found in search.singles.items()}
    if both is not None:
        explained = {" + ".join(f.cause.name for f in best.findings): (best, both), **explained}
    elif best.findings:
        explained = {best.cause.name: explained[best.cause.name], **explained}
    rows = {}
    for name, (found, pvalue) in explained.items():
        first = found.findings[0]
        date = search.setting.labels[first.rows[0]] if first.rows else None
        text = "; ".join(finding.text for finding in found.findings)
        rows[name] = text, date, float(first.size), found.evidence, pvalue
    for cause in search.causes:
        if cause.name not in rows:
            rows[cause.name] = search.why_not(cause), None, math.nan, math.nan, math.nan
    columns = ["found", "date", "size", "evidence", "pvalue"]
    frame = pd.DataFrame(list(rows.values()), list(rows), columns, dtype=object)
    return frame.astype(dict.fromkeys(columns[2:], float)).rename_axis("cause")
