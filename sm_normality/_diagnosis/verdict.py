"""The verdict of a diagnosis: what is wrong, whether it matters, and what to do."""

from dataclasses import dataclass

import pandas as pd

from .._code.data import name_power
from .._inputs.labels import quote_label
from .._models.error_models import STRONG
from .._notes import list_words
from .._reports.summaries import format_pvalue, pvalue_phrase
from .._results.single import NormalityResults, evidence_of
from .cause import Findings
from .causes.bad_rows import FoundRows
from .effects import GROSS, are_gross
from .inference.robust_errors import lacks_hac
from .influence import lone_row
from .masking import outliers_left
from .matters import OfIntervals
from .search import Search
from .words import as_clause, as_sentence

_USUAL_ALPHA = 0.05
# So many outliers can be named in passing.
_IN_PASSING = 2
_NEIGHBOURS = "Neighbouring rows are alike; to allow for that, give them a time index or groups=."


@dataclass(frozen=True)
class Unfinished:
    """A regression's verdict, which awaits the sentence on its intervals."""

    opening: str
    matters: OfIntervals
    rest: str

    def finish(self, inference: pd.DataFrame) -> str:
        return f"{self.opening} {self.matters.finish(inference)} {self.rest}".strip()


@dataclass(frozen=True)
class Outcome:
    """What a verdict reports. The first of the findings is the cause."""

    results: NormalityResults
    alpha: float
    search: Search
    findings: Findings
    # The p-value after their repair; NaN if they have none.
    after: float
    extremes: pd.DataFrame

    @property
    def is_rejected(self) -> bool:
        return self.results.pvalue <= self.alpha

    def verdict(self, matters: str | OfIntervals, rest: list[str]) -> str | Unfinished:
        """`rest` are the sentences that close it."""
        opening = " ".join(filter(None, [self._what_is_wrong(), self._qualification()]))
        rest = [_of_a_lone_row(self.search), *rest]
        if self.search.ignores_neighbours:
            rest = [_NEIGHBOURS, *rest]
        elif evidence_of(self.results).doubts and not self.is_rejected:
            rest = ["The notes give a reason to doubt that p-value.", *rest]
        if isinstance(matters, OfIntervals):
            return Unfinished(opening, matters, " ".join(filter(None, rest)))
        return " ".join(filter(None, [opening, matters, *rest]))

    def _test(self) -> str:
        evidence = evidence_of(self.results)
        claim = evidence.sample.claim
        subject = f"The model's error distribution ({claim})" if claim else "Normality"
        level = "" if self.alpha == _USUAL_ALPHA else f" at {self.alpha:.3g}"
        phrase = pvalue_phrase(format_pvalue(self.results.pvalue, evidence.source.bounds))
        return f"{subject} is {'' if self.is_rejected else 'not '}rejected{level} ({phrase})"

    def _what_is_wrong(self) -> str:
        search, findings = self.search, self.findings
        gists = [found.gist or as_clause(found.text) for found in findings]
        is_rescaled = (
            len(findings) == 2 and findings[0].is_plain and not findings[0].cause.is_in_mean
        )
        if is_rescaled:
            gists[1] = f"on that scale {gists[1]}"
        if search.hard_limit and (self.is_rejected or findings):
            is_gross = findings and findings[0].cause.sets_rows_aside
            is_gross = is_gross and len(findings[0].rows) <= _IN_PASSING
            gists = [self._limit(), *(gists[:1] if is_gross else [])]
        elif self.is_rejected and not findings:
            unexplained = "and that is unexplained: no usual cause has strong evidence"
            also = " The errors are autocorrelated." if lacks_hac(search) else ""
            return f"{self._test()}, {unexplained}.{also}"
        if lacks_hac(search):
            gists.append("the errors are autocorrelated")
        link = ":" if self.is_rejected else ", but"
        return f"{self._test()}{link} {'; and '.join(gists)}." if gists else f"{self._test()}."

    def _limit(self) -> str:
        assert self.search.response_limit is not None
        noun = "response" if self.search.sample.model else "series"
        return f"the {noun} {self.search.response_limit.seen}"

    def _qualification(self) -> str:
        """The one thing that most needs adding to that."""
        search, findings = self.search, self.findings
        if search.hard_limit or not (self.is_rejected or findings):
            return ""
        if search.response_limit:
            return f"{as_sentence(self._limit())}."
        if not findings:
            return ""
        if findings[0].is_plain:
            remark = _of_earlier_outliers(search) or self._gross_values()
        else:
            remark = _of_weighted_rows(search) or self._gross_values()
            remark = remark or _other_scale(search) or _rival(search)
        is_left = self.is_rejected and self.after <= self.alpha
        return remark or ("That is not the whole story." if is_left else "")

    def _gross_values(self) -> str:
        """Those that the tails, the volatility, weights or a transform would otherwise hide."""
        if any(found.rows or found.cause.is_in_mean for found in self.findings):
            return ""
        first, setting, sizes = self.findings[0], self.search.setting, self.extremes["score"].abs()
        sizes = sizes[sizes >= GROSS]
        if first.is_plain:  # The new scale may tame them.
            sizes = sizes[sizes.index.isin(setting.labels[are_gross(first.repaired)])]
        if sizes.empty:
            return ""
        # A wrong value has an echo in the next residual, which may be the larger.
        labels = sizes.index[:_IN_PASSING]
        places = list_words([f"{setting.noun} {quote_label(each)}".strip() for each in labels])
        values, are = ("value", "is") if len(labels) == 1 else ("values", "are up to")
        return f"Check the {values} at {places}, which {are} {sizes.iloc[0]:.0f} deviations out."


