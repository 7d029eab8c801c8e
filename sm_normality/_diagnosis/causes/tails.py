"""
Tails that are heavier or lighter than a normal's, as a law that fits the shocks better.

Heavy tails are Student's t. At each of some degrees of freedom, its centre and scale are found by
the EM algorithm, which gives a shock at the squared distance d the weight 1 / (df s^2 + d) (Lange,
Little and Taylor, 1989). Both are weighted means, as in the quicker form of Kent, Tyler and Vardi
(1994). Light tails are a generalised normal.

Neither has a repair. The evidence is the fall in BIC from the normal to that law.
"""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from ..._statistics.batch import Batch
from ..._statistics.error_laws import generalised_normal, normal_deviance
from ..._typing import FloatArray
from ..baseline import Baseline, Setting
from ..cause import Finding, ShapeCause
from ..remedy import QUANTILES, Remedy

_DEGREES = np.array([1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50, 100])
# The degrees are tried from the most, each from the last one's fit, so that few steps are enough.
_EM_STEPS = 6


class TailCause(ShapeCause):
    """One that is a symmetric law with one parameter more than the normal."""

    def finding(
        self,
        text: str,
        setting: Setting,
        shocks: FloatArray,
        loglik: float,
        family: Any,
        *params: float,
    ) -> Finding:
        """
        Of a SciPy family with its shape, centre and scale.

        In place of repaired shocks it has their normal scores, for the plot. Its cost is such that
        their evidence is the law's.
        """
        shape, centre, scale = params
        tail = family.cdf(-np.abs(shocks - centre), shape, 0, scale)
        scores = -np.sign(shocks - centre) * special.ndtri(np.maximum(tail, 1e-15))
        cost = math.log(len(shocks)) - 2 * loglik - normal_deviance(scores)
        return Finding(
            self, text, shape, scores, cost, None, gist=f"the {setting.values} have {self.words}"
        )


class HeavyTails(TailCause):
    name, words = "heavy_tails", "heavy tails"
    laws = "t", "skewt"

    def in_shocks(self, shocks: FloatArray, setting: Setting) -> list[Finding]:
        loglik, df, centre, variance = _student_by_em(shocks)
        degrees = f"{df:g} degree{'' if df == 1 else 's'} of freedom"
        text = f"The {setting.shocks} have the tails of a Student's t with {degrees}"
        return [self.finding(text, setting, shocks, loglik, stats.t, df, centre, variance**0.5)]

    def advise(self, found: Finding, baseline: Baseline) -> Remedy:
        if not baseline.is_grouped or baseline.is_of_effects:
            return Remedy(QUANTILES)
        after = "Small groups that differ in spread give heavy tails too, so compare them with by=."
        return Remedy(QUANTILES, after=after)


def _student_by_em(shocks: FloatArray) -> tuple[float, float, float, float]:
    """The log likelihood, degrees of freedom, centre and squared scale of the best t."""
    best = -math.inf, 0.0, 0.0, 1.0
    centre, variance = float(np.median(shocks)), float(shocks.var())
    least, distances = 1e-6 * variance, (shocks - centre) ** 2
    for df in _DEGREES[::-1].tolist():
        for _ in range(_EM_STEPS):
            weights = 1 / (df * variance + distances)
            total = weights.sum()
            centre = weights @ shocks / total
            distances = (shocks - centre) ** 2
            variance = max(weights @ distances / total, least)
        constant = -special.betaln(df / 2, 0.5) - math.log(df * variance) / 2
        squares = distances / (df * variance)
        loglik = len(shocks) * constant - (df + 1) / 2 * np.log1p(squares).sum()
        best = max(best, (loglik, df, centre, variance))
    return best


class LightTails(TailCause):
    name, words = "light_tails", "light tails"
    laws = ("ged",)
    # A few normal values often look as if they had sharp edges, so it needs very strong evidence.
    least_evidence = 10.0

    def in_shocks(self, shocks: FloatArray, setting: Setting) -> list[Finding]:
        """The exponent is 2 for the normal, and infinite for the uniform."""
        loglik, exponent, centre, scale = generalised_normal(shocks)
        excess = float(Batch(shocks[None]).kurtosis[0]) - 3
        text = (
            f"The {setting.shocks} have an excess kurtosis of {excess:.2f}; a generalised normal "
            f"fits with exponent {exponent:g}"
        )
        return [self.finding(text, setting, shocks, loglik, stats.gennorm, exponent, centre, scale)]
