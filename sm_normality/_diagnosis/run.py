"""The diagnosis of one result."""

import math

import numpy as np
import pandas as pd

from .._blas import single_threaded_blas
from .._inputs.grouping import GROUP_TARGETS
from .._inputs.sample import labels_of, standardise
from .._methods.base import statistic_of
from .._methods.registry import build_test
from .._notes import subject
from .._nulls.base import Null
from .._nulls.statistic import Statistic
from .._reports.summaries import format_bounded, format_pvalue, pvalue_phrase
from .._results.single import NormalityResults, evidence_of
from . import advice, effects, verdict
from .causes import STRONG, Explanation, Search
from .checks import check_frame
from .finding import Finding
from .parts import describe_parts, run_parts
from .result import Diagnosis
from .retest import Retest

# Five values on each side of a break, and five to spare.
MIN_NOBS = 15
# Every repair is searched for again on each replicate, so they get this share of the test's, and
# enough for a p-value of 0.005.
_SHARE_OF_REPS, _FEWEST_REPS = 0.2, 199
# A small alpha raises that number, unasked, as far as this.
_MOST_REPS = 9999
_IN_THE_MEAN = ("level_shift", "trend", "season")
_OF_SHAPE = ("skewness", "heavy_tails", "light_tails")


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
    with single_threaded_blas, np.errstate(all="ignore"):
        search = Search(results)
        retest, (statistic, notes) = Retest(results, search), _statistic(results)

        def after(explanation: Explanation) -> float:
            if explanation.findings[-1].repair is None:
                return math.nan
            return retest.pvalue(explanation, statistic, reps, seed)

        pvalues = {cause: after(found) for cause, found in search.singles.items()}
        best = search.best()
        both = after(best) if len(best.findings) == 2 else None
        simulation = source.simulation(sample, None)
        count = min(reps, results.reps or reps) if simulation.is_recorded else reps
        extremes = effects.extreme_frame(values, z, labels, simulation, count, seed, alpha)
        coverage, moments = effects.coverage_frame(z), effects.moment_frame(z)
        grouped = evidence.grouped if results.target not in GROUP_TARGETS else None
        parts = run_parts(grouped, statistic, reps, seed) if grouped else []
        checks = check_frame(search, parts)
    names = verdict.names_of(search.setting)
    findings = _by_relevance(best, pvalues, alpha)
    final = both if both is not None else pvalues[findings[0].cause] if findings else math.nan
    is_rejected = results.pvalue <= alpha
    phrase = pvalue_phrase(format_pvalue(results.pvalue, source.bounds))
    if is_rejected:
        later = None if math.isnan(final) else pvalue_phrase(format_bounded(final, 1 / (reps + 1)))
        sentences = [
            f"Normality is rejected at {alpha:.3g} ({phrase}),",
            verdict.why(findings, _rival(search, best), later, final > alpha, names),
            verdict.whether_it_matters(coverage),
        ]
    else:
        sentences = [f"Normality is not rejected at {alpha:.3g} ({phrase})."]
        # A few groups' effects often look like a shape, and their own test follows.
        is_chance = search.is_grouped and findings and findings[0].cause in _OF_SHAPE
        if findings and best.evidence > STRONG and not is_chance:
            first = findings[0]
            sentences.append(
                f"All the same, there is evidence of {names[first.cause]}. {first.text}."
            )
        if evidence.doubts:
            sentences.append("The notes give a reason to doubt that p-value.")
    sentences += describe_parts(parts, reps)
    causes = [finding.cause for finding in findings] if is_rejected else []
    step = advice.next_step(findings, search)
    if effects.judge(coverage)[0] == "small":
        step = f"For most purposes, none. If the far tails matter: {step[0].lower()}{step[1:]}"
    return Diagnosis(
        cause=(causes[0] if causes else "unexplained") if is_rejected else None,
        second_cause=causes[1] if len(causes) > 1 else None,
        verdict=" ".join(sentences),
        next_step=step if is_rejected else None,
        results=results,
        causes=_cause_frame(search, pvalues, best, both),
        moments=moments,
        coverage=coverage,
        extremes=extremes,
        checks=checks,
        reps=reps,
        seed=seed,
        notes=(*results.notes, *notes),
    )


def _statistic(results: NormalityResults) -> tuple[Statistic, list[str]]:
    """A result keeps its statistic's name, which is enough for a built-in one without options."""
    evidence = evidence_of(results)
    if evidence.builtin and not evidence.options:
        statistic = statistic_of(build_test(evidence.builtin, {})[0])
        if statistic.title == evidence.title:
            return statistic, []
    note = "The p-values after each repair are Anderson-Darling's."
    return statistic_of(build_test("ad", {})[0]), [note]


def _by_relevance(
    best: Explanation, pvalues: dict[str, float], alpha: float
) -> tuple[Finding, ...]:
    """A mean that is wrong, but whose repair leaves the rejection, is not its cause."""
    findings = best.findings
    is_bystander = (
        len(findings) == 2
        and findings[0].cause in _IN_THE_MEAN
        and pvalues[findings[0].cause] <= alpha
    )
    return findings[::-1] if is_bystander else findings


def _rival(search: Search, best: Explanation) -> str | None:
    named, least = {finding.cause for finding in best.findings}, max(best.evidence - STRONG, 0)
    others = (cause for cause, found in search.singles.items() if found.evidence > least)
    return next((cause for cause in others if cause not in named), None)


def _cause_frame(
    search: Search, pvalues: dict[str, float], best: Explanation, both: float | None
) -> pd.DataFrame:
    explained = {cause: (found, pvalues[cause]) for cause, found in search.singles.items()}
    if both is not None:
        explained = {" + ".join(f.cause for f in best.findings): (best, both), **explained}
    rows = {}
    for name, (found, pvalue) in explained.items():
        first = found.findings[0]
        date = search.setting.labels[first.rows[0]] if first.rows else None
        text = "; ".join(finding.text for finding in found.findings)
        rows[name] = text, date, float(first.size), found.evidence, pvalue
    for cause in verdict.NAMES:
        rows.setdefault(cause, (_why_not_sought(cause, search), None, math.nan, math.nan, math.nan))
    columns = ["found", "date", "size", "evidence", "pvalue"]
    frame = pd.DataFrame(list(rows.values()), list(rows), columns, dtype=object)
    return frame.astype(dict.fromkeys(columns[2:], float)).rename_axis("cause")


def _why_not_sought(cause: str, search: Search) -> str:
    if cause in verdict.IN_THE_ORDER and not search.has_order:
        return "The order of the rows was not searched"
    if cause != "season":
        return "Could not be looked for"
    return "No period is suggested" if search.setting.is_dated else "No repeating pattern was found"
