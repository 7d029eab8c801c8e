"""
The sentence of a verdict that says whether the departure matters.

For a regression that is what it does to the coefficients that a user reads, and to predictions. For
anything else it is what it does to normal intervals.
"""

from dataclasses import dataclass, replace

import pandas as pd

from .._equivalence.closeness import MARGIN, Closeness
from .._equivalence.regions import judge
from .._equivalence.sentences import at_most, at_worst, breach
from .cause import Finding, Findings
from .causes.bad_rows import FoundRows, describe_harmless
from .inference.coverage import LOWER_LIMIT, NARROWEST, PREDICTION, UPPER_LIMIT, WIDEST
from .inference.robust_errors import ignores_dependence, strains_hac
from .regression_step import wants_rlm
from .search import Search
from .words import figures_apart, share_of

# An interval is worth a remark if it misses this many times as often as it should.
_OFTEN = 2.0
# A coefficient's is not safe if it holds less often, which takes errors a quarter too small.
_NOT_SAFE = 0.85
# One that holds more often is over 30% wider than it need be.
_TOO_SAFE = 0.99
# Robust errors that are so many times the usual ones would make those not safe.
_MUCH_LARGER = 1.35
# The simulated intervals take the fitted mean to be right, and so show neither of these.
_OF_CENSORING = "It matters: censoring pulls the slopes of least squares towards zero."
_OF_A_LIMIT = "It matters for prediction, as normal errors allow values that cannot occur."


@dataclass(frozen=True)
class OfIntervals:
    """A sentence that awaits a regression's `inference`, which is slow."""

    # What to say if the response's scale is wrong, so that its coefficients are beside the point,
    # and its prediction intervals do not show it.
    of_scale: str = ""
    # What to say in place of the predictions, if the coefficients' intervals are safe.
    if_safe: str = ""
    # What opens the sentence if they are not.
    if_unsafe: str = "It matters:"

    def finish(self, inference: pd.DataFrame) -> str:
        predictions = _of_predictions(inference)
        if self.of_scale:
            return f"It matters for prediction: {predictions}." if predictions else self.of_scale
        read = inference.iloc[inference.attrs["read"]]
        worst, safest = (read.iloc[place] for place in read["as_fitted"].argsort().iloc[[0, -1]])
        low, high = (f"{row['as_fitted']:.0%}" for row in (worst, safest))
        if worst["as_fitted"] >= _NOT_SAFE and (doubt := _of_robust_errors(inference)):
            return f"{doubt} It matters for prediction: {predictions}." if predictions else doubt
        if _misses_often(worst) and worst["as_fitted"] >= _NOT_SAFE:
            interval = f"the 95% interval of {worst.name!r} holds {low} of the time"
            return f"It matters somewhat, as the standard errors are a bit small: {interval}."
        if _misses_often(worst):
            text = (
                f"{self.if_unsafe} the 95% interval of {worst.name!r} is not safe, and holds {low}"
            )
            if not _misses_often(worst, "robust") or f"{worst['robust']:.0%}" == low:
                return f"{text} of the time."
            return f"{text} of the time; with {inference.attrs['robust']}, {worst['robust']:.0%}."
        if self.if_safe:
            return self.if_safe
        if safest["as_fitted"] > _TOO_SAFE:
            interval = f"the 95% interval of {safest.name!r} is too wide"
            return f"It matters: {interval}, and holds over {_TOO_SAFE:.0%} of the time."
        held = f"whose 95% intervals hold {low if low == high else f'{low} to {high}'} of the time"
        text = f"It matters little for the coefficients, {held}."
        return f"{text} It does for prediction: {predictions}." if predictions else text


def closeness_at_stake(findings: Findings, search: Search) -> Closeness:
    """That of the tested values; or of one-step forecasts, where only those show the findings."""
    return search.closeness_of_shocks if _is_of_forecasts(findings, search) else search.closeness


def _is_of_forecasts(findings: Findings, search: Search) -> bool:
    if not (findings and search.is_persistent):
        return False
    if findings[0].cause.is_shape and findings[0].on_values:
        return False
    # It must not plead ignorance where the values themselves are known to be far from normal.
    is_unclear = search.closeness_of_shocks.size == "unclear"
    return not (is_unclear and search.closeness.gaps.finding(MARGIN) == "beyond")


def whether_it_matters(
    findings: Findings, search: Search, is_of_returns: bool
) -> str | OfIntervals:
    if search.is_a_whole_regression:
        matters = _of_regression(findings, search)
        return _with_own_errors(matters, search) if isinstance(matters, OfIntervals) else matters
    if effect := next((found.effect for found in findings if found.is_large), None):
        return f"It matters: {effect}."
    if _is_of_forecasts(findings, search):
        whose, probability = "a one-step forecast's normal", "normal probability one step ahead"
        return _of_closeness(search.closeness_of_shocks, whose, probability, is_of_returns=False)
    whose, probability = "a normal", "normal probability"
    if search.sample.claim:
        whose, probability = "the model's", "probability of the model"
    return _of_closeness(search.closeness, whose, probability, is_of_returns)


