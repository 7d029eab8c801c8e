"""What a verdict says of a regression's intervals."""

import pandas as pd

from ..effects import TOLERABLE
from .coverage import FAR_PREDICTION, LOWER_LIMIT, NARROWEST, PREDICTION, UPPER_LIMIT, WIDEST


def describe_intervals(frame: pd.DataFrame, doubts_mean: bool) -> str:
    """`doubts_mean` says that the fitted mean, which the simulation takes for right, is not."""
    return f"{_of_coefficients(frame, doubts_mean)} {_of_predictions(frame)}"


def _miss_ratios(frame: pd.DataFrame) -> pd.Series:
    """How many times as often as it should each interval misses."""
    return (1 - frame["as_fitted"]) / (1 - frame["nominal"])


def _of_coefficients(frame: pd.DataFrame, doubts_mean: bool) -> str:
    coefficients = frame.iloc[: frame.attrs["coefficients"]]
    worst = coefficients.iloc[coefficients["as_fitted"].argmin()]
    low, high = (f"{share:.0%}" for share in (worst["as_fitted"], coefficients["as_fitted"].max()))
    subject = "Taking the fitted mean as right, the" if doubts_mean else "The"
    subject += " coefficients' 95% intervals"
    if _miss_ratios(coefficients).max() <= TOLERABLE:
        held = low if low == high else f"{low} to {high}"
        return f"{subject} are safe: they hold {held} of the time."
    robust = f"{worst['robust']:.0%}"
    other = "" if robust == low else f", and {robust} with {frame.attrs['robust']}"
    return f"{subject} are not all safe: that of {worst.name!r} holds {low} of the time{other}."


def _of_predictions(frame: pd.DataFrame) -> str:
    """By the plainest of the rows that miss too often, or else of those that miss too seldom."""
    predictions = frame.iloc[frame.attrs["coefficients"] :]
    held, ratios = predictions["as_fitted"], _miss_ratios(predictions)
    usual = f"a 95% one holds {held[PREDICTION]:.0%} of the time"
    is_narrow, is_wide = ratios > TOLERABLE, ratios < 1 / TOLERABLE
    if not is_narrow.any():
        return f"Prediction intervals are {'too wide' if is_wide[PREDICTION] else 'safe'}: {usual}."
    if is_narrow.get(WIDEST, False):
        fact = f"a 95% one holds {held[WIDEST]:.0%} of the time {WIDEST}"
        fact += f", and {held[NARROWEST]:.0%} where it is smallest"
    elif is_narrow[PREDICTION]:
        fact = usual
    elif is_narrow[[LOWER_LIMIT, UPPER_LIMIT]].any():
        below, above = 1 - held[[LOWER_LIMIT, UPPER_LIMIT]]
        fact = f"{above:.1%} of new values fall above a 95% one and {below:.1%} below"
        fact += ", where each should be 2.5%"
    else:
        fact = f"{usual}, but a 99% one only {held[FAR_PREDICTION]:.1%}"
    return f"Prediction intervals are not safe: {fact}."
