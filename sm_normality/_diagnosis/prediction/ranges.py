"""Quantiles in the response's own units, and held to the values that it can take."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..._notes import list_words
from ..._typing import FloatArray
from ..limits import limit_of
from ..plain import is_transformed
from .curves import Scale

_PAST_AN_END = (
    "No value was beyond {ends}, so no quantile is; but the model puts {count:,} row(s) mostly "
    "beyond. Do not trust theirs: either the model or that limit does not hold there."
)


class HeldQuantiles(NamedTuple):
    """Their `values`; a sentence, if the range has moved any; and the doubts of them."""

    values: FloatArray
    remark: str
    doubts: list[str]


def in_own_units(
    centres: FloatArray,
    offsets: FloatArray,
    scale: Scale,
    name: Hashable,
    drifts: bool = False,
) -> HeldQuantiles:
    """
    From each row's centre on the `scale` of a response with this `name`, and its row of offsets.

    A response stops at a pile. It is presumed to keep its sign, unless it is a log; and to stay a
    share, unless it `drifts`.
    """
    scaled, response = centres[:, None] + offsets, scale.response
    quantiles, limit = _snapped(scale.back(scaled), response), limit_of(response, has_repair=False)
    lower, upper = presumed = _presumed_range(response, name, drifts)
    if limit and not drifts:
        lower = response.min() if limit.ends_below else lower
        upper = response.max() if limit.ends_above else upper
    held, middles = quantiles.clip(lower, upper), scale.back(centres)
    doubts, remark = scale.doubts(scaled), ""
    if reached := [end for end in (lower, upper) if ((held == end) & (held != quantiles)).any()]:
        ends = list_words([f"{end:g}" for end in reached])
        remark = f"No quantile goes beyond {ends}, as no value did."
        if not limit and (count := np.sum((middles < presumed[0]) | (middles > presumed[1]))):
            doubts.append(_PAST_AN_END.format(ends=ends, count=count))
    is_whole = limit and not (response % 1).any()
    return HeldQuantiles(held.round() if is_whole else held, remark, doubts)


def _snapped(quantiles: FloatArray, response: FloatArray) -> FloatArray:
    """A value that is held for long must not fall outside its interval by an error of rounding."""
    seen = np.unique(response)
    nearest = seen[np.searchsorted((seen[1:] + seen[:-1]) / 2, quantiles)]
    return np.where(np.isclose(quantiles, nearest, rtol=1e-12, atol=0), nearest, quantiles)


def _presumed_range(response: FloatArray, name: Hashable, drifts: bool) -> tuple[float, float]:
    if is_transformed(name) and re.search("log|ln", str(name).lower()):
        return -np.inf, np.inf
    if response.min() >= 0:
        return 0.0, 1.0 if response.max() <= 1 and not drifts else np.inf
    return -np.inf, 0.0 if response.max() <= 0 else np.inf
