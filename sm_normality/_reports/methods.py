"""One sentence for the methods section of a paper."""

from collections.abc import Iterable

from .._notes import Note, list_words
from .bibliography import SOURCES
from .facts import Facts
from .summaries import describe_tested

# The statistics whose titles are no one's name, as they stand within a sentence.
_IN_A_SENTENCE = {
    "ad_sup": "supremum Anderson-Darling",
    "amiri_d": "generalised Jarque-Bera",
    "energy": "energy",
    "mardia_kurtosis": "Mardia kurtosis",
    "mardia_skew": "Mardia skewness",
    "msp": "modified stabilised probability",
    "rp": "random-projection",
}


def sentence(what: str, statistic: str, source: str, allowed: Iterable[str]) -> str:
    """What was tested, with what, where the p-value came from, and what it allows for."""
    clauses = list(dict.fromkeys(filter(None, allowed)))
    end = f", and allowing for {list_words(clauses)}" if clauses else ""
    return f"We tested {what} with {statistic}, taking the p-value from {source}{end}."


def clauses_of(adjustments: Iterable[Note]) -> list[str]:
    """Those stored by an earlier release have only their own words."""
    return [
        f'what the summary gives as "{str(note).removesuffix(".")}"'
        if note.kind.clause is None
        else note.kind.clause.format(**note.particulars)
        for note in adjustments
    ]


def replicates(count: int, seed: int | None, made: str) -> str:
    return f"{count:,} replicates (seed {seed}), each {made}"


def normality_sentence(facts: Facts) -> str:
    source, is_fitted = facts.source_in_words, "{process}" in facts.source_in_words
    allowed = ["autocorrelation"] if is_fitted and facts.sieve else []
    source = source.replace("{process}", _process(facts))
    if facts.reps:
        source = replicates(facts.reps, facts.seed, source)
    elif facts.is_law_of_independent_data:
        source += " for independent data"
    if facts.stopped:
        source += f", stopping short of {facts.requested_reps:,} (Besag and Clifford, 1991)"
    details = "; ".join(filter(None, [SOURCES.get(facts.builtin or ""), facts.options]))
    statistic = f"the {_IN_A_SENTENCE.get(facts.builtin or '', facts.title)} statistic"
    statistic += f" ({details})" if details else ""
    return sentence(_what(facts), statistic, source, allowed + clauses_of(facts.adjustments))


def within_a_sentence(words: str) -> str:
    """With a small first letter, unless they open with an acronym such as AR."""
    return words if words[1].isupper() else words[0].lower() + words[1:]


def _what(facts: Facts) -> str:
    tested = within_a_sentence(describe_tested(facts))
    size = f"n = {facts.nobs:,}"
    if facts.names:
        return f"the joint normality of the {tested} ({len(facts.names)} series, {size})"
    if facts.family:
        return f"the fit of {facts.family} to the {tested} ({size})"
    if facts.claim:
        return f"the model's {facts.claim} distribution, through the {tested} ({size}),"
    return f"the normality of the {tested} ({size})"


def _process(facts: Facts) -> str:
    if facts.sieve is None:
        return "independent normal data"
    kind, ic = "VAR" if facts.names else "AR", facts.sieve.ic
    criterion = "Mallows' criterion" if ic == "mallows" else (ic or "").upper()
    chosen = f", with lags chosen by {criterion}" if ic else ""
    return f"a Gaussian {kind}({facts.sieve.order}) process fitted to the data{chosen}"
