"""The verdict of a diagnosis: what is wrong, whether it matters, and what to do."""

from dataclasses import dataclass

import pandas as pd

from .._models.error_models import STRONG
from .._reports.summaries import format_pvalue, pvalue_phrase
from .._results.single import NormalityResults, evidence_of
from .cause import Findings
from .inference.robust_errors import is_autocorrelated
from .masking import is_clean
from .matters import OfIntervals
from .search import Search
from .words import as_clause, as_sentence

_USUAL_ALPHA = 0.05
NEIGHBOURS = "Neighbouring rows are alike; to allow for that, give them a time index or groups=."


@dataclass(frozen=True)
class Unfinished:
    """A regression's verdict, which awaits the sentence on its intervals."""

    opening: str
    matters: OfIntervals
    rest: str

    def finish(self, inference: pd.DataFrame) -> str:
        return f"{self.opening} {self.matters.finish(inference)} {self.rest}".strip()


def write(opening: str, matters: str | OfIntervals, rest: list[str]) -> str | Unfinished:
    if isinstance(matters, OfIntervals):
        return Unfinished(opening, matters, " ".join(filter(None, rest)))
    return " ".join(filter(None, [opening, matters, *rest]))


def what_is_wrong(
    results: NormalityResults, alpha: float, search: Search, findings: Findings, is_mended: bool
) -> str:
    """The first of the findings is the cause. `is_mended` says that none is needed beyond them."""
    evidence, is_rejected = evidence_of(results), results.pvalue <= alpha
    claim, level = evidence.sample.claim, "" if alpha == _USUAL_ALPHA else f" at {alpha:.3g}"
    subject = f"The model's error distribution ({claim})" if claim else "Normality"
    phrase = pvalue_phrase(format_pvalue(results.pvalue, evidence.source.bounds))
    test = f"{subject} is {'' if is_rejected else 'not '}rejected{level} ({phrase})"
    link = ":" if is_rejected else ", but"
    limit, noun = search.response_limit, "response" if search.sample.model else "series"
    if not (is_rejected or findings):
        return f"{test}, but the errors are autocorrelated." if lacks_hac(search) else f"{test}."
    if limit and not limit.is_slight:
        return f"{test}{link} the {noun} {limit.seen}."
    gists = [found.gist or as_clause(found.text) for found in findings]
    text = f"{test}{link} {'; and '.join(gists)}."
    if not findings:
        text = f"{test}, and that is unexplained: no usual cause has strong evidence."
    if limit:
        return f"{text} The {noun} {limit.seen}."
    if not findings:
        return text
    if absorbed := _absorbed(search):
        are = "is then no outlier" if len(absorbed) == 1 else "are then no outliers"
        return f"{text} {as_sentence(search.setting.places(absorbed))} {are}."
    if not findings[0].is_plain and (rival := _rival(search)):
        return f"{text} Or the cause may be {rival}."
    return text if is_mended or not is_rejected else f"{text} That is not the whole story."


def lacks_hac(search: Search) -> bool:
    """Whether it is a regression in time whose standard errors ignore clear autocorrelation."""
    regression = search.regression
    if regression is None or regression.covariance.options or search.is_grouped:
        return False
    return is_autocorrelated(search)


def _absorbed(search: Search) -> tuple[int, ...]:
    """One or two outliers, which a reader would look for, if a transform has made them fit."""
    named = (found.findings[0] for found in search.contenders if found.cause.sets_rows_aside)
    rows = next((found.rows for found in named), ())
    return rows if len(rows) <= 2 and is_clean(search.best, search) else ()


def _rival(search: Search) -> str | None:
    """A cause that explains the data about as well."""
    best = search.best
    named = {finding.cause.name for finding in best.findings}
    if best.cause.sets_rows_aside:  # A fit can always bend towards its outliers.
        named |= {cause.name for cause in search.causes if cause.is_in_fit}
    close = (f.cause for f in search.contenders if abs(f.evidence - best.evidence) < STRONG)
    return next((c.described(search.setting) for c in close if c.name not in named), None)
