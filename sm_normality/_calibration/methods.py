"""A test of calibration, in one sentence for the methods section of a paper."""

from .._nulls.score_steps import RefittedScores
from .._reports.methods import clauses_of, replicates, sentence
from .evidence import CalibrationEvidence

_PEERS = {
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
    if method not in _PEERS:
        source = replicates(reps, seed, evidence.simulation.process.in_words)
        return sentence(what, _OF_A_FORECAST, source, allowed)
    scores = f"scores that are known only to an interval, by drawing them at random (seed {seed})"
    allowed = [] if evidence.scores.are_points else [scores]
    return sentence(what, _PEERS[method], "its asymptotic chi-square distribution", allowed)
