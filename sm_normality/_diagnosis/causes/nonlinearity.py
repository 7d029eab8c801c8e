"""
Curvature in a regressor: its sentence, its picture and its terms. `curves` chooses those.

Once the first regressor has its term, others get a column each, while that is both clear and worth
having, so that one step mends them all.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..._code.data import PLAIN_POWERS, to_power
from ..._code.expressions import NP, Code, given
from ..._graphics.views import Marks
from ..._models.error_models import STRONG
from ..._models.families.regression.rebuild import RegressionRebuild
from ..._notes import list_words
from ..._nulls.simulation import Step
from ..fit_cause import FitCause, FitFinding, Improvement
from ..regression.curves import CONSTANT, CurveRemoved, CurveSearch, best_term, first_term, terms_of
from ..regression.fit import DiagnosedFit
from ..regression.splines import Spline
from ..regression.trial import Term, Trial
from ..regression.variables import Variable, smooth_in
from ..words import as_sentence, share_of

_MOST_CURVES = 3
# The degrees of a term -> what it is called.
_WORDS = {(2,): "square", (2, 3): "square and cube", (3,): "cube"}
_COLUMN_NAMES = {2: "squared", 3: "cubed"}
# A knot is written to a hundredth of its variable's deviation.
_KNOT_DECIMALS = 2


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
            others = [t for t in terms_of(fit) if t.variable.column not in bent and t.width == 1]
            more = best_term(fit, curved, others)
            if more is None or more.evidence <= max(STRONG, self.least_gain * len(fit.rows)):
                break
            curved, cost = curved.with_term(more.term), cost + more.penalty
        return describe_terms(trial, curved, cost)

    def restated(self, found: FitFinding, trial: Trial) -> FitFinding:
        now = describe_terms(replace(trial, terms=None, like=None), trial, found.cost)
        return replace(found, text=now.text, size=now.size, effect=now.effect)

    def repeat(self, fit: DiagnosedFit, trial: Trial, steps: list[Step]) -> list[Step]:
        """In place of the projection, which has the data's terms. The first is sought again."""
        assert trial.terms is not None
        if isinstance(trial.terms[0], Spline):  # It has won so clearly that it always would.
            return steps
        straight = replace(trial, terms=trial.terms[1:], like=None)
        curves = CurveSearch(straight, terms_of(fit))
        return [CurveRemoved(curves, straight.residuals - trial.residuals)]

    def picture(self, found: FitFinding, fit: DiagnosedFit) -> tuple[Variable, Marks]:
        assert found.trial.terms is not None
        term = found.trial.terms[0]
        if term.degrees == CONSTANT:
            return Variable(fit.scale * fit.base.fitted), Marks()
        curve = smooth_in(fit.scale * fit.base.residuals, term.variable.values, term.columns)
        return term.variable, Marks(centre=(curve, "Fitted curve"))

    def mend_regression(self, found: FitFinding, rebuild: RegressionRebuild) -> None:
        for term in found.trial.terms or ():
            column = term.variable.column
            if column is None:
                rebuild.add_constant()
            elif isinstance(term, Spline):
                _add_spline(term, column, rebuild)
            else:
                action, in_place = f"take {_named(term)}", partial(to_power, power=term.power)
                if not (term.can_replace and rebuild.replace_term(action, column, in_place)):
                    rebuild.add_terms(f"add {_named(term)}", column, partial(_as_code, term))


def _named(term: Term) -> str:
    if isinstance(term, Spline):
        return f"a spline in {term.variable}"
    kind = _WORDS[term.degrees] if term.degrees else PLAIN_POWERS[term.power]
    return f"the {kind} of {term.variable}"


def _add_spline(spline: Spline, column: int, rebuild: RegressionRebuild) -> None:
    """Where a formula cannot take it in its variable's place, a line bends at the same knots."""
    decimals = _KNOT_DECIMALS - math.floor(math.log10(spline.variable.values.std()))

    def in_place(variable: Code) -> Code:
        return given("cr", None)(variable, df=spline.degrees_of_freedom, constraints="center")

    def bends(variable: Code) -> dict[str, Code]:
        knots = enumerate(spline.knots[1:-1].round(decimals).tolist(), 1)
        return {f"bend_{i}": NP.maximum(variable.less(knot), 0) for i, knot in knots}

    rebuild.needs_complete_rows = True
    if not rebuild.replace_term(f"fit {_named(spline)}", column, in_place):
        rebuild.add_terms(f"fit a linear spline in {spline.variable}", column, bends)


def _as_code(term: Term, variable: Code) -> dict[str, Code]:
    base = variable.less(term.centre)
    base = base if term.unit == 1 else base / term.unit
    powers = {_COLUMN_NAMES[degree]: base**degree for degree in term.degrees}
    return powers or {PLAIN_POWERS[term.power].split()[-1]: to_power(variable, term.power)}


def describe_terms(straight: Trial, curved: Trial, cost: float) -> Improvement:
    """Its size is the share of the residuals' variance that the terms explain."""
    terms = curved.terms or ()
    share = float(1 - np.sum(curved.residuals**2) / np.sum(straight.residuals**2))
    bent = [term for term in terms if term.degrees != CONSTANT]
    faults = ["the model lacks a constant"] if len(bent) < len(terms) else []
    added = ["a constant"] if faults else []
    if bent:
        faults.append(f"the mean curves in {list_words([str(term.variable) for term in bent])}")
        added += map(_named, bent)
    gist, amount = ", and ".join(faults), f"{share_of(share)} of the residuals' variance"
    text = f"{as_sentence(gist)}: using {list_words(added)} explains {amount}"
    is_plain = not any(term.degrees for term in terms)
    return Improvement(
        curved, cost, text, share, gist, f"{'the curve' if bent else 'that'} is {amount}", is_plain
    )
