"""The diagnosis of one result."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from .._blas import repeatable_arithmetic
from .._equivalence.regions import coverage_frame
from .._inputs.grouping import GROUP_TARGETS
from .._inputs.sample import labels_of, standardise
from .._models.error_models import STRONG
from .._models.families.arch.rebuild import VolatilityModel
from .._notes import subject
from .._nulls.base import Null
from .._results.single import NormalityResults, evidence_of
from . import effects
from .baseline import specification_in
from .cause import Findings
from .causes.bad_rows import FoundRows
from .checks import check_frame, describe_parts, run_parts
from .inference.robust_errors import lacks_hac
from .matters import whether_it_matters
from .models.grouped.inquiry import is_of_a_grouped_fit
from .models.result import diagnose_model
from .next_step import choose_remedy
from .result import Diagnosis, keeping_search
from .retest import Retest, statistic_for
from .search import Search
from .verdict import Outcome
from .weighing import Explanation

# Five values on each side of a break, and five to spare.
MIN_NOBS = 15
# A regression need have no breaks; this is the least that the default test takes.
_FEWEST_IN_A_REGRESSION = 10
# Every repair is searched for again on each replicate, so they get this share of the test's, and
# enough for a p-value of 0.005.
_SHARE_OF_REPS, _FEWEST_REPS = 0.2, 199
# A small alpha raises that number, unasked, as far as this.
_MOST_REPS = 9999
# The autoregression of returns has coefficients that sum to less.
_LIKE_RETURNS = 0.2


def diagnose_results(
    results: NormalityResults, reps: int | None, seed: int, alpha: float
) -> Diagnosis:
    _check(results)
    evidence = evidence_of(results)
    sample, source = evidence.sample, evidence.source
    asked = reps or source.requested_reps or Null.reps
    share = min(asked, max(_FEWEST_REPS, int(_SHARE_OF_REPS * (asked + 1)) - 1))
    reps = max(share, min(math.ceil(1 / alpha) - 1, reps or _MOST_REPS))
    if is_of_a_grouped_fit(results):
        return diagnose_model(results, None, reps, seed, alpha)
    values = source.tested_values(sample)
    z, labels = standardise(values)[0], labels_of(sample)[source.tested_rows(sample)]
    with repeatable_arithmetic():
        search = Search(results)
        retest, (statistic, notes) = Retest(results, search), statistic_for(results)

        def after(explanation: Explanation) -> float:
            if explanation.findings[-1].repair is None:
                return math.nan
            return retest.pvalue(explanation, statistic, reps, seed)

        pvalues = {name: after(found) for name, found in search.singles.items()}
        both = after(search.best) if len(search.best.findings) == 2 else None
        findings = _by_relevance(search, pvalues, alpha)
        simulation = source.simulation(sample, None)
        count = min(reps, results.reps or reps) if simulation.is_recorded else reps
        if findings and isinstance(findings[0], FoundRows):
            extremes = _bad_row_frame(findings[0], search)
        else:
            extremes = effects.extreme_frame(values, z, labels, simulation, count, seed, alpha)
        is_dependent = search.has_order or search.is_grouped or search.paths is not None
        coverage = coverage_frame(
            z, is_dependent, search.closeness.clusters if search.is_grouped else ()
        )
        grouped = evidence.grouped if results.target not in GROUP_TARGETS else None
        parts = run_parts(grouped, statistic, reps, seed) if grouped else []
        checks, is_rejected = check_frame(search, parts), results.pvalue <= alpha
        findings = findings if is_rejected or _is_clear(search) else ()
        final = pvalues.get(findings[0].cause.name, math.nan) if findings else math.nan
        outcome = Outcome(
            results, alpha, search, findings, final if both is None else both, extremes
        )
        has_step, is_of_returns = is_rejected or findings or lacks_hac(search), _are_returns(search)
        remedy = choose_remedy(findings, search) if has_step else None
        matters = whether_it_matters(findings, search, is_of_returns) if has_step else ""
        brief = remedy.brief if remedy else ""
        verdict = outcome.verdict(matters, [*describe_parts(parts, reps), brief])
    # If so, the verdict has said how to declare them.
    own = (n.without_request() if search.ignores_neighbours else n for n in evidence.notes)
    notes = [*map(str, own), *notes]
    cause, second, *_ = [finding.cause.name for finding in findings] + [None, None]
    diagnosis = Diagnosis(
        cause=cause or ("unexplained" if is_rejected else None),
        second_cause=second,
        verdict=verdict,  # type: ignore[arg-type]
        next_step=str(remedy) if remedy else None,
        results=results,
        causes=_cause_frame(search, pvalues, findings or search.best.findings, both),
        moments=effects.moment_frame(z, is_dependent),
        coverage=coverage,
        extremes=extremes,
        checks=checks,
        reps=reps,
        seed=seed,
        notes=tuple(notes),
        _alpha=alpha,
        _brief_step=brief,
        _is_of_returns=is_of_returns,
    )
    return keeping_search(diagnosis, search)


def _is_clear(search: Search) -> bool:
    """Whether the best explanation is worth a step though the test has not rejected."""
    if not search.best.findings or search.best.findings[0].may_be_a_walk:
        return False
    # A few groups' effects often look like a shape.
    if search.declares_groups and search.best.cause.is_shape:
        return False
    # The test of undated rows depends on their order, so their cause must not depend on the test.
    return not search.has_order or search.best.evidence > STRONG


def _check(results: NormalityResults) -> None:
    evidence, who = evidence_of(results), subject(results.series)
    if evidence.names:
        raise ValueError(f"{who} is a joint test in a table. Call diagnose() on its own result.")
    if evidence.family is not None:
        raise ValueError(
            f"{who} was tested against another distribution, and a diagnosis is of normality. "
            "Diagnose its to_normal_scores."
        )
    specification = specification_in(results)
    fewest = _FEWEST_IN_A_REGRESSION if specification and specification.least_squares else MIN_NOBS
    if (nobs := len(evidence.sample.values)) < fewest:
        raise ValueError(
            f"{who} is too short: it has {nobs} values, and a diagnosis needs at least "
            f"{fewest}. Use more data."
        )


def _are_returns(search: Search) -> bool:
    """Whether it is a volatility model; or gains and losses that cluster, or are noise in time."""
    if search.sample.model:
        return isinstance(search.specification, VolatilityModel) or bool(search.sample.claim)
    has_signs = search.sample.values.min() < 0 < search.sample.values.max()
    is_noise = search.is_time and abs(search.whitener.params.sum()) < _LIKE_RETURNS
    return has_signs and (is_noise or any(f.cause.needs_garch for f in search.best.findings))


def _bad_row_frame(found: FoundRows, search: Search) -> pd.DataFrame:
    """In place of the largest residuals of least squares, which need not be the bad rows."""
    rows, scores = found.trimmed.rows, found.trimmed.scores
    columns = {
        "value": search.sample.values[rows],
        "score": scores,
        "pvalue": found.trimmed.pvalues,
    }
    return pd.DataFrame(columns, search.setting.labels[rows]).iloc[np.argsort(-np.abs(scores))]


def _by_relevance(search: Search, pvalues: dict[str, float], alpha: float) -> Findings:
    """A fault in the mean or the fit may be real and yet not be the cause of the rejection."""
    findings = search.best.findings
    if len(findings) < 2:
        return findings
    return findings[::-1] if _is_a_bystander(search, pvalues, alpha) else findings


def _is_a_bystander(search: Search, pvalues: dict[str, float], alpha: float) -> bool:
    """Whether the first of the best pair does less to the shape than the second."""
    found, other = search.best.findings
    first, second = found.cause, other.cause
    if found.is_a_small_break:
        return True
    if not first.is_in_fit:
        is_still_rejected = pvalues[first.name] <= alpha
        return first.is_in_mean and not second.is_in_mean and is_still_rejected
    if found.is_plain and not search.is_slight(found) and not second.is_in_fit:
        return False  # What is left on its scale comes after it.
    alone = {each.cause.name: each.evidence for each in search.contenders}
    return alone.get(second.name, 0) > alone.get(first.name, 0)


def _cause_frame(
    search: Search, pvalues: dict[str, float], findings: Findings, both: float | None
) -> pd.DataFrame:
    best = search.best
    if best.findings and best.cause.is_in_fit:
        best = replace(best, findings=findings)
    explained = {name: (found, pvalues[name]) for name, found in search.singles.items()}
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
