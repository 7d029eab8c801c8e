"""
What a calibration result says in words: its verdict, and a sentence for a paper's methods.

Each figure that it quotes was seen in the data.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._nulls.score_steps import RefittedScores
from .._reports.methods import clauses_of, replicates, sentence
from .._typing import FloatArray, IntArray
from .coverage import Coverage
from .evidence import CalibrationEvidence, name_rows
from .ranking import ONE_VALUE

LEVEL = 0.05
# The test has a p-value each for bias, spread and shape; the last is of two moments.
PART_OF_MOMENT = [0, 1, 2, 2]
# A share or a count is quoted as the fault if it is this many deviations from what is expected,
# and at least this part of the most striking one.
_CLEAR, _OF_LARGEST = 2.0, 0.5
# Zeros are quoted only if they are nearly the most striking, as any extra spread adds some.
_OF_ZEROS = 0.75
# Without a finding of bias or spread to go with it, the largest of six must be clearer.
_CLEAR_ALONE = 3.0
# A line on autocorrelation would otherwise open one ideal forecaster's summary in twenty.
_CLEARLY_AUTOCORRELATED = 0.01
# An interval should hold its level, if its expected misses are within this share of the nominal.
_SAME_MISSES = 0.05
# Estimates can pin a moment so that a departure too small to print is significant.
_VISIBLE = np.array([0.01, 0.03, 0.05, 0.1])
# A share is worth quoting if it is so far from the expected one, or its odds are by this factor.
_FAR_SHARE, _FAR_ODDS = 0.03, 1.5
# The most that the mean and the log variance move each moment, for each unit of deviation that the
# intervals hide: so it is for normal scores cut at 3 quantiles, at deciles, by draws or as counts.
_SIDE_EFFECTS = np.array([[0, 0], [1, 0], [2, 2], [2, 13]])
_PEER_TITLES = {"berkowitz": "Berkowitz's test", "knuppel": "Knüppel's test"}
_WORDS = (
    ("too high", "too low"),
    ("too wide", "too narrow"),
    ("left-skewed", "right-skewed"),
    ("light tails", "heavy tails"),
)


class Faults(NamedTuple):
    """How a claim errs in each part: empty if it does not, and None if that was not measured."""

    bias: str | None
    spread: str | None
    shape: str | None


def clear_signs(evidence: CalibrationEvidence, is_rejected: bool) -> IntArray:
    """
    For the scores' mean, variance, skewness and kurtosis: 1 if it is too large, -1 if too small.

    It is 0 unless that part's own test rejects, and the moment is clearly off the same way.
    """
    scores, pvalues = evidence.parts.scores, evidence.parts.pvalues
    is_clear = (pvalues <= LEVEL)[PART_OF_MOMENT] & is_rejected
    is_clear[0] &= not evidence.is_centred
    is_clear[1:] &= not evidence.is_binary
    # Heavy tails inflate skewness by chance.
    sizes = np.abs(scores[2:])
    is_clear[2:] &= sizes >= min(max(_CLEAR, sizes.max() / 4), sizes.max())
    is_clear &= np.sign(scores) * _departures(evidence) >= _least_named(evidence)
    return np.where(is_clear, np.sign(scores), 0).astype(np.intp)


def faults_of(evidence: CalibrationEvidence, is_rejected: bool) -> Faults:
    signs = clear_signs(evidence, is_rejected)
    words = [pair[int(sign > 0)] if sign else "" for pair, sign in zip(_WORDS, signs, strict=True)]
    bias, spread, *of_shape = words
    shape = (
        "impossible values" if evidence.is_impossible.any() else ", ".join(filter(None, of_shape))
    )
    found = zip((bias, spread, shape), evidence.parts.pvalues, strict=True)
    return Faults(*(None if np.isnan(pvalue) else word for word, pvalue in found))


def _departures(evidence: CalibrationEvidence) -> FloatArray:
    """The mean, the log variance, the skewness and the excess kurtosis."""
    return np.array([evidence.cumulants[0], np.log(evidence.cumulants[1]), *evidence.cumulants[2:]])


def _least_named(evidence: CalibrationEvidence) -> FloatArray:
    """What shows in print; or what a wrong level or spread gives, by filling a few intervals."""
    first, second = evidence.scores.hermite_terms()[:2]
    hidden = np.sqrt(max(np.mean(1 + second - first**2), 0))
    return np.maximum(_VISIBLE, hidden * _SIDE_EFFECTS @ np.abs(_departures(evidence)[:2]))


def opening(evidence: CalibrationEvidence, method: str, pvalue: float, phrase: str) -> str:
    """One sentence; `phrase` is the p-value as it is printed."""
    claimant, count = evidence.claimant, int(evidence.is_impossible.sum())
    if count:
        what = "One observation is" if count == 1 else f"{count:,} observations are"
        rows = name_rows(evidence.index[evidence.is_impossible])
        return f"{what} impossible under the {claimant}: {rows} ({phrase})."
    is_rejected = pvalue <= LEVEL
    text = f"The {claimant}'s distribution is {'' if is_rejected else 'not '}rejected ({phrase})"
    if method in _PEER_TITLES:
        text = (
            f"{_PEER_TITLES[method]} {'rejects' if is_rejected else 'does not reject'} ({phrase})"
        )
    if is_rejected:
        text += f": {fault_in_words(evidence)}"
    elif evidence.is_binary:
        text += ", though a binary outcome can show little"
    elif evidence.coverage.typical is not None:
        text += f": {_holding(evidence.coverage, evidence.coverage.typical)}"
    serial = evidence.autocorrelation
    if serial and serial.pvalue < _CLEARLY_AUTOCORRELATED:
        link = "and" if is_rejected else "but"
        text += f"; {link} the scores are autocorrelated (Ljung-Box p {_below(serial.pvalue)})"
    readings = [note.kind.reading for note in evidence.notes if note.kind.reading]
    return f"{'; '.join([text, *readings])}."


def _below(pvalue: float) -> str:
    return "< 0.001" if pvalue < 0.001 else f"= {pvalue:.3f}"


def fault_in_words(evidence: CalibrationEvidence) -> str:
    coverage, (bias, spread, shape) = evidence.coverage, faults_of(evidence, True)
    if evidence.is_binary:
        return f"its probabilities {f'are {bias}' if bias else 'do not follow the outcomes'}"
    z_scores, last = np.abs(coverage.z_scores), len(coverage.ends) - 1
    z_scores[~_is_far(coverage.actual, coverage.expected)] = 0
    if evidence.is_centred:
        z_scores[last] = 0
    least = max(_CLEAR if bias or spread else _CLEAR_ALONE, _OF_LARGEST * z_scores.max())
    if zeros := _of_zeros(evidence, z_scores.max(), bool(bias or spread)):
        return zeros
    for place in (last if bias and not spread else None, coverage.typical, int(z_scores.argmax())):
        if place is not None and z_scores[place] >= least:
            return _holding(coverage, place)
    if outlier := _outlier(evidence):
        return outlier
    mean, variance, skew, excess = evidence.cumulants
    if bias:
        return f"it is {bias}, with normal scores that average {mean:.2f}"
    if spread:
        return f"it is {spread}, with normal scores whose deviation is {np.sqrt(variance):.2f}"
    if not shape and z_scores.max() >= _CLEAR:
        return _holding(coverage, int(z_scores.argmax()))
    if shape is None:
        return f"its normal scores average {mean:.2f}, with a deviation of {np.sqrt(variance):.2f}"
    return f"its normal scores have a skewness of {skew:.2f} and a kurtosis of {excess + 3:.2f}"


def _of_zeros(evidence: CalibrationEvidence, of_intervals: float, has_other_fault: bool) -> str:
    """If they are the fault. A bias or an excess variance changes their number too."""
    counts = evidence.frequencies
    if counts is None or counts.zeros is None:
        return ""
    (seen, expected, deviation), nobs = counts.zeros, len(evidence.index)
    shares = np.divide([seen, expected, counts.zeros_of_excess], nobs)
    # In deviations too, but by the arcsine transform, which holds where next to none are expected.
    of_seen, of_expected, of_excess = 2 * np.sqrt(nobs) * np.arcsin(np.sqrt(shares.clip(0, 1)))
    score = abs(seen - expected) / deviation
    if has_other_fault:
        is_clear = _is_far(*shares[:2]) and score >= max(_CLEAR, _OF_ZEROS * of_intervals)
        is_clear = is_clear and (seen < expected or of_seen > of_excess + _CLEAR)
    else:
        is_clear = score >= _CLEAR_ALONE and abs(of_seen - of_expected) >= _CLEAR
    if not is_clear:
        return ""
    more = "more" if seen > expected else "fewer"
    return f"there are {more} zeros than it expects, {seen:,.0f} against {expected:,.0f}"


def _is_far(actual: Any, expected: Any) -> Any:
    odds = actual * (1 - expected), expected * (1 - actual)
    is_far_odds = np.maximum(*odds) >= _FAR_ODDS * np.minimum(*odds)
    return (np.abs(actual - expected) >= _FAR_SHARE) | is_far_odds


def _outlier(evidence: CalibrationEvidence) -> str:
    row, score, chance = evidence.scores.furthest()
    if chance > LEVEL * ONE_VALUE:
        return ""
    return (
        f"the observation at {name_rows(evidence.index[[row]])} is far "
        f"{'above' if score > 0 else 'below'} it, with a normal score of {score:.3g}"
    )


def _holding(coverage: Coverage, place: int) -> str:
    shares = np.array([coverage.actual[place], coverage.expected[place]])
    name, nominal = coverage.names[place], coverage.nominal[place]
    if coverage.is_central[place]:
        actual, expected = percents(shares)
        text = f"the {name} holds {actual} of the time"
        return text if _is_nominal(coverage, place) else f"{text}, where it should hold {expected}"
    side = f"at or below the {name}"
    if nominal >= 0.5:
        side, shares = "above the median" if nominal == 0.5 else f"above the {name}", 1 - shares
    actual, expected = percents(shares)
    return f"{actual} of observations are {side}, where {expected} should be"


def holding_within(coverage: Coverage, elsewhere: float | None = None) -> str:
    """The share that one interval or quantile holds, with its 95% interval and any other rows'."""
    row, name = coverage.frame().iloc[0], coverage.names[0]
    shares = np.array([row.actual, row.lower, row.upper, row.expected, elsewhere or 0.0])
    is_flipped = not coverage.is_central[0] and row.nominal >= 0.5
    actual, *ends, expected, others = percents(1 - shares if is_flipped else shares, by=shares[3:4])
    lower, upper = ends[::-1] if is_flipped else ends
    text = f"its {name} holds {actual} of the time"
    if not coverage.is_central[0]:
        side = "above" if is_flipped else "at or below"
        text = f"{actual} of values are {side} its {'median' if row.nominal == 0.5 else name}"
    text += f" (95% interval {lower} to {upper})"
    if not _is_nominal(coverage, 0):
        return f"{text}, where {expected} would be right"
    return text if elsewhere is None else f"{text}, and elsewhere {others}"