def _of_regression(findings: Findings, search: Search) -> str | OfIntervals:
    if limit := search.hard_limit:
        return _OF_CENSORING if limit.is_censored else OfIntervals(if_safe=_OF_A_LIMIT)
    if not findings:
        return OfIntervals()
    first, serious = findings[0], search.worth_mending(findings)
    if first.cause.sets_rows_aside:
        return _of_rows(first, search)
    if wants_rlm(findings, search):
        return OfIntervals(if_safe="It matters for precision, which least squares then wastes.")
    if of_mean := next((f for f in serious if _is_large_in_mean(f)), None):
        return f"It matters: {of_mean.effect}."
    if any(found.cause.transforms for found in serious):
        return OfIntervals("It matters: the model fits clearly worse on this scale.")
    if _is_large_in_mean(first) and not ignores_dependence(search):
        return f"It matters little: {first.effect}."
    return OfIntervals()


def _with_own_errors(matters: OfIntervals, search: Search) -> OfIntervals:
    """Errors that allow for dependence fail when it is strong, whatever else was found."""
    assert search.regression is not None
    own = search.regression.covariance
    if not own.allows_dependence:
        return matters
    opening = "The errors are autocorrelated, and even" if strains_hac(search) else "Even"
    return replace(matters, if_unsafe=f"{opening} with your {own.kind} errors")


def _is_large_in_mean(found: Finding) -> bool:
    """A curve has its own threshold, in `Search.is_slight`."""
    return found.cause.is_in_mean and (found.is_large or found.cause.is_in_fit)


def _of_rows(found: Finding, search: Search) -> str | OfIntervals:
    moved, them = search.influence_of(found.rows), "it" if len(found.rows) == 1 else "them"
    if moved.moves_coefficient:
        before, after = figures_apart(moved.before, moved.after)
        change = f"the coefficient of {moved.name!r} goes from {before} to {after}"
        text = f"It matters: without {them}, {change}."
    elif moved.matters:
        fall = f"the residuals' deviation falls by {share_of(1 - moved.deviation_ratio)}"
        text = f"Without {them} the coefficients move little, but {fall}."
    else:
        text = f"It matters little: without {them} no coefficient moves by a standard error."
        return OfIntervals(if_safe=text) if ignores_dependence(search) else text
    if isinstance(found, FoundRows) and found.harmless and moved.moves_coefficient:
        text += f" {describe_harmless(found.harmless, search.setting)}."
    return text


def _of_robust_errors(inference: pd.DataFrame) -> str:
    """The simulation has a model of the spread. If the sandwich finds a fault that it misses."""
    read = inference.attrs["read"]
    ratios = [each for each in inference.attrs.get("robust_ratios", ()) if each[0] in read]
    column, ratio = max(ratios, key=lambda each: each[1], default=(0, 1.0))
    if ratio <= _MUCH_LARGER:
        return ""
    name, errors = inference.index[column], inference.attrs["robust"]
    return f"It may matter: for {name!r}, {errors} are {ratio:.2g} times as large as yours."


def _misses_often(row: pd.Series, column: str = "as_fitted") -> bool:
    """By the figure that is shown."""
    return bool(1 - round(row[column], 2) > _OFTEN * (1 - row["nominal"]) + 1e-9)


def _of_predictions(inference: pd.DataFrame) -> str:
    """The plainest of the ways in which a 95% prediction interval is not safe, if there is any."""
    rows = inference.iloc[inference.attrs["coefficients"] :]
    held = rows["as_fitted"]
    if _misses_often(rows.loc[PREDICTION]):
        return f"a 95% interval holds {held[PREDICTION]:.0%} of the time"
    if NARROWEST in held and _misses_often(rows.loc[WIDEST]):
        return f"a 95% interval holds {held[WIDEST]:.0%} {WIDEST}"
    for limit, side in ((UPPER_LIMIT, "above"), (LOWER_LIMIT, "below")):
        if _misses_often(rows.loc[limit]):
            return f"{1 - held[limit]:.0%} of new values fall {side} a 95% interval"
    return ""


def _of_closeness(closeness: Closeness, whose: str, probability: str, is_of_returns: bool) -> str:
    coverage, gaps = closeness.against_normal, closeness.gaps
    (of_tails, name), finding = judge(coverage), closeness.finding(MARGIN)
    fact = breach(coverage, name, whose, is_of_returns)
    if of_tails == "large":
        return f"It matters: {fact}."
    if finding == "beyond":
        return f"It matters: {at_worst(gaps, probability)}."
    if finding == "unclear":
        return "The data cannot tell how much it matters for intervals."
    bound = at_most(gaps, probability)
    if of_tails == "small":
        return f"It matters little: {bound}, and at worst {fact}."
    return f"It may matter only in the far tails: {bound}."
