"""What the diagnoses of a likelihood and of a forecast share: the frames of their normal scores."""

import numpy as np
import pandas as pd
from scipy import special

from ..._calibration.result import CalibrationResults, randomised_residuals
from ..._inputs.sample import standardise
from ..._statistics.scores import Scores
from ..._typing import FloatArray, IntArray
from ..effects import moment_frame


def least_distances(scores: Scores) -> FloatArray:
    """How far out each score is at least, with its sign; 0 if its interval holds the median."""
    return np.clip(0, scores.lower, scores.upper)


def bonferroni_pvalues(scores: FloatArray) -> FloatArray:
    """A bound on the chance that any of so many normal scores is as far out as each."""
    return np.minimum(2 * len(scores) * special.ndtr(-np.abs(scores)), 1)


def extreme_rows(
    values: FloatArray, scores: FloatArray, labels: pd.Index, alpha: float, named: IntArray
) -> pd.DataFrame:
    """Those that are `named`, or else too far out at `alpha` by Bonferroni's bound."""
    pvalues = bonferroni_pvalues(scores)
    rows = named if len(named) else np.flatnonzero(pvalues <= alpha)
    rows = rows[np.argsort(-np.abs(scores[rows]), kind="stable")]
    columns = {"value": values[rows], "score": scores[rows], "pvalue": pvalues[rows]}
    return pd.DataFrame(columns, labels[rows])


def score_moments(results: CalibrationResults, is_dependent: bool) -> pd.DataFrame:
    """Of the scores, each drawn from its interval."""
    drawn = randomised_residuals(results._evidence.scores, results.seed)
    return moment_frame(standardise(drawn)[0], is_dependent)
