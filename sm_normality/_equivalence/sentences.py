"""What is said of the distance from normal, by an equivalence test and by a diagnosis."""

from __future__ import annotations

import math

import pandas as pd

from .._reports.summaries import format_bounded, pvalue_phrase
from .gaps import ProbabilityGaps
from .regions import REGIONS, judge

# P-values from Student's t are approximate, so a smaller one is no more certain.
PVALUE_FLOOR = 0.001
# A difference of shares that a percentage with one decimal does not show.
_UNPRINTED = 0.0005
# Rounding is worth a remark if it moves the share outside a region by more than this part.
_ROUNDING_SHOWS = 0.25
_FAR = "99% interval"
OF_BLENDS = (
    "Each of these values blends the errors of a group, so in small groups they look more normal "
    "than the errors or the effects are."
)


def rounded_up(bound: float) -> str:
    """To two digits, and so that it is still a bound."""
    unit = 10.0 ** (math.floor(math.log10(bound)) - 1)
    return f"{math.ceil(bound / unit - 1e-9) * unit:.2g}"


def at_most(gaps: ProbabilityGaps, probability: str = "normal probability") -> str:
    return f"no {probability} is off by more than {rounded_up(gaps.upper)}"


def at_worst(gaps: ProbabilityGaps, probability: str = "normal probability") -> str:
    return f"a {probability} is off by about {gaps.distance:.2g}"


def printed_pvalue(pvalue: float) -> str:
    return format_bounded(max(pvalue, PVALUE_FLOOR), PVALUE_FLOOR)


def without_a_bound(gaps: ProbabilityGaps) -> str:
    return f"The values drift, so no bound can be trusted. In this sample, {at_worst(gaps)}."


def verdict(
    gaps: ProbabilityGaps, margin: float, nobs: int, rows_needed: int | None, has_groups: bool
) -> str:
    """Whether the margin is shown, is clearly passed, or neither."""
    phrase = pvalue_phrase(printed_pvalue(gaps.pvalue(margin)))
    finding = gaps.finding(margin)
    if finding == "within":
        return (
            f"The data are within {margin:g} of normal ({phrase}): with 95% confidence, "
            f"{at_most(gaps)}."
        )
    if finding == "beyond":
        return (
            f"The data are further than {margin:g} from normal: {at_worst(gaps)}, and by at most "
            f"{rounded_up(gaps.upper)}."
        )
    text = (
        f"These {nobs:,} values cannot tell whether the data are within {margin:g} of normal "
        f"({phrase}): the distance is {gaps.distance:.2g} here, and may be "
        f"{rounded_up(gaps.upper)}."
    )
    if rows_needed is None:
        return f"{text} It is so near the margin or past it that more are unlikely to show it."
    more = f"about {rows_needed:,} or more{', in more groups of this size' if has_groups else ''}"
    return f"{text} If they are within it, showing so would take {more}."


def breach(coverage: pd.DataFrame, name: str, whose: str, is_of_returns: bool) -> str:
    """How often one region fails."""
    actual, nominal = 1 - coverage.loc[name, ["actual", "nominal"]]
    region = REGIONS[name]
    fact = f"{region.described(whose, is_of_returns)} is breached {actual:.1%} of the time"
    level = region.below + region.above
    if abs(nominal - level) > _ROUNDING_SHOWS * level:
        return f"{fact}, where rounding alone would give {nominal:.1%}"
    if abs(actual - nominal) < _UNPRINTED:
        return f"{fact}, as it should be"
    lower, upper = coverage.loc[name, ["lower", "upper"]]
    return f"{fact}, {'against' if lower <= 1 - nominal <= upper else 'not'} {level:.0%}"


def of_tails(coverage: pd.DataFrame) -> str:
    """What a small distance leaves open."""
    size, name = judge(coverage)
    if size == "unclear":
        low, high = 1 - coverage.loc[_FAR, ["upper", "lower"]]
        fact = breach(coverage, _FAR, "a normal", is_of_returns=False)
        return f"The far tails are less sure: {fact} (95% interval {low:.1%} to {high:.1%})."
    fact = breach(coverage, name, "a normal", is_of_returns=False)
    if size == "large":
        return f"But it matters in the tails: {fact}."
    return f"The tails are close too: at worst, {fact}."