def _of_a_lone_row(search: Search) -> str:
    """Of one with a leverage of 1, which has no residual and so is in no search."""
    if not (search.regression and search.fit and (lone := lone_row(search.fit))):
        return ""
    label, name = lone
    return f"Row {quote_label(label)} alone decides the coefficient of {name!r}."


def _of_earlier_outliers(search: Search) -> str:
    """What a transform has made of the rows that a reader would look for."""
    named = (found.findings[0] for found in search.contenders if found.cause.sets_rows_aside)
    rows = next((found.rows for found in named), ())
    if not rows or (left := outliers_left(search.best, search)) is None:
        return ""
    if 0 < len(left) <= _IN_PASSING and set(left) <= set(rows):
        stand = "stands" if len(left) == 1 else "stand"
        return f"{as_sentence(search.setting.places(left))} still {stand} apart."
    if left or len(rows) > _IN_PASSING:
        return ""
    are = "is then no outlier" if len(rows) == 1 else "are then no outliers"
    return f"{as_sentence(search.setting.places(rows))} {are}."


def _of_weighted_rows(search: Search) -> str:
    """Of a row or two that move the user's coefficients, and that weights would only quieten."""
    if not search.best.cause.is_in_spread or any(found.rows for found in search.best.findings):
        return ""
    named = (found.findings[0] for found in search.contenders)
    rows = next((found.rows for found in named if isinstance(found, FoundRows)), ())
    if not 0 < len(rows) <= _IN_PASSING or not search.influence_of(rows).moves_coefficient:
        return ""
    pulls = "pulls" if len(rows) == 1 else "pull"
    return f"{as_sentence(search.setting.places(rows))} also {pulls} the unweighted fit."


def _other_scale(search: Search) -> str:
    """Of a transform on which the named rows are no outliers."""
    first = search.best.findings[0]
    if not isinstance(first, FoundRows) or (found := search.scale_without_outliers()) is None:
        return ""
    of_response = f"{name_power(found.findings[0].size)} of the response"
    scale = "logs of both sides" if found.is_power_law else of_response
    return f"With {scale}, {'it' if len(first.rows) == 1 else 'they'} would fit the rest."


def _rival(search: Search) -> str:
    """Of a cause that explains the data about as well."""
    best = search.best
    named = {finding.cause.name for finding in best.findings}
    if best.cause.sets_rows_aside:  # A fit can always bend towards its outliers.
        named |= {cause.name for cause in search.causes if cause.is_in_fit}
    close = (f.cause for f in search.contenders if abs(f.evidence - best.evidence) < STRONG)
    rival = next((cause for cause in close if cause.name not in named), None)
    return f"Or the cause may be {rival.described(search.setting)}." if rival else ""