def _is_nominal(coverage: Coverage, place: int) -> bool:
    """Whether it should hold its own level, as one of counts need not."""
    nominal = coverage.nominal[place]
    return bool(abs(coverage.expected[place] - nominal) < _SAME_MISSES * (1 - nominal))


def percents(shares: FloatArray, by: FloatArray | None = None) -> list[str]:
    """Near 0 or 1, whole percents would hide the difference; `by` are those that decide that."""
    deciding = shares if by is None else by
    nearest = min((min(share, 1 - share) for share in deciding if 0 < share < 1), default=1)
    digits = 0 if nearest > 0.025 else 1 if nearest > 0.001 else 3
    return [f"{share:.{digits}%}" for share in shares]


_PEERS_IN_WORDS = {
    "berkowitz": "a likelihood-ratio test on their normal scores (Berkowitz, 2001)",
    "knuppel": "a test of the raw moments of their probability integral transforms (Knüppel, 2015)",
}
_OF_A_FIT = (
    "a weighted distance of the Hermite moments of its quantile residuals (Dunn and Smyth, 1996) "
    "from those expected"
)
_OF_A_FORECAST = (
    "the smallest p-value of tests of bias, spread and shape in their normal scores (the transform "
    "of Berkowitz, 2001)"
)


def methods_sentence(evidence: CalibrationEvidence, method: str, reps: int, seed: int) -> str:
    tested = evidence.tested[0].lower() + evidence.tested[1:]
    size, allowed = f"n = {len(evidence.index):,}", clauses_of(evidence.adjustments)
    if evidence.simulation is None:
        source = replicates(reps, seed, RefittedScores.in_words)
        return sentence(f"{tested} ({size}),", _OF_A_FIT, source, allowed)
    what = f"the calibration of the forecasts ({tested}; {size})"
    if method not in _PEERS_IN_WORDS:
        source = replicates(reps, seed, evidence.simulation.process.in_words)
        return sentence(what, _OF_A_FORECAST, source, allowed)
    scores = f"scores that are known only to an interval, by drawing them at random (seed {seed})"
    allowed = [] if evidence.scores.are_points else [scores]
    return sentence(
        what, _PEERS_IN_WORDS[method], "its asymptotic chi-square distribution", allowed
    )
