"""
Curvature in a regressor: its sentence, its picture and its terms. `curves` chooses those.

Once the first regressor has its term, others get a column each, while that is both clear and worth
having, so that one step mends them all.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._graphics.views import Marks
from ..._models.error_models import STRONG
from ..._models.families.regression.rebuild import RegressionRebuild
from ..._notes import list_words
from ..._nulls.simulation import Step
from ..fit_cause import FitCause, FitFinding, Improvement
from ..regression.curves import CurveRemoved, CurveSearch, best_term, first_term, likely_terms
from ..regression.fit import DiagnosedFit
from ..regression.terms import Constant, PlainPower
from ..regression.trial import Trial
from ..regression.variables import Variable, smooth_in
from ..words import as_sentence, share_of

_MOST_CURVES = 3


class Nonlinearity(FitCause):
    name = words = "nonlinearity"
    is_in_mean = True
    part, turn = "terms", 0
    # A curve that is under 5% of the residuals' variance changes few conclusions.
    least_gain = 0.05

    def obstacle(self, fit: DiagnosedFit) -> str | None:
        if reason := super().obstacle(fit):
            return reason
        if fit.has_constant and not fit.variables:
            return "No regressor is a plain number with over two values"
        return None

    def improve(self, fit: DiagnosedFit, trial: Trial) -> Improvement | None:
        if (first := first_term(fit, trial)) is None:
            return None
        curved, cost = trial.with_term(first.term), first.penalty
        for _ in range(_MOST_CURVES - 1):
            bent = [term.variable.column for term in curved.terms or ()]
            others = [
                t
                for t in likely_terms(fit, curved)
                if t.variable.column not in bent and t.width == 1
            ]
            more = best_term(fit, curved, others)
            if more is None or more.evidence <= max(STRONG, self.least_gain * len(fit.rows)):
                break
            curved, cost = curved.with_term(more.term), cost + more.penalty
        return describe_terms(trial, curved, cost + _lost_to_clusters(fit, trial, curved))

    def restated(self, found: FitFinding, trial: Trial) -> FitFinding:
        now = describe_terms(replace(trial, terms=None, like=None), trial, found.cost)
        return replace(found, text=now.text, size=now.size, effect=now.effect)

    def repeat(self, fit: DiagnosedFit, trial: Trial, steps: list[Step]) -> list[Step]:
        """In place of the projection, which has the data's terms. The first is sought again."""
        assert trial.terms is not None
        if trial.has_spline:  # Its search is too slow to repeat, so it keeps its knots.
            return steps
        straight = replace(trial, terms=trial.terms[1:], like=None)
        curves = CurveSearch(straight, likely_terms(fit, straight))
        return [CurveRemoved(curves, straight.residuals - trial.residuals)]

    def picture(self, found: FitFinding, fit: DiagnosedFit) -> tuple[Variable, Marks]:
        assert found.trial.terms is not None
        term = found.trial.terms[0]
        if isinstance(term, Constant):
            return term.variable, Marks()
        curve = smooth_in(fit.scale * fit.base.residuals, term.variable.values, term.columns)
        return term.variable, Marks(centre=(curve, "Fitted curve"))

    def mend_regression(self, found: FitFinding, rebuild: RegressionRebuild) -> None:
        for term in found.trial.terms or ():
            term.add_to(rebuild)


def _lost_to_clusters(fit: DiagnosedFit, straight: Trial, curved: Trial) -> float:
    """
    The part of a curve's fall in deviance that the fit's own clusters take away.

    The rest is its Wald statistic with clustered errors. Smooth errors within units look like
    curves.
    """
    clusters = fit.regression.covariance.clusters if fit.regression else None
    if clusters is None or not curved.residuals.any():
        return 0.0
    codes = pd.factorize(clusters[fit.rows].reshape(len(fit.rows), -1)[:, 0])[0]
    curve = straight.residuals - curved.residuals
    sums = np.bincount(codes, curve * curved.residuals)
    design_effect = sums @ sums / (curve @ curve * np.mean(curved.residuals**2) + 1e-300)
    gain = straight.fall_in_deviance(np.sum(curved.residuals**2) / np.sum(straight.residuals**2))
    return float(gain * (1 - 1 / max(float(design_effect), 1)))


def describe_terms(straight: Trial, curved: Trial, cost: float) -> Improvement:
    """Its size is the share of the residuals' variance that the terms explain."""
    terms = curved.terms or ()
    share = float(1 - np.sum(curved.residuals**2) / np.sum(straight.residuals**2))
    bent = [str(term.variable) for term in terms if not isinstance(term, Constant)]
    faults = ["the model lacks a constant"] if len(bent) < len(terms) else []
    faults += [f"the mean curves in {list_words(bent)}"] if bent else []
    added = [term.name for term in terms]
    gist, amount = ", and ".join(faults), f"{share_of(share)} of the residuals' variance"
    text = f"{as_sentence(gist)}: using {list_words(added)} explains {amount}"
    effect = f"{'the curve' if bent else 'that'} is {amount}"
    is_plain = all(isinstance(term, PlainPower) for term in terms)
    return Improvement(curved, cost, text, share, gist, effect, is_plain)
