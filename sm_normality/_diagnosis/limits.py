"""
Responses that no repair makes normal: counts, few levels, a pile at a bound, mostly zeros.

A monotone transform keeps every tie, so a response with large atoms needs another kind of model.
These are rules on its frequencies, and no test.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import stats

from .._typing import FloatArray, IntArray

# A pile has at least so many rows and this share, and so many times the rows of any of the next
# few values, as rounding alone would not give.
_FEWEST_IN_A_PILE, _LEAST_SHARE, _TIMES_ITS_NEIGHBOURS, _NEIGHBOURS = 5, 0.02, 3, 3
# A smaller pile leaves the other causes worth repairing.
_LARGE_SHARE = 0.05
_MOSTLY = 0.5
# The most that a share can be, as a fraction or in per cent.
_WHOLES = 1, 100
# A scale of ratings has no more levels than this.
_MOST_RATINGS = 7
# Whole numbers that come as close to zero as this, and are mostly as small as that, are counts.
# Larger ones are as good as continuous.
_SMALLEST_COUNT, _TYPICAL_COUNT = 2, 30
_BOTH_ENDS: dict[str, Any] = {"ends_below": True, "ends_above": True}


@dataclass(frozen=True)
class ResponseLimit:
    """`seen` goes on from "it"; `model` names the kind that fits."""

    seen: str
    model: str
    is_slight: bool = False
    # Of a response whose model can be written as code.
    kind: Literal["binary", "count", "share"] | None = None
    is_censored: bool = False
    # Whether no value can be below its least, and above its greatest.
    ends_below: bool = False
    ends_above: bool = False


def limit_of(response: FloatArray, has_repair: bool) -> ResponseLimit | None:
    """`has_repair` says that one has worked, so that counts which avoid zero need no remark."""
    response = response[np.isfinite(response)]
    levels, counts = np.unique(response, return_counts=True)
    zeros, is_whole = float(np.mean(response == 0)), bool((levels % 1 == 0).all())
    if len(levels) == 2:
        model = "a model of a binary outcome, such as a logit"
        is_coded = levels.tolist() == [0, 1]
        return ResponseLimit(
            "takes only two values", model, kind="binary" if is_coded else None, **_BOTH_ENDS
        )
    if zeros > _MOSTLY:
        is_count = (
            is_whole and levels[0] == 0 and np.median(response[response > 0]) <= _TYPICAL_COUNT
        )
        seen, model = f"is zero in {zeros:.0%} of the rows", _for_zeros(is_whole, levels[0] < 0)
        return ResponseLimit(seen, model, kind="count" if is_count else None)
    is_small = 0 <= levels[0] <= _SMALLEST_COUNT and np.median(response) <= _TYPICAL_COUNT
    is_count = is_whole and is_small and stats.skew(response) > 0
    if is_whole and len(levels) <= _MOST_RATINGS and not (is_count and zeros):
        return ResponseLimit(
            f"takes only {len(levels)} values",
            "an ordered logit, or a model of counts",
            **_BOTH_ENDS,
        )
    if is_count and (zeros >= _LEAST_SHARE or not has_repair):
        seen = f"takes whole values from {levels[0]:g} to {levels[-1]:,.0f}, as a count does"
        return ResponseLimit(
            seen,
            "a model of counts, such as a Poisson or negative binomial regression",
            kind="count",
        )
    lower, upper = _pile("least", levels, counts), _pile("greatest", levels[::-1], counts[::-1])
    pile = lower or upper
    # A share of 1, or of 100%, is no limit to what could be seen.
    is_a_share = levels[0] >= 0 and levels[-1] in _WHOLES and counts[-1] >= _FEWEST_IN_A_PILE
    if pile and is_a_share and not pile.is_slight:
        seen = f"is often {levels[-1]:g}, and never above that or below 0, as a share may be"
        return ResponseLimit(
            seen, "a fractional logit, or a Tobit if it is censored", kind="share", ends_above=True
        )
    return pile and replace(pile, ends_below=bool(lower), ends_above=bool(upper))


def _for_zeros(is_whole: bool, has_signs: bool) -> str:
    if has_signs:
        return "a two-part model, of whether it is zero and then of its size"
    if is_whole:
        return "a hurdle or zero-inflated model of counts, or a Tobit if it is an amount"
    return "a two-part, Tobit or Tweedie model"


def _pile(end: str, levels: FloatArray, counts: IntArray) -> ResponseLimit | None:
    """At the first of the levels."""
    share, beside = counts[0] / counts.sum(), counts[1 : _NEIGHBOURS + 1].max()
    if share < _LEAST_SHARE or counts[0] < max(_FEWEST_IN_A_PILE, _TIMES_ITS_NEIGHBOURS * beside):
        return None
    seen = f"is at its {end} value, {levels[0]:g}, in {share:.0%} of the rows, as if censored"
    model = "a censored regression, such as a Tobit"
    return ResponseLimit(seen, model, share < _LARGE_SHARE, is_censored=True)
