"""The opening sentences of a diagnosis."""

from dataclasses import dataclass

import pandas as pd

from .._models.error_models import STRONG
from .._reports.summaries import format_pvalue, pvalue_phrase
from .._results.single import NormalityResults, evidence_of
from .cause import Cause, Finding
from .effects import REGIONS, judge
from .inference.coverage import describe_intervals
from .limits import ResponseLimit
from .search import Search


@dataclass(frozen=True)
class VerdictFacts:
    """What a verdict reports. The first of the findings is the cause."""

    results: NormalityResults
    alpha: float
    search: Search
    findings: tuple[Finding, ...]
    # The p-value once they are repaired, if they can be; and whether that is above alpha.
    after: str | None
    is_mended: bool
    limit: ResponseLimit | None

    @property
    def has_no_repair(self) -> bool:
        return self.limit is not None and not self.limit.is_slight

    def name(self, cause: Cause) -> str:
        return cause.described(self.search.setting)


@dataclass(frozen=True)
class Unfinished:
    """A regression's verdict, which awaits the sentences on its intervals."""

    opening: str
    rest: str
    doubts_mean: bool

    def finish(self, inference: pd.DataFrame) -> str:
        return f"{self.opening} {describe_intervals(inference, self.doubts_mean)} {self.rest}"


def write(outcome: VerdictFacts, coverage: pd.DataFrame, of_parts: list[str]) -> str | Unfinished:
    results, search, evidence = outcome.results, outcome.search, evidence_of(outcome.results)
    is_rejected, claim = results.pvalue <= outcome.alpha, evidence.sample.claim
    subject = f"The model's error distribution ({claim})" if claim else "Normality"
    phrase = pvalue_phrase(format_pvalue(results.pvalue, evidence.source.bounds))
    opening = (
        f"{subject} is {'' if is_rejected else 'not '}rejected at {outcome.alpha:.3g} ({phrase})"
    )
    why = _why(outcome) if is_rejected else _all_the_same(outcome)
    closing = ["The notes give a reason to doubt that p-value."] if evidence.doubts else []
    closing = of_parts if is_rejected else [*closing, *of_parts]
    if search.regression is not None and why:
        of_the_mean = (found.cause.is_in_mean for found in outcome.findings)
        rest = " ".join([why[0].upper() + why[1:], *closing])
        return Unfinished(f"{opening}.", rest, outcome.has_no_repair or any(of_the_mean))
    if not is_rejected:
        return " ".join(filter(None, [f"{opening}.", why, *closing]))
    link = "and" if outcome.findings or outcome.has_no_repair else "but"
    return " ".join(
        [f"{opening}, {link} {why}", _whether_it_matters(coverage, bool(claim)), *closing]
    )


def _all_the_same(outcome: VerdictFacts) -> str:
    """What is said of a strong cause where the test has not rejected."""
    findings, search = outcome.findings, outcome.search
    # A few groups' effects often look like a shape, and their own test follows.
    is_chance = search.is_grouped and findings and findings[0].cause.is_shape
    if not findings or search.best.evidence <= STRONG or is_chance:
        return ""
    return (
        f"All the same, there is evidence of {outcome.name(findings[0].cause)}. {findings[0].text}."
    )


def _why(outcome: VerdictFacts) -> str:
    """Sentences, of which the first lacks its capital."""
    limit, noun = outcome.limit, "response" if outcome.search.sample.model else "series"
    if limit is None:
        return _causes(outcome)
    if limit.is_slight:
        return f"{_causes(outcome)} The {noun} {limit.seen}, which only {limit.model}, allows for."
    text = f"no repair makes this {noun} normal: it {limit.seen}."
    if outcome.findings:
        text += (
            f" Of the usual causes, that looks most like {outcome.name(outcome.findings[0].cause)}."
        )
    return text


def _clause(finding: Finding) -> str:
    return finding.text[0].lower() + finding.text[1:]


def _causes(outcome: VerdictFacts) -> str:
    if not outcome.findings:
        return "none of the usual causes explains the data better than chance does."
    first, *others = outcome.findings
    text = f"the evidence points to {outcome.name(first.cause)}: {_clause(first)}"
    for other in others:
        text += f"; and also to {outcome.name(other.cause)}: {_clause(other)}"
    if outcome.after is not None:
        text += f"; allowing for that, {pvalue_phrase(outcome.after)}"
        text += "" if outcome.is_mended else ", so it is not the whole story"
    if (rival := _rival(outcome.search)) is None:
        return f"{text}."
    return f"{text}. The data are explained about equally well by {outcome.name(rival)}."


def _rival(search: Search) -> Cause | None:
    best = search.best
    named, least = {finding.cause for finding in best.findings}, max(best.evidence - STRONG, 0)
    others = (found.cause for found in search.contenders if found.evidence > least)
    return next((cause for cause in others if cause not in named), None)


def _whether_it_matters(coverage: pd.DataFrame, has_claim: bool) -> str:
    """`has_claim` says that the model has a distribution of its own."""
    verdict, name = judge(coverage)
    row = coverage.loc[name]
    whose = "the model's" if has_claim else "a normal"
    fact = (
        f"{whose} {REGIONS[name].words} is breached {1 - row['actual']:.1%} of the time "
        f"(95% interval {1 - row['upper']:.1%} to {1 - row['lower']:.1%})"
    )
    return {
        "small": f"The departure is real but small: at worst, {fact}.",
        "large": f"It matters: {fact}.",
        "unclear": f"The data cannot tell how much it matters: {fact}.",
    }[verdict]
